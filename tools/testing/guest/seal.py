"""Stalls the state's disk at the worst moment."""

import os
import signal
import time
from pathlib import Path

from . import lio
from .system import Background, wait_for, write


def stall(disk: str, helper: int, command: list[str], undoing: str) -> Background:
    """Returns the command, a change to "main", once the seal of its save is stuck in the disk."""
    process = Path(f"/proc/{helper}")

    def is_in(function: str) -> bool:
        return function in (process / "stack").read_text()

    for _ in range(20):
        wait_for("the helper to be idle", lambda: is_in("poll"))
        writer = Background(command)
        # After the new file's sync, that of its directory has nothing to write. The seal is next.
        wait_for("a save", lambda: is_in("fsync") or writer.status() is not None)
        os.kill(helper, signal.SIGSTOP)
        wait_for("the helper to stop", lambda: ") T " in (process / "stat").read_text())
        lio.stall(disk)
        os.kill(helper, signal.SIGCONT)
        time.sleep(0.3)
        if is_in("channel_ioctl") and writer.status() is None:
            return writer
        lio.unstall(disk)
        if not writer.finish()[0]:
            write(lio.LUNGUARD / "main/control", undoing)
    raise TimeoutError("no stall has hit a seal")
