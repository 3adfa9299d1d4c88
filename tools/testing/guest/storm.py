"""Everything at once. Each disk has its name in block 0, and takes a writer's name in the rest."""

import hashlib
import hmac
import random
import struct
import threading
import time
import traceback
from collections import Counter
from typing import Callable

from . import lio
from .iscsi import Session
from .system import check, run, write

STORE, OPEN = "iqn.2026-01.org.example:store", "iqn.2026-01.org.example:open"
PORT = f"iscsi/{STORE}/1"
HOSTS = [f"iqn.2026-01.org.example:h{number}" for number in range(3)]
# Each host is only ever granted its own, "shared" read-only, and "locked", whose key host 0 has.
DISKS = ["own0", "own1", "own2", "shared", "locked", "nobodys"]
LUNS, BLOCKS = 6, 8
KEY = bytes(range(32))
CONTROL = lio.LUNGUARD / "main/control"


def command(opcode: int, block: int) -> bytes:
    return struct.pack(">BxIxHx", opcode, block, 1)


class Storm:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.done: Counter[str] = Counter()
        self.faults: list[str] = []
        self.stopped = False
        self.outage = 0.0
        # Odd for as long as the host is sure to have nothing.
        self.era = [1] * len(HOSTS)
        self.configuring, self.changing = threading.Lock(), threading.Lock()
        for name in (*DISKS, "open"):
            lio.add_disk(name, 1)
        lio.add_iscsi_port(f"iscsi/{OPEN}/1", 3261)
        lio.add_lun(f"iscsi/{OPEN}/1", 0, "open")
        self.add_port()
        self.guard()
        lio.set_port(PORT, {"enable": 1})

    @staticmethod
    def add_port() -> None:
        """Not in demo mode, where LIO reads a freed entry when a busy machine deletes a LUN."""
        lio.add_iscsi_port(PORT, 3260, demo_mode=False, enabled=False)
        for lun, name in enumerate(DISKS):
            lio.add_lun(PORT, lun, name)
        for host in HOSTS:
            lio.add_acl(PORT, host, {lun: lun for lun in range(len(DISKS))})

    def guard(self) -> None:
        CONTROL.parent.mkdir()
        write(CONTROL, f"set durable 0; add-port {PORT}; enable; protect locked;"
                       f"set-master-key locked {'0' * 128};"
                       f"set-working-key locked 1 {1:016x} {KEY.hex()}")
        self.names = {row.split()[2][7:]: row.split()[1]
                      for row in (CONTROL.parent / "units").read_text().splitlines()}

    def attach(self, session: Session, lun: int) -> None:
        outcome, page = session.command(lun, bytes.fromhex("a2 07 003f 0000 00000024 0000"),
                                        length=36)
        capability = struct.pack(">BBI26xB7xBB16s", 0x11, 1, 0x8003000C, 0xC0, 3, 16,
                                 bytes.fromhex(self.names["locked"][4:]))
        key = hmac.new(KEY, capability, hashlib.sha256).digest()[:16]
        tag = hmac.new(key, page[4:], hashlib.sha256).digest()[:16]
        if outcome == "good":
            session.command(lun, bytes.fromhex("b5 07 f000 0000 0000007e 0000"),
                            bytes.fromhex("f000007a") + capability + tag.ljust(64, b"\0"))

    def use(self, dice: random.Random, number: int, session: Session) -> None:
        lun, era, roll = dice.randrange(LUNS), self.era[number], dice.random()
        if roll < 0.02:
            session.manage(5, lun)
            self.done["resets"] += 1
            return
        if roll < 0.2 and not number:
            self.attach(session, 0xC104)
            return
        if roll < 0.6:
            outcome, data = session.command(lun, command(0x28, 0), length=512)
            name = data.rstrip(b"\0").decode(errors="replace")
            if outcome == "good" and name not in (f"own{number}", "shared",
                                                  *["locked"] * (not number)):
                self.faults.append(f"host {number} has read {name}")
            self.done["reads with a credential"] += outcome == "good" and name == "locked"
        else:
            outcome, _ = session.command(lun, command(0x2A, dice.randrange(1, BLOCKS)),
                                         f"host{number}".encode().ljust(512, b"\0"))
            self.done["writes"] += outcome == "good"
        self.done["refusals"] += outcome != "good"
        if outcome == "good" and era == self.era[number] and era % 2:
            self.faults.append(f"host {number} has used LUN {lun} after its revocation")

    def host(self, dice: random.Random, number: int) -> None:
        session = None
        try:
            session = Session(HOSTS[number], STORE, isid=dice.randrange(1, 4))
            self.done["logins"] += 1
            for _ in range(dice.randrange(100)):
                self.use(dice, number, session)
            if dice.random() < 0.5:
                session.logout(wait=False)
            else:
                session.start(dice.randrange(LUNS), command(0x2A, 1), bytes(512), hold_back=True)
        except (OSError, ValueError):
            time.sleep(0.2)
        if session:
            session.close()

    def bystander(self, dice: random.Random) -> None:
        session = Session(HOSTS[0], OPEN, 3261)
        while not self.stopped:
            outcome, data = session.command(0, command(0x28, 0), length=512)
            if outcome != "good" or not data.startswith(b"open"):
                self.faults.append(f"the unguarded port has answered {outcome}")
            self.done["unguarded reads"] += 1
            time.sleep(0.05)

    def change_policy(self, dice: random.Random) -> None:
        number = dice.randrange(len(HOSTS))
        luns = dice.sample(range(LUNS), 3)
        with self.changing:
            if self.era[number] % 2 == 0 and dice.random() < 0.2:
                write(CONTROL, f"revoke {HOSTS[number]}")
                self.era[number] += 1
                self.done["revocations"] += 1
            else:
                self.era[number] += self.era[number] % 2
                write(CONTROL, f"force; replace {HOSTS[number]} "
                               f"{luns[0]}={self.names[f'own{number}']} "
                               f"{luns[1]}={self.names['shared']}:ro "
                               f"{luns[2]}={self.names['locked']}")
                self.done["grants"] += 1
        time.sleep(0.3)

    def rotate(self, dice: random.Random) -> None:
        time.sleep(dice.uniform(1, 4))
        with self.changing:
            write(CONTROL, f"set-working-key {self.names['locked']} 1 {2:016x} {KEY.hex()}")
        self.done["rotations"] += 1

    def replace_lun(self, dice: random.Random) -> None:
        time.sleep(dice.uniform(1, 3))
        lun = dice.randrange(len(DISKS))
        with self.configuring:
            lio.remove_all(f"iscsi/{STORE}/tpgt_1/acls/*/lun_{lun}")
            lio.remove_lun(PORT, lun)
            lio.add_lun(PORT, lun, DISKS[lun])
            for host in HOSTS:
                lio.add_acl(PORT, host, {lun: lun})
        self.done["LUN deletions"] += 1

    def replace_port(self, dice: random.Random) -> None:
        """Every other time the module goes too, which it can only while the port is closed."""
        deadline = time.monotonic() + dice.uniform(8, 16) + 2 * self.outage
        while time.monotonic() < deadline:
            if self.stopped:
                return
            time.sleep(0.5)
        with self.configuring:
            lio.clear_ports(f"iscsi/{STORE}")
            self.done["port deletions"] += 1
            self.add_port()
            if self.done["port deletions"] % 2:
                with self.changing:
                    lio.destroy_coordinators()
                    while run(["rmmod", "lunguard"])[0]:
                        time.sleep(0.1)
                    check("modprobe", "lunguard")
                    self.guard()
                    self.era = [era | 1 for era in self.era]
                self.done["reloads"] += 1
            lio.set_port(PORT, {"enable": 1})
        self.outage = time.monotonic() - deadline

    def keep(self, dice: random.Random, act: Callable[..., None], *arguments: int) -> None:
        try:
            while not self.stopped:
                act(dice, *arguments)
        except Exception:
            self.faults.append(traceback.format_exc())

    def start(self) -> None:
        acts: list[tuple[object, ...]] = [
            *((self.host, number) for number in range(len(HOSTS))), (self.bystander,),
            (self.change_policy,), (self.rotate,), (self.replace_lun,), (self.replace_port,)]
        self.threads = [threading.Thread(target=self.keep, daemon=True,
                                         args=(random.Random(self.seed * 100 + number), *act))
                        for number, act in enumerate(acts)]
        for thread in self.threads:
            thread.start()

    def watch(self, seconds: float) -> tuple[dict[str, int], list[str]]:
        """What has been done, and what has gone wrong."""
        time.sleep(seconds)
        for name in DISKS:
            writers = {f"own{number}": f"host{number}" for number in range(3)} | {"locked": "host0"}
            data = lio.read_disk(name, 0, BLOCKS)
            found = {data[at:at + 512].rstrip(b"\0").decode() for at in range(0, len(data), 512)}
            if name not in found or found - {name, "", writers.get(name)}:
                self.faults.append(f"{name} holds {found}")
        return dict(+self.done), self.faults

    def stop(self) -> None:
        self.stopped = True
        for thread in self.threads:
            thread.join()
