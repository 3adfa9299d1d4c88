"""What it costs to have a target for each volume: time, and the kernel's memory."""

import shutil
import signal
import statistics
import time

from . import lio
from .scale import STATE, host, kernel_memory, start_helper, timed
from .system import check, wait_for

PREFIX = "iqn.2026-01.org.example:pvc-"
PATTERN = f"iscsi/{PREFIX}*"
HOSTS, SAMPLES = 16, 15


def port_of(number: int) -> str:
    return f"iscsi/{PREFIX}v{number}/1"


def export(number: int) -> tuple[float, float]:
    """The seconds that the whole takes, and the link alone, which is all that lunguard sees."""
    start = time.monotonic()
    disk = lio.TARGET / f"core/rd_mcp_0/v{number}"
    lio.configure(disk, "rd_pages=1,rd_nullio=1", None)
    lio.add_iscsi_port(port_of(number), 3260)
    (lun := lio.tpg(port_of(number)) / "lun/lun_0").mkdir()
    linking = time.monotonic()
    (lun / "link").symlink_to(disk)
    return time.monotonic() - start, time.monotonic() - linking


def grant_all(coordinator: str, count: int) -> None:
    lio.transact(coordinator, "".join(f"grant-disk {host(number % HOSTS)} v{number}\n"
                                      for number in range(count)))


def wait_until_saved() -> None:
    wait_for("the save", lambda: (lio.LUNGUARD / "main/unsaved").read_text() == "0\n")


class Farm:
    def __init__(self) -> None:
        lio.load()
        self.count = 0

    def grow(self, count: int) -> int:
        """By a few hundred at most, so that no call takes long. Returns how many there are."""
        for _ in range(min(count - self.count, 256)):
            self.export()
        return self.count

    def export(self) -> tuple[float, float]:
        self.count += 1
        return export(self.count - 1)

    def measure(self) -> dict[str, float]:
        stock = [self.export() for _ in range(SAMPLES)]
        check("modprobe", "lunguard")
        helper = start_helper()
        before = kernel_memory()
        check("lunguard", "create", "main", "--port", PATTERN)
        grant_all("main", self.count)
        figures = {"bytes": (kernel_memory() - before) / self.count}

        guarded, grants = [], []
        for _ in range(SAMPLES):
            guarded.append(self.export())
            wait_until_saved()
            grants.append(timed("lunguard", "grant", "--host", host(0), "--disk",
                                f"v{self.count - 1}", "--exclusive", "--json"))
        for name, times in (("stock", stock), ("guarded", guarded)):
            for at, part in enumerate(("export", "link")):
                figures[f"{name} {part}"] = statistics.median(pair[at] for pair in times)
        figures["grant"] = statistics.median(grants)
        figures["show"] = timed("lunguard", "show", "--disk", "v0")

        time.sleep(1)
        shutil.copy(STATE, "/run/home/state")
        check("lunguard", "destroy")
        helper.finish(signal.SIGTERM)
        shutil.copy("/run/home/state", STATE)
        figures["restore"] = timed("lunguardd", "--restore")
        if (lio.LUNGUARD / "main/acl").read_text().count(" ramdisk/") != self.count:
            raise RuntimeError("mappings are missing")
        helper = start_helper()
        check("lunguard", "destroy")
        helper.finish(signal.SIGTERM)
        check("rmmod", "lunguard")
        return figures
