"""The sites at once, while lunguardd and its disk stall or die."""

import random
import signal
import time

from .. import lio
from ..system import Background, wait_for
from .bare_site import BareSite
from .multipath_site import MultipathSite
from .world import World

STATE_DISK = "state"
# Longer than the module waits for a save.
OUTAGE_SECONDS = 6


class Storm:
    def __init__(self, seed: int, snippet: str) -> None:
        self.dice = random.Random(seed)
        self.directory = lio.mount_stallable(STATE_DISK)
        self.start_helper()
        self.world = World()
        bare = [BareSite(self.world, str(seed), number) for number in range(3)]
        sites = [*bare, MultipathSite(self.world, str(seed), snippet)]
        self.threads = [self.world.spawn(act) for act in (
            *(site.run for site in sites), *(site.race for site in bare), self.disturb)]

    def start_helper(self) -> None:
        self.helper = Background(["lunguardd", "--state-dir", self.directory])
        self.helper.wait_for("ready")

    def disturb(self) -> None:
        while not self.world.stopped:
            for mishap in self.dice.sample(("stopped helpers", "killed helpers",
                                            "stalled state disks"), 3):
                time.sleep(self.dice.uniform(1, 8))
                if not self.world.stopped:
                    self.suffer(mishap)

    def suffer(self, mishap: str) -> None:
        if mishap == "stalled state disks":
            lio.stall(STATE_DISK)
        else:
            self.helper.signal(signal.SIGSTOP if mishap == "stopped helpers" else signal.SIGKILL)
        time.sleep(OUTAGE_SECONDS if self.dice.random() < 0.1 else self.dice.random())
        finish_probe = self.world.probe(self.dice.choice(sorted(lio.coordinators())),
                                        f"one of the {mishap}")
        if mishap == "stalled state disks":
            lio.unstall(STATE_DISK)
        elif mishap == "stopped helpers":
            self.helper.signal(signal.SIGCONT)
        else:
            self.helper.finish()
            self.start_helper()
        finish_probe()
        self.world.done[mishap] += 1

    def watch(self, seconds: float) -> tuple[dict[str, int], list[str]]:
        """What has been done, and what has gone wrong."""
        time.sleep(seconds)
        return dict(self.world.done), self.world.faults

    def stop(self) -> str:
        """Returns the directory of the states, which are then those in force."""
        self.world.stopped = True
        for thread in self.threads:
            thread.join()
        wait_for("the last saves", lambda: all(
            (lio.LUNGUARD / name / "unsaved").read_text() == "0\n" for name in lio.coordinators()))
        return self.directory
