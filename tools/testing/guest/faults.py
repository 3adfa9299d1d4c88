"""Failing the allocations that lunguard makes."""

import os
from pathlib import Path

from .system import write

FAILSLAB = Path("/sys/kernel/debug/failslab")


def set_odds(percent: int) -> None:
    code = [int(line.split()[0], 16) for line in Path("/proc/kallsyms").read_text().splitlines()
            if line.endswith("[lunguard]") and line.split()[1] in "tT"]
    for name, value in (("ignore-gfp-wait", "N"), ("verbose", 0), ("times", -1),
                        ("stacktrace-depth", 10), ("require-start", hex(min(code))),
                        ("require-end", hex(max(code) + 4096)), ("probability", percent)):
        write(FAILSLAB / name, str(value))


def write_failing(nth: int, path: str, text: str) -> tuple[int, bool]:
    """The errno or 0, and whether the write got as far as that allocation."""
    switch = os.open("/proc/thread-self/fail-nth", os.O_RDWR)
    error = 0
    os.write(switch, str(nth).encode())
    try:
        write(path, text)
    except OSError as raised:
        error = raised.errno or -1
    left = int(os.pread(switch, 32, 0))
    os.write(switch, b"0")
    os.close(switch)
    return error, not left
