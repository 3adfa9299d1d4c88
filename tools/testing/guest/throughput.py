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
        self.node = Login(HOST, STORE).disks()[0]

    def fio(self, pattern: str) -> tuple[float, float]:
        """Commands a second, and their mean latency in microseconds."""
        job, = json.loads(check(
            "fio", "--name=bench", f"--filename={self.node}", f"--rw=rand{pattern}", "--bs=4k",
            "--direct=1", "--ioengine=libaio", "--iodepth=16", "--time_based", "--runtime=4",
            "--ramp_time=1", "--thread", "--clocksource=clock_gettime",
            "--output-format=json"))["jobs"]
        return job[pattern]["iops"], job[pattern]["lat_ns"]["mean"] / 1000

    def round(self) -> dict[tuple[str, str], tuple[float, float]]:
        figures = {("stock", pattern): self.fio(pattern) for pattern in ("read", "write")}
        check("modprobe", "lunguard")
        check("lunguard", "adopt", "main", "--volatile", "--port", PORT)
        figures |= {("lunguard", pattern): self.fio(pattern) for pattern in ("read", "write")}
        check("lunguard", "destroy", "main")
        check("rmmod", "lunguard")
        return figures
