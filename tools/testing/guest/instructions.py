"""The instructions that a command takes, in a guest whose clock counts them."""

import os
import re
from pathlib import Path

from . import farm, lio
from .open_iscsi import Initiator
from .system import check, write

HOST, ISCSI_HOST = "naa.5001405000000002", "iqn.2026-01.org.example:bench"
ONE, MANY, OUTSIDE = (f"loopback/naa.50014050000001{n:02}/1" for n in range(3))
STORE = "iqn.2026-01.org.example:store"
ISCSI = f"iscsi/{STORE}/1"
CREDENTIAL = "/run/home/credential"

Counts = tuple[int, int]


class Bench:
    def __init__(self, program: str) -> None:
        self.program = program
        self.nodes: dict[str, str] = {}
        lio.load()
        lio.add_iscsi_port(ISCSI, 3260)
        lio.add_ramdisk("wire")
        lio.add_lun(ISCSI, 0, "wire")
        # The clock leaps whenever the guest waits for this machine, which would end the session.
        lio.add_acl(ISCSI, ISCSI_HOST, {0: 0})
        lio.set_port(ISCSI, {f"acls/{ISCSI_HOST}/attrib/nopin_timeout": 0})
        for port, name in ((ONE, "one"), (OUTSIDE, "outside"), (MANY, "many")):
            address = lio.add_loop_port(port, HOST)
            lio.add_ramdisk(name)
            lio.add_lun(port, 0, name)
            self.nodes[port] = Initiator(address).sg(0)
        # LIO puts each new LUN at the head of its list, so the first is the slowest.
        write("/sys/bus/scsi/drivers_autoprobe", "0")
        for lun in range(1, 256):
            lio.add_ramdisk(f"filler{lun}")
            lio.add_lun(MANY, lun, f"filler{lun}")

    def command(self, port: str, *words: str) -> list[str]:
        return [self.program, self.nodes.get(port, f"iscsi://127.0.0.1/{STORE}/0"), *words]

    def count(self, port: str, *words: str) -> Counts:
        reading, writing = check(*self.command(port, *words)).split()
        return int(reading), int(writing)

    def guard(self) -> None:
        check("modprobe", "lunguard")
        for name, port in (("one", ONE), ("many", MANY), ("wire", ISCSI)):
            check("lunguard", "create", name, "--volatile", "--port", port)
            check("lunguard", "grant", name, "--host", ISCSI_HOST if port == ISCSI else HOST,
                  "--lun", f"0={name}")
        lio.transact("many", "".join(f"grant {HOST} {lun}=filler{lun}\n" for lun in range(1, 256)))

    def add_hosts(self, count: int) -> None:
        for name in ("one", "many", "wire"):
            lio.transact(name, "".join(f"grant iqn.h{host} 0={name}\n" for host in range(count)))

    def add_targets(self, first: int, count: int) -> None:
        """Each with a volume at LUN 0 that the host of "one" is granted too."""
        if not first:
            write(lio.LUNGUARD / "one/control", f"add-port {farm.PATTERN}")
        for number in range(first, first + count):
            farm.export(number)
        lio.transact("one", "".join(f"grant-disk {HOST} v{number}\n"
                                    for number in range(first, first + count)))

    def mapped_case(self) -> Counts:
        return self.least(ONE)

    def protect(self, name: str) -> None:
        key = "/run/home/working"
        write(lio.LUNGUARD / name / "control",
              f"protect {name}; set-master-key {name} {os.urandom(64).hex()}")
        for file in (key, CREDENTIAL):
            Path(file).unlink(missing_ok=True)
        check("lunguard", "cbcs", "set-key", name, name, "--new-key-file", key)
        check("lunguard", "cbcs", "issue", name, name, "--working-key-file", key, "--allow",
              "read,write", "--expires", "9999d", "--credential-file", CREDENTIAL)
        if port := {"one": ONE, "many": MANY}.get(name):
            check("lunguard", "cbcs", "attach", self.nodes[port], "--credential-file", CREDENTIAL)

    def native_cases(self, guarded: bool) -> dict[str, Counts]:
        if guarded:
            self.protect("one")
            self.protect("many")
        return {"one LUN": self.least(ONE), "the first of 256": self.least(MANY)}

    def least(self, port: str, *words: str) -> Counts:
        """The state of the kernel's allocators can add a percent to a whole run."""
        reading, writing = zip(*(self.count(port, *words) for _ in range(5)))
        return min(reading), min(writing)

    def bare_cases(self) -> dict[str, Counts]:
        return {"outside": self.least(OUTSIDE), "mapped": self.least(ONE),
                "many": self.least(MANY), "bare": self.least(ISCSI)}

    def guarded_cases(self) -> dict[str, Counts]:
        cases = self.bare_cases()
        self.protect("one")
        cases["attached"] = self.least(ONE)
        self.protect("wire")
        cases["wrapped"] = self.least(ISCSI, CREDENTIAL)
        for name in ("one", "wire"):
            write(lio.LUNGUARD / name / "control", f"unprotect {name}")
        return cases

    def stock_cases(self) -> dict[str, Counts]:
        return self.bare_cases() | {"padded": self.least(ISCSI, "padded")}

    def profiles(self, guarded: bool) -> dict[str, dict[str, float]]:
        """Stock LIO has no wrapped command, so there it is a bare one."""
        if guarded:
            self.protect("wire")
        return {"a mapped LUN": self.profile(ONE), "the first of 256 LUNs": self.profile(MANY),
                "wrapped": self.profile(ISCSI, *[CREDENTIAL] * guarded)}

    def profile(self, port: str, *words: str) -> dict[str, float]:
        """Instructions in each function, for the mean of a READ and a WRITE."""
        period, batches = 100003, 20000 if port != ISCSI else 5000
        check("env", f"BATCHES={batches}", "perf", "record", "-a", "-B", "-N", "-e", "cpu-clock",
              "-c", str(period), "-o", "/run/home/perf.data", *self.command(port, *words))
        report = check("perf", "report", "-i", "/run/home/perf.data", "--stdio", "-q", "-F",
                       "sample,sym", "--kallsyms=/proc/kallsyms")
        return {name: int(samples) * period / (2 * 4 * batches)
                for samples, name in re.findall(r"^ *(\d+) +\[k\] (\S+)", report, re.M)}
