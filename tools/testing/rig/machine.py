"""A running guest, and calls into it."""

import os
import pickle
import re
import shlex
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Callable

from .image import TESTING, Image

PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
IN_GUEST = ["/usr/bin/env", "-i", f"PATH={PATH}", "HOME=/run/home", "LANG=C.UTF-8"]
AGENT = [*IN_GUEST, f"PYTHONPATH={TESTING}", "/usr/bin/python3", "-B", "-m", "guest.agent"]
CALL_TIMEOUT = 300
CPUS = int(os.environ.get("CPUS") or 2)
# Under KASAN, routing interrupts through ACPI would take most of the boot. On a busy host, the
# test of the timer misses ticks and panics. With random addresses, QEMU would translate a program
# anew each time that it runs. LIO waits for many grace periods when it is cleared. 6.1's
# mq-deadline now and then miscounts a multipath member's requests, and warns when that disk goes.
KERNEL_ARGUMENTS = ("console=ttyS0 loglevel=1 oops=panic panic=-1 mitigations=off acpi=noirq "
                    "no_timer_check norandmaps rcupdate.rcu_expedited=1 kunit.enable=1 "
                    "initcall_blacklist=deadline_init sysrq_always_enabled")

SYSTEMD_UNITS = {
    "agent.service": ("[Unit]\nDefaultDependencies=no\nIgnoreOnIsolate=yes\n"
                      f"[Service]\nExecStart={shlex.join(AGENT)}\n"),
    # What a server's multi-user.target would pull in, without the host's own services.
    "storage.target": ("[Unit]\nRequires=basic.target\nAfter=basic.target\n"
                       "Wants=agent.service dbus.service rtslib-fb-targetctl.service\n"),
}
# An empty file masks a unit. These would slow the boot, the last by clearing /tmp in the overlay.
SYSTEMD_UNITS |= {f"systemd-{name}.service": "" for name in (
    "binfmt", "udevd", "udev-trigger", "sysusers", "hwdb-update", "journal-catalog-update",
    "tmpfiles-setup")}

COMPLAINT = re.compile(r"WARNING:|BUG:|Oops|UBSAN|KASAN|Call Trace:|blocked for more than"
                       r"|detected stall|general protection|refcount_t:|list_\w+ corruption")
# Of a stack trace: its guesses and its brackets.
NOISE = re.compile(r"^\[[ \d.]+\] +(\? .*|</?(TASK|IRQ|NMI)>)\n", re.M)


def accelerator() -> list[str]:
    # Some virtual machines have a /dev/kvm that opens but can't run a guest.
    hardware = re.search(r"^flags.* (vmx|svm)\b", Path("/proc/cpuinfo").read_text(), re.M)
    if hardware and os.access("/dev/kvm", os.R_OK | os.W_OK):
        return ["-accel", "kvm", "-cpu", "host"]
    # With a thread for each CPU, QEMU 7.2 now and then breaks a kernel that patches itself.
    return ["-accel", "tcg,thread=single"]


def boot_directly(kernel: Path, initramfs: Path, arguments: str) -> list[str]:
    return ["-kernel", str(kernel), "-initrd", str(initramfs), "-append", arguments]


Boot = Callable[[Path, Path, str], list[str]]


def qemu_command(image: Image, initramfs: Path, arguments: str = "", counting: bool = False,
                 boot: Boot = boot_directly) -> list[str]:
    """While counting, the guest's clock advances by a nanosecond for each instruction."""
    if image.is_arm64:
        # With pointer authentication, under a cipher that is quick to emulate.
        machine = ["qemu-system-aarch64", "-machine", "virt", "-accel", "tcg,thread=single",
                   "-cpu", "max,pauth-impdef=on,sve=off", "-smp", str(CPUS)]
        arguments += " console=ttyAMA0"
    elif counting:
        machine = ["qemu-system-x86_64", "-accel", "tcg", "-icount", "shift=0,sleep=off"]
    else:
        machine = ["qemu-system-x86_64", *accelerator(), "-smp", str(CPUS)]
    return [*machine, "-nodefaults", "-display", "none", "-no-reboot", "-m", "2048",
            *boot(image.kernel / "vmlinuz", initramfs, f"{KERNEL_ARGUMENTS} {arguments}"),
            "-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,"
            "multidevs=remap"]


