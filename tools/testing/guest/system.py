"""Processes, files and the kernel's log."""

import os
import re
import select
import signal
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import Callable, TypeVar

T = TypeVar("T")


def wait_for(what: str, condition: Callable[[], T], seconds: float = 90) -> T:
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.05)
    return value


def run(command: list[str], stdin: bytes = b"", user: int | None = None) -> tuple[int, bytes, str]:
    done = subprocess.run(command, input=stdin, capture_output=True, user=user, group=user,
                          timeout=280)
    return done.returncode, done.stdout, done.stderr.decode(errors="replace")


def check(*command: str) -> str:
    status, stdout, stderr = run(list(command))
    if status:
        raise RuntimeError(f"{command} failed with {status}: {stdout!r} {stderr}")
    return stdout.decode()


def run_on_terminal(command: list[str], prompt: str, answer: str) -> tuple[int, str]:
    """Type the answer once the prompt shows. Returns the status and all that was shown."""
    ours, theirs = os.openpty()
    shown = ""
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        try:
            while select.select([ours], [], [], 120)[0]:
                before = shown
                shown += os.read(ours, 4096).decode()
                if prompt in shown and prompt not in before:
                    os.write(ours, answer.encode())
            process.kill()
        except OSError:
            pass  # the other end has closed
    os.close(ours)
    return process.returncode, shown


class Background:
    """A command that goes on between calls, with its output in a file."""

    running: list["Background"] = []

    def __init__(self, command: list[str]) -> None:
        self.name = command[0]
        self.log = tempfile.NamedTemporaryFile("ab", dir="/run")
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=self.log,
                                        stderr=self.log, start_new_session=True)
        Background.running.append(self)

    def output(self) -> str:
        return Path(self.log.name).read_text(errors="replace")

    def status(self) -> int | None:
        return self.process.poll()

    def pid(self) -> int:
        return self.process.pid

    def wait_for(self, text: str) -> None:
        wait_for(text, lambda: self.status() is not None or text in self.output())
        if text not in self.output():
            raise RuntimeError(f"it ended without saying {text!r}: {self.output()}")

    def signal(self, number: int) -> None:
        if self.status() is None:
            os.killpg(self.process.pid, number)

    def finish(self, number: int | None = None) -> tuple[int, str]:
        if number:
            self.signal(number)
        return self.process.wait(280), self.output()


def stop_background(spared: str = "") -> None:
    for process in reversed(Background.running.copy()):
        if process.name != spared:
            Background.running.remove(process)
            process.finish(signal.SIGKILL)


def read(path: str, size: int = -1, offset: int = 0) -> bytes:
    with open(path, "rb") as file:
        if offset:
            file.seek(offset)
        return file.read(size)


def write(path: str | Path, data: bytes | str) -> None:
    """In one system call, as configfs needs. A new file is private."""
    data = data.encode() if isinstance(data, str) else data
    fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    try:
        while data:
            data = data[os.write(fd, data):]
    finally:
        os.close(fd)


@cache
def kernel_log() -> int:
    """Not on import, since the host takes wait_for() from here and may not read its own."""
    return os.open("/dev/kmsg", os.O_RDONLY | os.O_NONBLOCK | os.O_CLOEXEC)


def new_kernel_messages() -> str:
    messages = []
    while True:
        try:
            messages.append(os.read(kernel_log(), 8192).decode(errors="replace").partition(";")[2])
        except BlockingIOError:
            return "".join(messages)
        except BrokenPipeError:
            pass  # overrun; a lost warning still shows in the taint flags


def find_leaks() -> str:
    control = Path("/sys/kernel/debug/kmemleak")
    # An object is reported once it is five seconds old and two scans have found it unchanged.
    time.sleep(5)
    for _ in range(2):
        write(control, "scan")
    # tcm_loop never frees its nexus once it has unlinked a LUN for which the host had no device.
    return "".join(leak for leak in re.split("(?=unreferenced object)", control.read_text())
                   if "tcm_loop_tpg_nexus_store" not in leak or "[lunguard]" in leak)


def unmount_scratch() -> None:
    """Whatever a test has mounted, which it does under /run/home."""
    for line in reversed(Path("/proc/mounts").read_text().splitlines()):
        if line.split()[1].startswith("/run/home/"):
            check("umount", line.split()[1])


def start_dbus() -> None:
    """targetcli will not start without one."""
    if not os.path.exists("/run/dbus/system_bus_socket"):
        check("dbus-daemon", "--system", "--fork", "--nosyslog")


def sectors(stat: str, direction: str) -> int:
    """How many a block device has "read" or "written"."""
    return int(Path(stat).read_text().split()[{"read": 2, "written": 6}[direction]])


def wait_for_sectors(stat: str, direction: str, goal: int, pid: int) -> None:
    """Or until the process that moves them has ended."""
    wait_for(f"sectors to be {direction}", lambda: sectors(stat, direction) >= goal
             or ") Z " in Path(f"/proc/{pid}/stat").read_text(), 150)
