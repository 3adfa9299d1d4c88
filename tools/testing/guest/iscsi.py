"""
A bare iSCSI initiator, for what no real one will do: claim the wrong data
direction, hold back data, pick any name, or reset a LUN that it does not have.
"""

import itertools
import socket
import struct

from .lio import has_connections, wait_for_logouts
from .system import wait_for

NOP_OUT, COMMAND, TASK_REQUEST, LOGIN, DATA_OUT, LOGOUT = 0x00, 0x01, 0x02, 0x03, 0x05, 0x06
NOP_IN, RESPONSE, TASK_RESPONSE, DATA_IN, R2T = 0x20, 0x21, 0x22, 0x25, 0x31
IMMEDIATE, FINAL, READ, WRITE, SIMPLE, HAS_STATUS = 0x40, 0x80, 0x40, 0x20, 0x01, 0x01
NO_TAG = 0xFFFFFFFF
ACKNOWLEDGE = 0x40
SEGMENT = 8192
CONNECTION_KEYS = ("InitiatorName", "TargetName", "SessionType", "HeaderDigest", "DataDigest",
                   "MaxRecvDataSegmentLength", "IFMarker", "OFMarker")

# "good", "status XX" or the sense as "KK/AA/QQ"; then the data or the sense data.
Reply = tuple[str, bytes]


def lun_field(lun: int) -> bytes:
    return b"".join((lun >> shift & 0xFFFF).to_bytes(2, "big") for shift in (0, 16, 32, 48))


