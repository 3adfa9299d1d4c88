"""A seeded walk over every route to a change, against a model of hosts and groups."""

import json
import random
from copy import deepcopy

import scsi
from lab import MAIN, STRANGER
from names import acl, add_host, history, names_of, revision, start_durably
from scsi import KEY
from stored import restart

DISKS, HOSTS, GROUPS = "abc", ["node1", "node2", "node3"], ["db", "web"]
NONE, READ, WRITE = range(3)
MODES = {READ: ":ro", WRITE: ""}


class Model:
    """Each disk has one LUN, so nothing clashes. A right is NONE, READ or WRITE."""

    def __init__(self):
        self.shares = {group: dict.fromkeys(DISKS, NONE) for group in GROUPS}
        self.members = {group: set() for group in GROUPS}
        pairs = [(name, disk) for host in HOSTS for name in names_of(host) for disk in DISKS]
        self.held = dict.fromkeys(pairs, NONE)
        # Only of a disk that a group gives too. Of any other, all that is held is its own.
        self.own = dict.fromkeys(pairs, NONE)

    def shared(self, host, disk):
        return max([NONE, *(self.shares[group][disk] for group in GROUPS
                            if host in self.members[group])])

    def edit(self, hosts, change, named="", own=None):
        """@change edits the groups. The disks that are @named are given anew."""
        before = deepcopy(self)
        change()
        for host in hosts:
            for name in names_of(host):
                for disk in DISKS:
                    was, now = before.shared(host, disk), self.shared(host, disk)
                    held = self.held[name, disk]
                    mine = (own or {}).get(disk) or held and (self.own[name, disk] if was else held)
                    if disk in named:
                        self.held[name, disk] = max(mine, now)
                    elif was != now:
                        self.held[name, disk] = min(held, max(mine, now))
                    self.own[name, disk] = now and mine

    def acl(self):
        words = {}
        for (name, disk), right in self.held.items():
            if right:
                words.setdefault(name, []).append(f"{DISKS.index(disk)}={disk}{MODES[right]}")
        return {name: " ".join(held) for name, held in words.items()}


class Walk:
    def __init__(self, lab, seed):
        self.lab, self.model, self.dice = lab, Model(), random.Random(seed)
        self.past = {}

    def pick(self):
        self.host, self.group = self.dice.choice(HOSTS), self.dice.choice(GROUPS)
        self.name, self.disk = self.dice.choice(names_of(self.host)), self.dice.choice(DISKS)
        self.right = self.dice.choice([READ, WRITE])
        self.mapping = f"{DISKS.index(self.disk)}={self.disk}{MODES[self.right]}"

    def grant_to_host(self):
        self.lab.cli(f"grant --host {self.host} --lun {self.mapping}")
        if any(self.model.shared(self.host, disk) for disk in DISKS):
            self.model.edit([self.host], lambda: None, self.disk, {self.disk: self.right})
        else:
            self.model.held |= {(name, self.disk): self.right for name in names_of(self.host)}

    def revoke_from_host(self):
        pairs = [(name, self.disk) for name in names_of(self.host)]
        self.lab.cli(f"revoke --host {self.host} --disk {self.disk}",
                     status=0 if any(map(self.model.held.get, pairs)) else 3)
        self.model.held |= dict.fromkeys(pairs, NONE)

    def grant_to_group(self):
        self.lab.cli(f"grant --group {self.group} --lun {self.mapping}")
        self.model.edit(self.model.members[self.group], lambda: self.model.shares[
            self.group].update({self.disk: self.right}), self.disk)

    def revoke_from_group(self):
        self.lab.cli(f"revoke --group {self.group} --disk {self.disk} --if-granted")
        self.model.edit(self.model.members[self.group],
                        lambda: self.model.shares[self.group].update({self.disk: NONE}))

    def join_or_leave(self):
        members = self.model.members[self.group]
        joins = self.host not in members
        self.lab.cli(f"group {'add' if joins else 'remove'} {self.group} --host {self.host}")
        self.model.edit([self.host], lambda: members.symmetric_difference_update({self.host}),
                        [disk for disk in DISKS if joins and self.model.shares[self.group][disk]])

    def by_configfs(self):
        right = self.dice.choice([NONE, self.right])
        self.lab.control(f"grant {self.name} {self.mapping}" if right else
                         f"revoke-disk {self.name} {self.disk} if-granted; unsaved")
        self.model.held[self.name, self.disk] = right

    def in_band(self):
        manager = self.lab.host(STRANGER)
        lun = DISKS.index(self.disk)
        assert manager.manage_acl(scsi.ace(self.name, scsi.luacd(lun, lun))) == "good"
        manager.logout()
        self.model.held |= {(self.name, disk): WRITE * (disk == self.disk) for disk in DISKS}

    def by_expiry(self):
        if self.model.held[self.name, self.disk]:
            self.lab.sh(f"echo expire {self.name} {self.disk}@$(($(date +%s) + 2)) >{MAIN}/control")
            self.lab.wait_until(f"test -z \"$(cat {MAIN}/expiries)\"")
            self.model.held[self.name, self.disk] = NONE

    def roll_back(self):
        number = self.dice.choice(list(self.past))
        self.lab.cli(f"rollback --to {number}")
        self.model = deepcopy(self.past[number])

    def step(self):
        self.past[revision(self.lab)] = deepcopy(self.model)
        self.pick()
        action, = self.dice.choices(*zip(
            (self.grant_to_host, 4), (self.revoke_from_host, 2), (self.grant_to_group, 5),
            (self.revoke_from_group, 3), (self.join_or_leave, 6), (self.by_configfs, 4),
            (self.in_band, 1), (self.by_expiry, 0.5), (self.roll_back, 1)))
        action()
        assert acl(self.lab) == self.model.acl(), \
            f"{action.__name__} {self.name} {self.group} {self.mapping}"


def test_the_acl_and_the_history_follow_the_model(lab, request):
    start_durably(lab)
    lab.control(f"enable; set inband 1; set key {KEY.hex()}")
    for host in HOSTS:
        add_host(lab, host)
    for group in GROUPS:
        lab.cli(f"group add {group}")
    walk = Walk(lab, request.config.getoption("seed"))
    for _ in range(2):
        for _ in range(request.config.getoption("changes") // 4):
            walk.step()
        history(lab)
        restart(lab)

    assert [row["revision"] for row in history(lab)] == list(range(1, revision(lab) + 1))
    for number in list(walk.past)[::3]:
        shown, = json.loads(lab.cli(f"show --json --at {number}").out)["coordinators"]
        assert {host["host"]: " ".join(
            f"{row['lun']}={row['backstore']}{':ro' * (row['access'] == 'ro')}"
            for row in host["luns"]) for host in shown["hosts"]} == walk.past[number].acl()
        assert {group["name"]: set(group["hosts"]) for group in shown["groups"]} == \
            walk.past[number].members
