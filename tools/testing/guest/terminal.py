"""A program on a pseudo-terminal, and someone who types at it."""

import fcntl
import os
import re
import select
import struct
import subprocess
import termios

CONTROL = re.compile(r"\x1b\[[0-9;?]*[a-zA-Z]|[\r\x01\x02\x07]")


class Terminal:
    def __init__(self, *command: str) -> None:
        self.fd, theirs = os.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 50, 160, 0, 0))
        self.process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs,
                                        env={**os.environ, "TERM": "vt220"})
        os.close(theirs)

    def type(self, keys: str, until: str = r"\n/\S*> $") -> str:
        """Returns what is shown, without its colours, once that matches."""
        os.write(self.fd, keys.encode())
        raw = shown = ""
        while not re.search(until, shown):
            if not select.select([self.fd], [], [], 120)[0]:
                self.process.kill()
                raise TimeoutError(f"waited for {until!r}, and got {shown!r}")
            raw += os.read(self.fd, 65536).decode()
            shown = CONTROL.sub("", raw)
        return shown

    def finish(self, keys: str) -> int:
        os.write(self.fd, keys.encode())
        try:
            return self.process.wait(120)
        finally:
            os.close(self.fd)
