"""A site is a coordinator, its hosts and its disks, with an administrator of its own."""

import random
from collections import deque
from typing import Callable

from .. import lio
from ..system import wait_for
from .ledger import Ledger, Write
from .policy import GOOD, Policy
from .world import PREFIX, World

Acts = dict[Callable[[str, str], None], int]


class Site:
    def __init__(self, world: World, seed: str, name: str, disks: list[str]) -> None:
        self.world, self.name, self.disks = world, name, disks
        self.dice = random.Random(f"{seed} {name}")
        self.hosts = [f"{name}-a", f"{name}-b"]
        self.policy = Policy(dict.fromkeys(disks, name))
        self.ledger = Ledger(self.hosts, disks)
        self.history: deque[str] = deque(maxlen=8)
        # Writes that the target has seen, and that are not over.
        self.pending: list[Write] = []

    def export(self, port: str, disk: str, tcp_port: int = 3260) -> None:
        """With node ACLs, which let a host take its time over a write's data."""
        lun = self.disks.index(disk)
        lio.add_iscsi_port(port, tcp_port, demo_mode=False)
        lio.add_lun(port, lun, disk)
        for host in self.hosts:
            lio.add_acl(port, PREFIX + host, {lun: lun})
            lio.set_port(port, {f"acls/{PREFIX}{host}/attrib/dataout_timeout": 60,
                                f"acls/{PREFIX}{host}/attrib/nopin_timeout": 0})

    def complain(self, *faults: str) -> None:
        self.world.faults += [f"{fault}; lately: {list(self.history)}" for fault in faults]

    def judge(self, write: Write, outcome: str, expected: tuple[str, ...]) -> None:
        if outcome not in expected:
            self.complain(f"{write.stamp} to {write.disk} got {outcome}, not {expected}")
        elif outcome == GOOD and not self.ledger.has_landed(write):
            self.complain(f"{write.stamp} was acknowledged, and is not on {write.disk}")
        elif outcome != GOOD:
            self.ledger.forbidden.setdefault(write.stamp, f"it got {outcome}")
        self.world.done["writes" if outcome == GOOD else "refusals"] += 1

    def begin(self, host: str, disk: str, slot: int) -> Write:
        write = self.ledger.new_write(host, disk, slot)
        if not self.policy.may_write(host, disk):
            self.ledger.forbidden[write.stamp] = "it began after its revocation"
        return write

    def change(self, kind: str, coordinator: str, statements: str, policy: Policy) -> bool:
        """Returns whether the coordinator has taken the statements, which lead to that policy."""
        self.complain(*self.ledger.audit())
        with self.ledger.lock:
            opened = {pair: self.ledger.sealed.pop(pair) for pair in list(self.ledger.sealed)
                      if policy.may_write(*pair)}
        result = self.world.change(coordinator, statements)
        self.history.append(f"{coordinator}: {statements.replace(PREFIX, '')}: {result}")
        if result == "refused":
            self.ledger.sealed |= opened
            return False
        if result == "draining":
            wait_for("a drain", lambda: not (lio.LUNGUARD / coordinator / "draining").read_text())

        self.policy = policy
        self.seal(statements.replace(PREFIX, ""))
        self.world.done.update(("changes", kind))
        return True

    def seal(self, revocation: str) -> None:
        for host in self.hosts:
            for disk in self.disks:
                if not self.policy.may_write(host, disk):
                    self.ledger.seal(host, disk, revocation)
        for write in self.pending:
            if not self.policy.may_write(write.host, write.disk) and \
                    not self.ledger.has_landed(write):
                self.ledger.forbidden.setdefault(
                    write.stamp, f"'{revocation}' was acknowledged before it had landed")

    def perhaps_unsaved(self) -> str:
        return self.dice.choice(("", "; unsaved"))

    def grant(self, host: str, disk: str, access: str = "rw", takes: bool = False) -> None:
        owner, policy = self.policy.owners[disk], self.policy.copy()
        statements = f"grant {PREFIX}{host} {self.disks.index(disk)}={disk}:{access}"
        if takes:
            statements += f"; grant-disk {PREFIX}{host} {disk} take"
            policy.grants |= {key: "taken" for key, had in policy.grants.items()
                              if key[::2] == (owner, disk) and had == "rw"}
        policy.grants[owner, host, disk] = access
        self.change("takes" if takes else f"{access} grants", owner, statements, policy)

    def take(self, host: str, disk: str) -> None:
        self.grant(host, disk, takes=True)

    def revoke(self, host: str, disk: str) -> None:
        owner, policy = self.policy.owners[disk], self.policy.copy()
        if policy.grants.get((owner, host, disk)) in ("rw", "ro"):
            del policy.grants[owner, host, disk]
            self.change("revocations", owner,
                        f"revoke-disk {PREFIX}{host} {disk}{self.perhaps_unsaved()}", policy)

    def suspend(self, host: str, disk: str) -> None:
        owner, policy = self.policy.owners[disk], self.policy.copy()
        if (owner, host) not in policy.suspended:
            policy.suspended.add((owner, host))
            self.change("suspensions", owner, f"suspend {PREFIX}{host}{self.perhaps_unsaved()}",
                        policy)

    def resume(self, host: str, disk: str) -> None:
        owner, policy = self.policy.owners[disk], self.policy.copy()
        if (owner, host) in policy.suspended:
            policy.suspended.remove((owner, host))
            self.change("resumptions", owner, f"resume {PREFIX}{host}", policy)

    def acts(self) -> Acts:
        """Each with its weight."""
        raise NotImplementedError

    def step(self) -> None:
        acts = self.acts()
        act, = self.dice.choices(list(acts), list(acts.values()))
        act(self.dice.choice(self.hosts), self.dice.choice(self.disks))

    def finish(self) -> None:
        self.complain(*self.ledger.audit())

    def run(self) -> None:
        self.seal("nothing was ever granted")
        while not self.world.stopped:
            self.step()
        self.finish()
