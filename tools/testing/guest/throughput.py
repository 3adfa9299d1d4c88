"""fio over open-iscsi, with and without the module."""

import json

from . import lio
from .open_iscsi import Login
from .system import check

STORE, HOST = "iqn.2026-01.org.example:store", "iqn.2026-01.org.example:bench"
PORT = f"iscsi/{STORE}/1"


class Bench:
    def __init__(self) -> None:
        lio.load()
        lio.add_iscsi_port(PORT, 3260)
        lio.add_ramdisk("disk", 16)
        lio.add_lun(PORT, 0, "disk")
        # The clock leaps whenever the guest waits for this machine, which would end the session.
        lio.add_acl(PORT, HOST, {0: 0})
        lio.set_port(PORT, {f"acls/{HOST}/attrib/nopin_timeout": 0})
        self.node = Login(HOST, STORE).disks()[0]

    def fio(self, pattern: str) -> float:
        """The nanoseconds, and so the instructions, that the whole guest takes for a command."""
        job, = json.loads(check(
            "fio", "--name=bench", f"--filename={self.node}", f"--rw=rand{pattern}", "--bs=4k",
            "--direct=1", "--ioengine=libaio", "--iodepth=16", "--loops=4", "--thread",
            "--clocksource=clock_gettime", "--output-format=json"))["jobs"]
        return 1e9 / float(job[pattern]["iops"])

    def round(self) -> dict[tuple[str, str], float]:
        figures = {("stock", pattern): self.fio(pattern) for pattern in ("read", "write")}
        check("modprobe", "lunguard")
        check("lunguard", "adopt", "main", "--volatile", "--port", PORT)
        figures |= {("lunguard", pattern): self.fio(pattern) for pattern in ("read", "write")}
        check("lunguard", "destroy", "main")
        check("rmmod", "lunguard")
        return figures