class Session:
    open_sessions: list["Session"] = []
    address, timeout = "127.0.0.1", 120

    def __init__(self, host: str, target: str, tcp_port: int = 3260, isid: int = 1,
                 unsolicited: bool = False, connections: int = 1, recovery: int = 0) -> None:
        self.target, self.tcp_port = target, tcp_port
        self.identity = isid.to_bytes(6, "big") + bytes(2)
        self.lun_fields: list[bytes] = []
        self.tags = itertools.count(1)
        self.command_sn = self.status_sn = 0
        self.unsolicited = unsolicited
        self.outgoing: dict[int, tuple[int, bytes]] = {}

        # LIO would propose any key that we left out, and wait for an answer.
        self.keys: dict[str, object] = {
            "InitiatorName": host, "TargetName": target, "SessionType": "Normal",
            "HeaderDigest": "None", "DataDigest": "None", "ImmediateData": "Yes",
            "InitialR2T": "No" if unsolicited else "Yes", "MaxRecvDataSegmentLength": 262144,
            "MaxConnections": connections, "MaxBurstLength": 262144, "FirstBurstLength": 65536,
            "DefaultTime2Wait": 0, "DefaultTime2Retain": 20, "MaxOutstandingR2T": 1,
            "DataPDUInOrder": "Yes", "DataSequenceInOrder": "Yes", "ErrorRecoveryLevel": recovery,
            "IFMarker": "No", "OFMarker": "No"}
        self.connect(0)

    def connect(self, connection: int) -> None:
        self.open()
        self.negotiate(connection, self.keys)

    def open(self, source: str = "") -> None:
        self.socket = socket.create_connection((self.address, self.tcp_port), self.timeout,
                                               (source, 0) if source else None)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.incoming = self.socket.makefile("rb")
        Session.open_sessions.append(self)

    def exchange(self, flags: int, connection: int,
                 keys: dict[str, object]) -> tuple[bytes, dict[str, str]]:
        """One login request, and the header and the keys of its response."""
        text = "".join(f"{key}={value}\0" for key, value in keys.items()).encode()
        self.send(LOGIN | IMMEDIATE, flags, self.identity, 0, connection << 16, data=text)
        header, data = self.receive()
        if header[36]:
            self.close()
            raise ConnectionRefusedError(f"login status {header[36:38].hex()}")
        pairs = data.decode(errors="replace").split("\0")
        return header, dict(pair.split("=", 1) for pair in pairs if pair)

    def negotiate(self, connection: int, keys: dict[str, object]) -> None:
        """From the operational stage straight to the full feature phase."""
        header, _ = self.exchange(0x87, connection, {
            key: value for key, value in keys.items() if not connection or key in CONNECTION_KEYS})
        if header[1] & 0x83 != 0x83:
            self.close()
            raise ConnectionRefusedError("login status 0000")
        self.identity = header[8:16]

    def recover(self) -> None:
        """Lose the connection, make another, and log the first out for recovery."""
        self.close()
        wait_for("LIO to notice", lambda: not has_connections(self.tcp_port))
        self.connect(1)
        self.send(LOGOUT | IMMEDIATE, FINAL | 2, bytes(8), next(self.tags), 0)
        if (response := self.receive()[0][2]) != 0:
            raise ConnectionError(f"logout response {response}")

    def luns_named(self) -> list[bytes]:
        """The LUN fields of the R2T PDUs so far, and of Data-In PDUs that have one."""
        return self.lun_fields

    def send(self, opcode: int, flags: int, lun: bytes, tag: int, word: int, tail: bytes = b"",
             data: bytes = b"", extension: bytes = b"") -> None:
        header = struct.pack(">BBxxI8sIIII16s", opcode, flags,
                             len(extension) // 4 << 24 | len(data),
                             lun, tag, word, self.command_sn, self.status_sn, tail)
        self.socket.sendall(header + extension + data + bytes(-len(data) % 4))

    def receive(self) -> tuple[bytes, bytes]:
        while True:
            header = self.incoming.read(48)
            if len(header) < 48:
                raise ConnectionResetError("the target closed the connection")
            length = int.from_bytes(header[5:8], "big")
            data = self.incoming.read(length + -length % 4)[:length]
            if header[0] & 0x3F != NOP_IN:
                break
            self.send(NOP_OUT | IMMEDIATE, FINAL, header[8:16], NO_TAG,
                      int.from_bytes(header[20:24], "big"))
        if header[0] == R2T or header[0] == DATA_IN and header[1] & ACKNOWLEDGE:
            self.lun_fields.append(header[8:16])
        if header[0] != R2T and (header[0] != DATA_IN or header[1] & HAS_STATUS):
            self.status_sn = int.from_bytes(header[24:28], "big") + 1 & 0xFFFFFFFF
        return header, data

    def send_data(self, tag: int, transfer: int, start: int, end: int) -> None:
        lun, data = self.outgoing[tag]
        for number, offset in enumerate(range(start, end, SEGMENT)):
            self.send(DATA_OUT, FINAL if offset + SEGMENT >= end else 0, lun_field(lun), tag,
                      transfer, struct.pack(">4xII", number, offset),
                      data[offset:min(offset + SEGMENT, end)])

    def start(self, lun: int, cdb: bytes, out: bytes = b"", length: int = 0,
              hold_back: bool = False) -> int:
        """Send a command, and return its tag."""
        tag = next(self.tags)
        self.outgoing[tag] = lun, out
        first = b"" if hold_back else out[:SEGMENT]
        more = self.unsolicited and len(out) > len(first)
        flags = SIMPLE | (0 if more else FINAL) | (WRITE if out else READ if length else 0)
        extension = b""
        if len(cdb) > 16:
            extension = struct.pack(">HBx", len(cdb) - 15, 1) + cdb[16:] + bytes(-len(cdb) % 4)
        self.send(COMMAND, flags, lun_field(lun), tag, len(out) or length, cdb[:16], first,
                  extension)
        self.command_sn += 1
        if more:
            self.send_data(tag, NO_TAG, len(first), min(len(out), 65536))
        return tag

    def park(self, lun: int, cdb: bytes, out: bytes = b"", hold_back: bool = False) -> None:
        """Send a command that the target must hold until the next one has filled a gap."""
        self.command_sn += 1
        self.start(lun, cdb, out, hold_back=hold_back)
        self.command_sn -= 2
        self.ping()

    def ping(self) -> None:
        """Once this returns, the target has dealt with all that came before."""
        self.send(NOP_OUT | IMMEDIATE, FINAL, bytes(8), next(self.tags), NO_TAG)
        self.incoming.read(48)

    def park_reset(self, lun: int) -> None:
        """Send a logical unit reset that skips a CmdSN, and then fill the gap."""
        self.command_sn += 1
        self.send(TASK_REQUEST, FINAL | 5, lun_field(lun), next(self.tags), NO_TAG)
        self.command_sn -= 1
        self.start(lun, bytes(6))

    def await_r2t(self) -> tuple[int, int, int, int]:
        header, _ = self.receive()
        if header[0] != R2T:
            raise ValueError(f"expected R2T, got {header.hex()}")
        return self.wanted(header)

    @staticmethod
    def wanted(r2t: bytes) -> tuple[int, int, int, int]:
        tag, transfer, offset, length = struct.unpack(">16xII16xII", r2t)
        return tag, transfer, offset, offset + length

    def finish(self) -> Reply:
        """Carry the one outstanding command through."""
        received = b""
        while True:
            header, data = self.receive()
            if header[0] == R2T:
                self.send_data(*self.wanted(header))
                continue
            if header[0] == DATA_IN:
                received += data
            elif header[0] != RESPONSE:
                raise ValueError(f"unexpected PDU {header.hex()}")
            if header[0] == RESPONSE or header[1] & HAS_STATUS:
                break
        self.outgoing.pop(int.from_bytes(header[16:20], "big"))
        if header[3] == 2:
            sense = data[2:]
            return f"{sense[2] & 15:02x}/{sense[12]:02x}/{sense[13]:02x}", sense
        return f"status {header[3]:02x}" if header[3] else "good", received

    def command(self, lun: int, cdb: bytes, out: bytes = b"", length: int = 0) -> Reply:
        self.start(lun, cdb, out, length)
        return self.finish()

    def repeat(self, count: int, lun: int, cdb: bytes, out: bytes = b"",
               length: int = 0) -> list[Reply]:
        return [self.command(lun, cdb, out, length) for _ in range(count)]

    def outcomes(self, lun: int, commands: list[tuple[bytes, bytes, int]]) -> list[str]:
        return [self.command(lun, *command)[0] for command in commands]

    def start_managing(self, function: int, lun: int, task: int = NO_TAG) -> None:
        self.send(TASK_REQUEST | IMMEDIATE, FINAL | function, lun_field(lun), next(self.tags), task,
                  (self.command_sn - 1 & 0xFFFFFFFF).to_bytes(4, "big"))

    def managed(self) -> int:
        """The response to a task management function; 0 is FUNCTION COMPLETE."""
        while (header := self.receive()[0])[0] != TASK_RESPONSE:
            pass
        return header[2]

    def manage(self, function: int, lun: int) -> int:
        self.start_managing(function, lun)
        return self.managed()

    def logout(self, wait: bool = True) -> None:
        self.send(LOGOUT | IMMEDIATE, FINAL, bytes(8), next(self.tags), 0)
        self.incoming.read(48)
        self.close()
        if wait:
            wait_for_logouts(self.target)

    def drop(self) -> None:
        """Lose the connection, with no Logout."""
        self.close()
        wait_for_logouts(self.target)

    def close(self) -> None:
        self.incoming.close()
        self.socket.close()


def close_all() -> None:
    while Session.open_sessions:
        Session.open_sessions.pop().close()