class GuestDied(Exception):
    pass


class Remote:
    """Stands for a module or an object in the guest. Calling its methods calls them there."""

    def __init__(self, machine: "Machine", handle: str | int) -> None:
        self._machine = machine
        self._handle = handle

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return lambda *args, **kwargs: self._machine.call(self._handle, name, args, kwargs)


class Machine:
    def __init__(self, image: Image, disk: Path | None = None, systemd: bool = False,
                 extra: tuple[str, ...] = (), arguments: str = "", counting: bool = False,
                 packages: Path | None = None, boot: Boot = boot_directly) -> None:
        """With packages, the disk holds all that is written, and lunguard is not installed."""
        self.image = image
        self.directory = tempfile.TemporaryDirectory(prefix="lunguard-")
        self.console = Path(self.directory.name) / "console"
        init = ["/lib/systemd/systemd", "--unit=storage.target"] if systemd else AGENT
        initramfs = image.initramfs(Path(self.directory.name), init, disk is not None,
                                    SYSTEMD_UNITS if systemd else {}, packages)

        self.socket, theirs = socket.socketpair()
        self.monitor, their_monitor = socket.socketpair()
        command = [*qemu_command(image, initramfs, arguments, counting, boot), *extra,
                   "-serial", f"file:{self.console}", "-device", "virtio-serial",
                   "-chardev", f"socket,id=agent,fd={theirs.fileno()}",
                   "-device", "virtserialport,chardev=agent,name=agent",
                   "-chardev", f"socket,id=monitor,fd={their_monitor.fileno()}", "-mon", "monitor"]
        if disk:
            # A power cut kills only QEMU, so waiting for the host's disk would prove nothing.
            command += ["-drive", f"file={disk},format=raw,if=virtio,cache=unsafe"]
        with theirs, their_monitor:
            self.qemu = subprocess.Popen(command, stdin=subprocess.DEVNULL,
                                         pass_fds=[theirs.fileno(), their_monitor.fileno()])
        # A second of a counting guest's time may take ten of ours.
        self.socket.settimeout(CALL_TIMEOUT * (10 if counting else 1))
        self.replies = self.socket.makefile("rb")
        self.receive()

    def receive(self) -> Any:
        try:
            return pickle.load(self.replies)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            if isinstance(error, TimeoutError):
                self.dump_stuck_tasks()
            self.cut_power()
            console = NOISE.sub("", self.console.read_text(errors="replace"))[-12000:]
            raise GuestDied(f"the guest hung or stopped ({error!r}):\n{console}") from None

    def dump_stuck_tasks(self) -> None:
        """To the console: where each processor is, and the stack of each blocked task."""
        for key in "9lw":
            self.monitor.sendall(f"sendkey alt-sysrq-{key}\n".encode())
        # No line marks the end of a dump.
        size = -1
        for _ in range(10):
            time.sleep(3)
            if size == (size := self.console.stat().st_size):
                break

    def call(self, handle: str | int, name: str, args: tuple[Any, ...],
             kwargs: dict[str, Any]) -> Any:
        try:
            self.socket.sendall(pickle.dumps((handle, name, args, kwargs)))
        except OSError:
            pass  # receive() tells why
        kind, value = self.receive()
        if kind == "raised":
            raise value
        return Remote(self, value) if kind == "object" else value

    def module(self, name: str) -> Remote:
        return Remote(self, name)

    @property
    def alive(self) -> bool:
        return self.qemu.poll() is None

    def complaints(self) -> str:
        """What the kernel has logged since the last call, if any of it is a warning."""
        log: str = self.module("guest.system").new_kernel_messages()
        first = COMPLAINT.search(log)
        return log[max(0, first.start() - 300):] if first else ""

    def cut_power(self) -> None:
        self.qemu.kill()
        self.qemu.wait()

    def close(self) -> None:
        self.cut_power()
        self.replies.close()
        self.socket.close()
        self.monitor.close()
        self.directory.cleanup()
