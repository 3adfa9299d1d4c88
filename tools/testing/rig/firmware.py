"""Booting as a server with Secure Boot does: OVMF with Microsoft's keys, then shim and GRUB."""

import select
import shutil
import subprocess
import time
from pathlib import Path

from .image import RIG, output

OVMF = Path("/usr/share/OVMF")
DOWN, ENTER = "\x1b[B", "\r"


class SecureBoot:
    """One machine's firmware, whose variables last from boot to boot."""

    def __init__(self, directory: Path) -> None:
        loader = Path(output(RIG / "kernel.sh", "loader").decode().strip())
        self.partition, self.variables = directory / "efi", directory / "variables"
        (self.partition / "EFI/debian").mkdir(parents=True)
        (self.partition / "EFI/BOOT").mkdir()
        for name, signed in (("BOOTX64", "shimx64"), ("grubx64", "grubx64"), ("mmx64", "mmx64")):
            shutil.copy(next(loader.rglob(f"{signed}.efi.signed")),
                        self.partition / f"EFI/BOOT/{name}.efi")
        shutil.copy(OVMF / "OVMF_VARS_4M.ms.fd", self.variables)

    def options(self) -> list[str]:
        return ["-machine", "q35,smm=on",
                "-global", "driver=cfi.pflash01,property=secure,value=on",
                "-drive", f"if=pflash,format=raw,readonly=on,file={OVMF}/OVMF_CODE_4M.ms.fd",
                "-drive", f"if=pflash,format=raw,file={self.variables}",
                "-drive", f"id=efi,if=none,format=raw,readonly=on,file=fat:{self.partition}",
                # Last on the bus, so that the guest's own disk stays vda.
                "-device", "virtio-blk,drive=efi,addr=0x10,bootindex=0"]

    def boot(self, kernel: Path, initramfs: Path, arguments: str) -> list[str]:
        shutil.copy(kernel, self.partition / "vmlinuz")
        shutil.copy(initramfs, self.partition / "initrd")
        (self.partition / "EFI/debian/grub.cfg").write_text(
            f"linux /vmlinuz {arguments}\ninitrd /initrd\nboot\n")
        return self.options()

    def confirm_key(self, password: str) -> None:
        """Boot once, and answer shim's questions about the key that mokutil has left for it."""
        dialogue = (("Press any key", " "), ("Enroll MOK", DOWN + ENTER),
                    ("View key 0", DOWN + ENTER), ("Enroll the key(s)?", DOWN + ENTER),
                    ("Password", password + ENTER), ("Reboot", ENTER))
        command = ["qemu-system-x86_64", "-nodefaults", "-display", "none", "-no-reboot", "-m",
                   "512", "-serial", "stdio", *self.options()]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              bufsize=0) as qemu:
            assert qemu.stdin and qemu.stdout
            try:
                for question, answer in dialogue:
                    shown = b""
                    while question.encode() not in shown:
                        ready = select.select([qemu.stdout], [], [], 120)[0]
                        if not ready or not (more := qemu.stdout.read(4096)):
                            raise TimeoutError(f"shim did not say {question!r}: {shown[-900:]!r}")
                        shown += more
                    # A menu drops the keys that come while it is being drawn.
                    time.sleep(2)
                    qemu.stdin.write(answer.encode())
                qemu.communicate(timeout=120)
            finally:
                qemu.kill()
