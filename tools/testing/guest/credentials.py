"""What many paths cost an agent, and many units and clients a manager."""

import json
import os
import re
import statistics
import struct
import time
from pathlib import Path
from typing import Any, Callable

from . import lio, open_iscsi, tls
from .system import Background, check, wait_for, write

STORE, MANAGER = (f"iqn.2026-01.org.example:{name}" for name in ("store", "manager"))
PORT = f"iscsi/{STORE}/1"
HOME = "/etc/lunguard"
SETTLING_SECONDS, IDLE_SECONDS = 30, 120


def write_json(name: str, value: Any) -> None:
    write(f"{HOME}/{name}", json.dumps(value))


def busy() -> float:
    """Seconds of work since the boot. A counting guest's clock leaps while it waits for a file."""
    idle, iowait = map(int, Path("/proc/stat").read_text().split()[4:6])
    return time.monotonic() - (idle + iowait) / os.sysconf("SC_CLK_TCK")


def seconds_until(condition: Callable[[], Any], start: float) -> float:
    while not condition():
        time.sleep(0.5)
    return busy() - start


def timed(*command: str) -> float:
    start = busy()
    check(*command)
    return busy() - start


def footprint(daemon: Background) -> dict[str, float]:
    def ticks() -> int:
        return sum(map(int, (process / "stat").read_text().split()[13:15]))

    process = Path(f"/proc/{daemon.pid()}")
    time.sleep(SETTLING_SECONDS)
    before = ticks()
    time.sleep(IDLE_SECONDS)
    resident, = re.findall(r"VmRSS:\s+(\d+)", (process / "status").read_text())
    return {"% of a processor when idle": (ticks() - before) / IDLE_SECONDS,
            "MiB resident": int(resident) / 1024, "descriptors": len(os.listdir(process / "fd"))}


class Bench:
    def __init__(self) -> None:
        lio.load()
        check("modprobe", "lunguard")
        lio.add_iscsi_port(PORT, 3260)
        write(f"{HOME}/master", "ab" * 64)
        check("lunguard", "create", "main", "--volatile", "--port", PORT)
        check("lunguard", "cbcs", "set-master-key", "main", "--master-key-file", f"{HOME}/master")
        write_json("manager.json", {"check_every": "1h", "targets": [{
            "name": "store", "url": f"iscsi://127.0.0.1/{STORE}", "initiator": MANAGER,
            "master_key_file": "master"}]})

    def add_protected_units(self, count: int) -> None:
        for number in range(count):
            disk = lio.TARGET / f"core/rd_mcp_0/v{number}"
            lio.configure(disk, "rd_pages=1,rd_nullio=1", None)
            (lun := lio.tpg(PORT) / f"lun/lun_{number}").mkdir()
            (lun / "link").symlink_to(disk)
        lio.transact("main", "".join(f"protect v{number}\n" for number in range(count)))

    def start_manager(self, rules: list[tuple[str, str]]) -> float:
        write_json("manager-policy.json", {"rules": [
            {"clients": [client], "units": [unit], "allow": ["read"]} for client, unit in rules]})
        start = busy()
        self.manager = Background(["lunguard-manager", "serve"])
        self.manager.wait_for("ready")
        return busy() - start

    def log_in(self, count: int) -> None:
        """In one call, since iscsiadm takes minutes to list the sessions that are there."""
        open_iscsi.start()
        node = ["iscsiadm", "-m", "node", "-T", STORE, "-p", "127.0.0.1"]
        lio.add_acl(PORT, "iqn.2026-01.org.example:guest", {0: 0})
        lio.set_port(PORT, {"acls/iqn.2026-01.org.example:guest/attrib/nopin_timeout": 0})
        check(*node, "-o", "new")
        for name, value in (("session.cmds_max", 32), ("session.nr_sessions", count),
                            ("conn[0].timeo.login_timeout", 900)):
            check(*node, "-o", "update", "-n", f"node.{name}", "-v", str(value))
        check(*node, "--login")

    def attached(self) -> int:
        rows = (lio.LUNGUARD / "main/credentials").read_text().splitlines()
        return sum(":guest," in row and row.endswith(" ok") for row in rows)

    def start_agent(self, paths: int) -> dict[str, float]:
        check("lunguard-manager", "init")
        check("lunguard-manager", "issue", "db", f"{HOME}/client.pem")
        self.start_manager([("db", "store")])
        write_json("agent.json", {"manager": "localhost", "certificate": "client.pem",
                                  "targets": [STORE], "keep_scheduler": True})
        self.agent = Background(["lunguard-agent", "serve"])
        return {"s to find and attach all": self.seconds_to_attach(paths)}

    def seconds_to_attach(self, paths: int) -> float:
        return seconds_until(lambda: self.attached() == paths, busy())

    def agent_at_work(self, paths: int) -> dict[str, float]:
        # It goes on to have Linux scan each path's disk.
        wait_for("the scans", lambda: len(os.listdir(f"/proc/{self.agent.pid()}/task")) < paths + 9,
                 900)
        figures = footprint(self.agent)
        check("lunguard-manager", "revoke", "store")
        figures["s to attach all again after a revocation"] = self.seconds_to_attach(paths)
        figures["s for status"] = timed("lunguard-agent", "status")
        return figures

    def load_store(self, archive: str) -> None:
        check("tar", "-x", "-f", archive, "-C", "/var/lib/lunguard-manager")

    def manager_figures(self, units: int, clients: int) -> dict[str, float]:
        start = busy()
        figures = {"s until it listens": self.start_manager(
            [(f"c{number}", f"store/v{number % units}") for number in range(clients)])}
        figures["s until it has visited every unit"] = seconds_until(
            lambda: self.manager.output().count("all is well") > units, start)
        return figures

    @staticmethod
    def first_status() -> float:
        time.sleep(10)
        return timed("lunguard-manager", "status")

    def manager_at_work(self) -> dict[str, float]:
        store = "/var/lib/lunguard-manager"
        client = tls.Client(f"{store}/c0.pem", f"{store}/authority.pem")
        naa = next(bytes.fromhex(row.split()[1][4:]) for row in
                   (lio.LUNGUARD / "main/units").read_text().splitlines() if "/v0 " in row)
        times = []
        for _ in range(100):
            start = time.monotonic()
            if client.send(struct.pack(">B6xBHHBB16s", 0x7F, 22, 0x1800, 252, 3, 16,
                                       naa))[0] != "good":
                raise RuntimeError("a credential was refused")
            times.append(1000 * (time.monotonic() - start))
        return {"ms for a credential": statistics.median(times),
                "s for reload": timed("lunguard-manager", "reload"),
                "s to revoke one unit": timed("lunguard-manager", "revoke", "store/v7"),
                "s for the first status, after 10 idle ones": self.first_status(),
                "s for a later one": timed("lunguard-manager", "status"),
                **footprint(self.manager)}
