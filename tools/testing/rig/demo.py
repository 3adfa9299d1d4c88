"""demo [--shell]: boot Debian's stock kernel, and run guest/demo.sh on this terminal."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from .image import TESTING, Image, exit_with, own_kernel
from .machine import IN_GUEST, qemu_command


def run(image: Image, shell: bool) -> str:
    """Returns what the guest has shown, which is also printed as it comes."""
    script = [*IN_GUEST, "TERM=vt220", str(TESTING / "guest/demo.sh"), *["--shell"] * shell]
    with tempfile.TemporaryDirectory(prefix="lunguard-") as directory:
        initramfs = image.initramfs(Path(directory), script, False, {})
        log = Path(directory) / "log"
        subprocess.run([*qemu_command(image, initramfs), "-serial", "chardev:console", "-chardev",
                        f"stdio,id=console,logfile={log},signal={'off' if shell else 'on'}"],
                       stdin=None if shell else subprocess.DEVNULL, check=True,
                       timeout=None if shell else 600)
        return log.read_text(errors="replace")


def main() -> int:
    image = Image.of(own_kernel())
    image.build()
    print(f"Booting {image.release}", flush=True)
    shown = run(image, "--shell" in sys.argv)
    # QEMU leaves the output non-blocking.
    os.set_blocking(sys.stdout.fileno(), True)
    if "== The end" not in shown:
        sys.exit("The demo did not get to its end.")
    return 0


if __name__ == "__main__":
    exit_with(main)
