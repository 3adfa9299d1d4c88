"""Failing the allocations that lunguard makes."""

import os
from pathlib import Path

from .system import write

FAILSLAB = Path("/sys/kernel/debug/failslab")
# Below these LIO copies a login's keys, and crashes if it can't. They are next to each other.
WRAPPERS = ("lg_locate_portal", "lg_decode_text")


def set_odds(percent: int) -> None:
    rows = [line.split() for line in Path("/proc/kallsyms").read_text().splitlines()
            if line.endswith("[lunguard]")]
    code = [int(row[0], 16) for row in rows if row[1] in "tT"]
    spared = [int(row[0], 16) for row in rows if row[2] in WRAPPERS] or [0]
    after = min(start for start in code if start > max(spared))
    for name, value in (("ignore-gfp-wait", "N"), ("verbose", 0), ("times", -1),
                        ("stacktrace-depth", 10), ("require-start", hex(min(code))),
                        ("require-end", hex(max(code) + 4096)), ("reject-start", hex(min(spared))),
                        ("reject-end", hex(after if any(spared) else 0)),
                        ("probability", percent)):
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
