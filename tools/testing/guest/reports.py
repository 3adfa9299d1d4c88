"""How reports grow with the hosts and the targets, and whether they hold a change up."""

import time

from . import lio
from .farm import PATTERN, Farm
from .scale import host, timed
from .system import Background, check, write


def longest_change_beside(script: str) -> float:
    """The change itself is slight, so that any wait shows."""
    process, times = Background(["sh", "-c", script]), []
    while process.status() is None:
        start = time.monotonic()
        write(lio.LUNGUARD / "main/lockout", "0")
        times.append(time.monotonic() - start)
        time.sleep(0.01)
    return max(times)


class Reports(Farm):
    def begin(self, hosts: int, has_rules: bool) -> None:
        check("modprobe", "lunguard")
        check("lunguard", "create", "main", "--volatile", "--port", PATTERN)
        lio.transact("main", "".join(
            f"grant {host(number)} {'match=*' if has_rules else '0='}v{number % self.count}\n"
            for number in range(hosts)))
        if check("lunguard", "show", "--json").count('"lun": 0') != hosts + self.count:
            raise RuntimeError("mappings are missing")

    def seconds_for(self, command: str) -> float:
        return min(timed("sh", "-c", f"lunguard {command} >/dev/null || [ $? = 1 ]")
                   for _ in range(2))

    def delays(self) -> tuple[float, float]:
        """Beside a report, and beside any busy process."""
        start = time.monotonic()
        ours = longest_change_beside("lunguard stats --prometheus >/dev/null")
        return ours, longest_change_beside(
            f"timeout {time.monotonic() - start:.1f} sha256sum /dev/zero")

    def end(self) -> None:
        check("lunguard", "destroy", "--force")
        check("rmmod", "lunguard")
