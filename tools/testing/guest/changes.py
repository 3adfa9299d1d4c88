"""A stream of changes, each of which gives two hosts a disk at the LUN that is its number."""

import struct

from .iscsi import Session
from .system import run

KEY = bytes.fromhex("1122334455667788")
HOSTS = ("iqn.2026-01.org.example:one", "iqn.2026-01.org.example:two")


def change_locally(number: int) -> bool:
    statements = "; ".join(f"grant {host} {number}=a" for host in HOSTS)
    return not run(["sh", "-c",
                    f"echo '{statements}' >/sys/kernel/config/lunguard/main/control"])[0]


def change_in_band(session: Session, number: int) -> bool:
    _, acl = session.command(0, struct.pack(">BB8sI2x", 0x86, 0, KEY, 8), length=8)
    data = struct.pack(">4x8s8s4x4s", KEY, KEY, acl[4:])
    for host in HOSTS:
        data += struct.pack(">2xHxBHBxH28s4xH6x8x", 56, 1, 32, 5, 28, host.encode(), number)
    return session.command(0, struct.pack(">B9xI2x", 0x87, len(data)), data)[0] == "good"


class Stream:
    def __init__(self, target: str) -> None:
        self.session = Session("iqn.2026-01.org.example:admin", target)

    def change(self, number: int) -> bool:
        """Returns whether it was acknowledged."""
        return change_in_band(self.session, number) if number % 2 else change_locally(number)
