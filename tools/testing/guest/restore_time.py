"""How long lunguardd takes to restore a state."""

import hashlib
import subprocess
import tempfile
import time
from pathlib import Path

from .lio import LUNGUARD
from .system import check, write

LUNS = 8


def measure(hosts: int) -> float:
    luns = " ".join(f"{lun}=naa.6{lun:031x}" for lun in range(LUNS))
    text = "restore 1\n" + "".join(f"grant iqn.h{host} {luns}\n" for host in range(hosts))
    digest = hashlib.sha256(text.encode()).hexdigest()

    with tempfile.TemporaryDirectory() as directory:
        Path(directory, "bench.state").write_text(
            f"lunguard-state 1 y\nlength {len(text)}\nsha256 {digest}\n\n{text}")
        start = time.monotonic()
        check("lunguardd", "--restore", "--state-dir", directory)
        seconds = time.monotonic() - start
        if (LUNGUARD / "bench/acl").read_text().count("\n") != hosts * LUNS:
            raise RuntimeError("mappings are missing")

        with subprocess.Popen(["lunguardd", "--state-dir", directory],
                              stderr=subprocess.PIPE, text=True) as helper:
            while helper.stderr and "ready" not in (helper.stderr.readline() or "ready"):
                pass
            write(LUNGUARD / "bench/control", "destroy")
            helper.terminate()
    (LUNGUARD / "bench").rmdir()
    return seconds
