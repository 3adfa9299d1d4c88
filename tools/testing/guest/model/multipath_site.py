"""A site whose first host has open-iscsi, udevd and multipathd, and two paths to its disk."""

import itertools
import mmap
import os
import threading
import time

from .. import lio, multipath
from ..open_iscsi import Login
from .ledger import BLOCKS_PER_HOST
from .policy import GOOD
from .site import Acts, Site
from .world import PATIENCE_SECONDS, PREFIX, World

DISK, FAILED = "multi", "an error"


class MultipathSite(Site):
    def __init__(self, world: World, seed: str, snippet: str) -> None:
        super().__init__(world, seed, "paths", [DISK])
        portals = {f"iscsi/{PREFIX}paths/{tag}": 3260 + tag for tag in (1, 2)}
        lio.add_disk(DISK, 1)
        for port, tcp_port in portals.items():
            self.export(port, DISK, tcp_port)
        world.create(self.name, *portals)
        self.host, self.rival = self.hosts
        self.grant(self.host, DISK)
        multipath.start(snippet)
        for tcp_port in portals.values():
            Login(PREFIX + self.host, f"{PREFIX}paths", tcp_port)
        naa = (lio.LUNGUARD / self.name / "units").read_text().split()[1]
        self.device = os.open(multipath.wait_for_map(f"3{naa[4:]}", 2), os.O_RDWR | os.O_DIRECT)
        self.slots = itertools.cycle(range(BLOCKS_PER_HOST))
        self.writers: list[threading.Thread] = []

    def write(self, *_: str) -> None:
        write = self.begin(self.host, DISK, next(self.slots))
        expected = GOOD if self.policy.may_write(self.host, DISK) else FAILED

        def send() -> None:
            with mmap.mmap(-1, 512) as aligned:
                aligned.write(write.data)
                try:
                    os.pwrite(self.device, aligned, 512 * write.block)
                    outcome = GOOD
                except OSError:
                    outcome = FAILED
            self.complain(*self.ledger.audit())
            self.judge(write, outcome, (expected,))
            self.world.done[f"multipath {'writes' if outcome == GOOD else 'refusals'}"] += 1

        self.writers = [*filter(threading.Thread.is_alive, self.writers), self.world.spawn(send)]
        self.writers[-1].join(None if expected == GOOD else PATIENCE_SECONDS)
        if self.writers[-1].is_alive():
            self.complain(f"{write.stamp} is queued, though its host is fenced")

    def fence(self, *_: str) -> None:
        """For long enough that multipathd checks the paths."""
        if self.dice.random() < 0.5:
            self.suspend(self.host, DISK)
        else:
            self.take(self.rival, DISK)
        time.sleep(self.dice.uniform(0, 4))
        self.write()

    def readmit(self, *_: str) -> None:
        self.resume(self.host, DISK)
        self.take(self.host, DISK)
        self.write()

    def acts(self) -> Acts:
        return {self.fence: 1, self.readmit: 1}

    def finish(self) -> None:
        while not self.policy.may_write(self.host, DISK):
            self.readmit()
        for writer in self.writers:
            writer.join()
        os.close(self.device)
        super().finish()
