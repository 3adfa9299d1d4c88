"""The kernel's audit log, as auditd and journald get it."""

import socket
import struct

NETLINK_AUDIT, AUDIT_SET, AUDIT_KERNEL, REQUEST_AND_ACK = 9, 1001, 2000, 5


def enable(enabled: bool) -> None:
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_AUDIT) as control:
        control.send(struct.pack("IHHIIII32x", 56, AUDIT_SET, REQUEST_AND_ACK, 1, 0, 1, enabled))
        if error := struct.unpack_from("i", control.recv(4096), 16)[0]:
            raise OSError(-error, "can't switch auditing")


class Listener:
    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_AUDIT)
        self.socket.bind((0, 1))
        self.socket.settimeout(60)
        enable(True)

    def read_until(self, text: str) -> list[str]:
        """The kernel's own records, up to one that has the text. Then auditing is off again."""
        records: list[str] = []
        with self.socket:
            while not records or text not in records[-1]:
                message = self.socket.recv(65536)
                if struct.unpack_from("H", message, 4)[0] == AUDIT_KERNEL:
                    records.append(message[16:].decode().partition("): ")[2].rstrip("\0"))
        enable(False)
        return records
