"""Unlinking LUNs in a task that is preempted for whole grace periods."""

import os
import subprocess
import sys

from . import lio
from .system import wait_for

ROUNDS, MAPPINGS = 12, 16
HOG = """
import os, time
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
while True:
    time.sleep(0.0003)
    end = time.monotonic() + 0.04
    while time.monotonic() < end:
        pass
"""


def unlink_luns(port: str, host: str, disk: str) -> int:
    """Map a LUN many times and unlink it, over and over. Returns how many mappings were left."""
    left, processors = 0, os.sched_getaffinity(0)
    acl = lio.tpg(port) / "acls" / host
    for _ in range(ROUNDS):
        lio.add_lun(port, 9, disk)
        lio.add_acl(port, host, dict.fromkeys(range(MAPPINGS), 9))
        os.sched_setaffinity(0, {1})
        with subprocess.Popen([sys.executable, "-S", "-c", HOG]) as hog:
            try:
                wait_for("the hog", lambda: os.sched_getscheduler(hog.pid) == os.SCHED_FIFO)
                os.unlink(lio.tpg(port) / "lun/lun_9/link")
            finally:
                os.sched_setaffinity(0, processors)
                hog.kill()
        for mapped in range(MAPPINGS):
            left += (acl / f"lun_{mapped}/write_protect").read_text() != ""
            lio.remove_mapped_lun(port, host, mapped)
        lio.remove_lun(port, 9)
    return left
