"""
Every write carries a stamp, and goes to a block of its host's own. The ledger knows which stamps
must never be on a disk, and whose blocks must not change any more.
"""

import itertools
import threading
from dataclasses import dataclass

from .. import lio

BLOCKS_PER_HOST = 16


@dataclass
class Write:
    host: str
    disk: str
    block: int
    stamp: str

    @property
    def data(self) -> bytes:
        return self.stamp.encode().ljust(512, b"\0")


class Ledger:
    def __init__(self, hosts: list[str], disks: list[str]) -> None:
        self.hosts, self.disks = hosts, disks
        self.serials = itertools.count()
        self.lock = threading.Lock()
        # Each stamp, with why it must not land.
        self.forbidden: dict[str, str] = {}
        # By host and disk: its stamps when the revocation was acknowledged, and which that was.
        self.sealed: dict[tuple[str, str], tuple[list[str], str]] = {}

    def first_block(self, host: str) -> int:
        return BLOCKS_PER_HOST * (1 + self.hosts.index(host))

    def new_write(self, host: str, disk: str, slot: int) -> Write:
        return Write(host, disk, self.first_block(host) + slot, f"{host}#{next(self.serials)}")

    def stamps(self, host: str, disk: str) -> list[str]:
        data = lio.read_disk(disk, self.first_block(host), BLOCKS_PER_HOST)
        return [data[at:data.index(0, at)].decode() for at in range(0, len(data), 512)]

    def has_landed(self, write: Write) -> bool:
        return write.stamp in self.stamps(write.host, write.disk)

    def seal(self, host: str, disk: str, revocation: str) -> None:
        with self.lock:
            if (host, disk) not in self.sealed:
                self.sealed[host, disk] = self.stamps(host, disk), revocation

    def audit(self) -> list[str]:
        """Each fault is told once."""
        faults = []
        with self.lock:
            for host, disk in itertools.product(self.hosts, self.disks):
                stamps = self.stamps(host, disk)
                faults += [f"{stamp} is on {disk}, though {self.forbidden.pop(stamp)}"
                           for stamp in stamps if stamp in self.forbidden]
                before, revocation = self.sealed.get((host, disk), (stamps, ""))
                if stamps != before:
                    faults.append(f"{sorted({*stamps} - {*before})} landed on {disk} after "
                                  f"'{revocation}' was acknowledged")
                    self.sealed[host, disk] = stamps, revocation
        return faults
