"""The releases, built from the repository's history, to test upgrades from."""

import shutil
import subprocess
from pathlib import Path

from .image import ROOT, Image, output

# Each with the format that it writes for the state of test_upgrade.py.
RELEASES = {"8e5dcbb": 3, "a286ffc": 6}
KERNELS = ("6.1", "6.12")


def build(image: Image, commit: str) -> Path:
    """Returns where it is installed for that kernel, in whose cache it stays."""
    installed = image.kernel / f"release-{commit}"
    if not installed.exists():
        source = installed.with_suffix(".source")
        shutil.rmtree(source, ignore_errors=True)
        source.mkdir()
        subprocess.run(["tar", "-x", "-C", source], check=True,
                       input=output("git", "-C", ROOT, "archive", commit))
        image.make(f"DESTDIR={source}/installed", "install", root=source)
        (source / "installed").rename(installed)
        shutil.rmtree(source)
    return installed
