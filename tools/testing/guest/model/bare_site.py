"""A site whose hosts withhold their data, whose disks stall, and one of whose ports roams."""

import random
import struct
import time
from dataclasses import dataclass
from functools import partial

from .. import lio
from ..iscsi import Session
from .ledger import Write
from .policy import GOOD, Policy
from .site import Acts, Site
from .world import FARM, PREFIX, World

# Each host has a session for each of these at each disk, and writes to that slot through it.
PLAIN, WITHHELD, RACING = 1, 2, 3
DRAINED = "02/04/01"
# LIO ends a session whose data is a minute late.
MAX_WITHHOLDING_SECONDS = 20


@dataclass
class Withheld:
    write: Write
    r2t: tuple[int, int, int, int]
    since: float
    expected: tuple[str, ...] = (GOOD,)


class BareSite(Site):
    def __init__(self, world: World, seed: str, number: int) -> None:
        super().__init__(world, seed, f"site{number}", [f"fixed{number}", f"roaming{number}"])
        self.ports = {disk: f"iscsi/{PREFIX}{disk}/1" for disk in self.disks}
        for disk, port in self.ports.items():
            lio.add_block(disk, 1, stalls=True)
            self.export(port, disk)
        world.create(self.name, *self.ports.values())
        self.sessions = {(host, disk, use): Session(PREFIX + host, PREFIX + disk, isid=use)
                         for host in self.hosts for disk in self.disks
                         for use in (PLAIN, WITHHELD, RACING)}
        self.withheld: dict[tuple[str, str], Withheld] = {}

    def start(self, write: Write, use: int, hold_back: bool = False) -> Session:
        session = self.sessions[write.host, write.disk, use]
        session.start(self.disks.index(write.disk), struct.pack(">BxIxHx", 0x2A, write.block, 1),
                      write.data, hold_back=hold_back)
        return session

    def send(self, write: Write, use: int) -> str:
        while (outcome := self.start(write, use).finish()[0]).startswith("06/"):
            pass
        return outcome

    def write(self, host: str, disk: str) -> None:
        write = self.begin(host, disk, PLAIN)
        self.judge(write, self.send(write, PLAIN), self.policy.answers(host, disk))

    def take_attentions(self, host: str, disk: str, use: int) -> None:
        session = self.sessions[host, disk, use]
        while session.command(self.disks.index(disk), bytes(6))[0].startswith("06/"):
            pass

    def withhold(self, host: str, disk: str) -> None:
        if (host, disk) in self.withheld or not self.policy.may_write(host, disk):
            return
        write = self.begin(host, disk, WITHHELD)
        while True:
            self.take_attentions(host, disk, WITHHELD)
            try:
                r2t = self.start(write, WITHHELD, hold_back=True).await_r2t()
                break
            except ValueError:
                # Another site's change at the farm may bring one more unit attention.
                self.write(host, disk)
        self.withheld[host, disk] = Withheld(write, r2t, time.monotonic())
        self.pending.append(write)

    def deliver(self, host: str, disk: str) -> None:
        if withheld := self.withheld.pop((host, disk), None):
            session = self.sessions[host, disk, WITHHELD]
            session.send_data(*withheld.r2t)
            outcome = session.finish()[0]
            self.pending.remove(withheld.write)
            self.complain(*self.ledger.audit())
            self.judge(withheld.write, outcome, withheld.expected)
            self.world.done["late data " + ("taken" if outcome == GOOD else "refused")] += 1

    def change(self, kind: str, coordinator: str, statements: str, policy: Policy) -> bool:
        owners = self.policy.owners
        if not super().change(kind, coordinator, statements, policy):
            return False
        for (host, disk), withheld in self.withheld.items():
            if not policy.may_write(host, disk):
                withheld.expected = (DRAINED,)
            elif owners[disk] != policy.owners[disk] and withheld.expected == (GOOD,):
                withheld.expected = (GOOD, DRAINED)
        return True

    def hand_over(self, host: str, disk: str) -> None:
        """Of the port that roams, whichever disk was drawn."""
        disk, policy = self.disks[1], self.policy.copy()
        leaves = policy.owners[disk] == self.name
        policy.owners[disk] = FARM if leaves else self.name
        self.change("handovers", self.name,
                    f"{'remove' if leaves else 'add'}-port {self.ports[disk]}; force", policy)

    def stall(self, host: str, disk: str) -> None:
        """Take the right away while a write is in a disk that does not move."""
        if not self.policy.may_write(host, disk):
            return
        for pair in list(self.withheld):
            self.deliver(*pair)
        owner, write = self.policy.owners[disk], self.begin(host, disk, PLAIN)
        self.take_attentions(host, disk, PLAIN)
        lio.stall(disk)
        session = self.start(write, PLAIN)
        self.pending.append(write)
        act = self.dice.choice((self.revoke, self.suspend, self.hand_over))
        revocation = self.world.spawn(partial(act, host, disk))
        revocation.join(0.3)
        finish_probe = self.world.probe(owner, f"the stalled disk {disk}")
        lio.unstall(disk)
        revocation.join()
        outcome = session.finish()[0]
        self.pending.remove(write)
        # Whether it came before the revocation or after is for the ledger to hold it to.
        self.judge(write, outcome, (outcome,))
        finish_probe()
        self.world.done["stalled disks"] += 1

    def acts(self) -> Acts:
        return {self.write: 60, self.withhold: 50, self.deliver: 20, self.grant: 40,
                partial(self.grant, access="ro"): 8, self.revoke: 16, self.take: 10,
                self.suspend: 10, self.resume: 40, self.hand_over: 12, self.stall: 2}

    def step(self) -> None:
        for pair, withheld in list(self.withheld.items()):
            if time.monotonic() > withheld.since + MAX_WITHHOLDING_SECONDS:
                self.deliver(*pair)
        super().step()

    def race(self) -> None:
        """Writes that know nothing of the changes, and that only the seals check."""
        dice = random.Random(self.name)
        while not self.world.stopped:
            self.send(self.ledger.new_write(dice.choice(self.hosts), dice.choice(self.disks),
                                            RACING), RACING)
            self.world.done["racing writes"] += 1
            time.sleep(0.03)

    def finish(self) -> None:
        for pair in list(self.withheld):
            self.deliver(*pair)
        super().finish()
