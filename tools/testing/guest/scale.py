"""How long it takes to apply, restore and change a large policy, and what memory it takes."""

import json
import re
import shutil
import signal
import time
from pathlib import Path

from . import lio
from .iscsi import Session
from .system import Background, check, write

STORE = "iqn.2026-01.org.example:store"
PORT = f"iscsi/{STORE}/1"
POLICY = "/run/home/policy.json"
LUNS = 8
STATE = "/var/lib/lunguard/main.state"


def timed(*command: str) -> float:
    start = time.monotonic()
    check(*command)
    return time.monotonic() - start


def host(number: int) -> str:
    return f"iqn.2026-01.org.example:host{number}"


def kernel_memory() -> int:
    """In bytes, once RCU has let go of what was freed."""
    time.sleep(2)
    write("/proc/sys/vm/drop_caches", "2")
    # Or the empty slabs that each cache holds on to would count.
    for cache in {path.resolve() for path in Path("/sys/kernel/slab").iterdir()}:
        write(cache / "shrink", "1")
    # An xarray's nodes count as reclaimable, though they are not.
    nodes = Path("/sys/kernel/slab/radix_tree_node")
    count, size = (int((nodes / name).read_text().split()[0]) for name in ("objects", "slab_size"))
    return count * size + 1024 * sum(map(int, re.findall(
        r"^(?:SUnreclaim|VmallocUsed): +(\d+)", Path("/proc/meminfo").read_text(), re.M)))


def spare_memory() -> int:
    """The bytes of free objects in kmalloc()'s slabs, which its next caller gets."""
    rows = (line.split() for line in Path("/proc/slabinfo").read_text().splitlines())
    return sum((int(row[2]) - int(row[1])) * int(row[3])
               for row in rows if re.fullmatch(r"kmalloc-\d+k?", row[0]))


def start_helper() -> Background:
    helper = Background(["lunguardd"])
    helper.wait_for("ready")
    return helper


def set_up() -> None:
    lio.load()
    lio.add_iscsi_port(PORT, 3260, False)
    for lun in range(LUNS):
        lio.add_disk(f"disk{lun}", 1, hba=lun)
        lio.add_lun(PORT, lun, f"disk{lun}")
    check("modprobe", "lunguard")
    check("lunguard", "--version")


def write_policy(hosts: int) -> None:
    """Each host has an entry of its own in the file, which is the slow way to write one."""
    write(POLICY, json.dumps({"grants": [
        {"hosts": [host(number)], "luns": [{"lun": lun, "disk": f"disk{(lun + number) % LUNS}"}
                                           for lun in range(LUNS)]} for number in range(hosts)]}))


def read_times(session: Session, *command: str) -> list[float]:
    """How long each READ takes while the command runs."""
    process, times = Background(list(command)), []
    while process.status() is None:
        start = time.monotonic()
        if session.command(0, bytes.fromhex("28 00 00000000 00 0001 00"), length=512)[0] != "good":
            raise RuntimeError("a read was refused")
        times.append(time.monotonic() - start)
    if process.status():
        raise RuntimeError(process.output())
    return times


def stalls(hosts: int) -> dict[str, list[float]]:
    write_policy(hosts)
    helper = start_helper()
    lio.add_acl(PORT, host(0), {lun: lun for lun in range(LUNS)})
    check("lunguard", "adopt", "main", "--port", PORT)
    session = Session(host(0), STORE)
    session.repeat(3, 0, bytes(6))
    times = {"apply": read_times(session, "sh", "-c", f"lunguard apply {POLICY} >/dev/null"),
             "sha256sum": read_times(session, "sh", "-c", "timeout 5 sha256sum /dev/zero; true")}
    session.logout()
    check("lunguard", "destroy", "main")
    helper.finish(signal.SIGTERM)
    return times


def measure(hosts: int) -> dict[str, float]:
    write_policy(hosts)
    helper = start_helper()
    check("lunguard", "create", "main", "--port", PORT)
    before = kernel_memory()
    figures = {"apply": timed("lunguard", "apply", "main", POLICY)}
    figures["bytes"] = (kernel_memory() - before) / hosts
    figures["grant"] = timed("lunguard", "grant", "main", "--host", "iqn.one", "--lun", "0=disk0")
    time.sleep(1)
    shutil.copy(STATE, "/run/home/state")
    check("lunguard", "destroy", "main")
    helper.finish(signal.SIGTERM)

    shutil.copy("/run/home/state", STATE)
    figures["restore"] = timed("lunguardd", "--restore")
    if (lio.LUNGUARD / "main/acl").read_text().count("\n") != hosts * LUNS + 1:
        raise RuntimeError("mappings are missing")
    helper = start_helper()
    check("lunguard", "destroy", "main")
    helper.finish(signal.SIGTERM)
    return figures


def working_hosts(count: int) -> tuple[float, float]:
    """The bytes for each host that has read and written at all of its LUNs: taken, and in use."""
    commands = [(bytes(6), b"", 0), (bytes.fromhex("28 00 00000000 00 0001 00"), b"", 512),
                (bytes.fromhex("2a 00 00000001 00 0001 00"), bytes(512), 0)]

    def work() -> None:
        for session in sessions:
            for lun in range(LUNS):
                if session.outcomes(lun, commands)[1:] != ["good", "good"]:
                    raise RuntimeError("a command was refused")

    for number in range(count):
        lio.add_acl(PORT, host(number), {lun: lun for lun in range(LUNS)})
        # Pings that nobody reads would count as ours.
        lio.set_port(PORT, {f"acls/{host(number)}/attrib/nopin_timeout": 0})
    sessions = [Session(host(number), STORE) for number in range(count)]
    # LIO's own memory for them is taken first.
    work()
    before, spare = kernel_memory(), spare_memory()
    check("lunguard", "adopt", "main", "--volatile", "--port", PORT)
    work()
    grown = kernel_memory() - before
    in_use = grown - (spare_memory() - spare)
    for session in sessions:
        session.logout()
    check("lunguard", "destroy", "main")
    lio.remove_all("*/*/tpgt_*/acls/*/lun_*", "*/*/tpgt_*/acls/*")
    return grown / count, in_use / count


class Targetctl:
    """The same hosts as node ACLs, in the file that targetctl restores."""

    def __init__(self, hosts: int) -> None:
        path = "/run/home/saveconfig.json"
        lio.remove_all("*/*/tpgt_*/acls/*/lun_*", "*/*/tpgt_*/acls/*")
        lio.add_acl(PORT, host(0), {lun: lun for lun in range(LUNS)})
        check("targetctl", "save", path)
        saved = json.loads(Path(path).read_text())
        port = saved["targets"][0]["tpgs"][0]
        port["node_acls"] = [{**port["node_acls"][0], "node_wwn": host(number)}
                             for number in range(hosts)]
        write(path, json.dumps(saved))
        check("targetctl", "clear")
        self.hosts, self.start = hosts, time.monotonic()
        self.process = Background(["targetctl", "restore", path])

    def seconds(self) -> float | None:
        """None if it is still running after a minute's wait."""
        deadline = time.monotonic() + 60
        while self.process.status() is None:
            if time.monotonic() > deadline:
                return None
            time.sleep(0.2)
        seconds = time.monotonic() - self.start
        if len(list(lio.tpg(PORT).glob("acls/*"))) != self.hosts:
            raise RuntimeError(self.process.output())
        return seconds
