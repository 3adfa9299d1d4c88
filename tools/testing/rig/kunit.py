"""Runs the KUnit suites on a kernel that has little else, and so is quick to build."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from .image import Image, pack
from .machine import accelerator

INIT = "#!/busybox sh\n/busybox insmod /lunguard_kunit.ko\n/busybox reboot -f\n"


def run() -> str:
    """Returns the kernel's log, which has the results."""
    image = Image.of("kunit")
    with tempfile.TemporaryDirectory(prefix="lunguard-") as directory:
        tree = Path(directory) / "initramfs"
        tree.mkdir()
        shutil.copy("/bin/busybox", tree)
        shutil.copy(image.build_kunit(), tree)
        (tree / "init").write_text(INIT)
        (tree / "init").chmod(0o755)
        return subprocess.run(
            ["qemu-system-x86_64", *accelerator(), "-nodefaults", "-display", "none", "-no-reboot",
             "-m", "1024", "-serial", "stdio", "-kernel", image.kernel / "vmlinuz", "-initrd",
             pack(tree), "-append", "console=ttyS0 oops=panic panic=-1 kunit.enable=1"],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, errors="replace",
            check=True, timeout=600).stdout
