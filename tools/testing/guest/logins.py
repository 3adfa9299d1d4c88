"""The bare initiator with a security stage, a choice of address, and discovery."""

import hashlib
import os
import socket
import threading
import time
from typing import Any

from .iscsi import FINAL, IMMEDIATE, NO_TAG, NOP_OUT, Session

HASHES = {5: "md5", 6: "sha1", 7: "sha256", 8: "sha3_256"}
TEXT, CONTINUE = 0x04, 0x40
SECURITY, TO_OPERATIONAL = 0x00, 0x81
FIRST_KEYS = ("InitiatorName", "TargetName", "SessionType")


class Login(Session):
    """chap is a name and a secret, and then the target's. With halts, resume() answers CHAP."""

    def __init__(self, host: str, target: str, chap: tuple[str, ...] = (), algorithm: int = 5,
                 methods: str = "", source: str = "", address: str = "127.0.0.1",
                 more: dict[str, object] | None = None, halts: bool = False,
                 **options: Any) -> None:
        self.chap, self.algorithm, self.halts = chap, algorithm, halts
        self.methods = methods or ("CHAP,None" if chap else "")
        self.source, self.address, self.more = source, address, more or {}
        self.earlier: list[socket.socket] = []
        super().__init__(host, target, **options)

    def connect(self, connection: int) -> None:
        self.connection = connection
        self.keys |= self.more
        self.open(self.source)
        if not self.methods:
            self.negotiate(connection, self.keys)
            return
        first = {key: value for key, value in self.keys.items() if key.startswith(FIRST_KEYS)}
        header, answer = self.exchange(TO_OPERATIONAL, connection,
                                       first | {"AuthMethod": self.methods})
        self.challenge = {}
        if not header[1] & FINAL:
            self.challenge = self.exchange(SECURITY, connection, {"CHAP_A": self.algorithm})[1]
        if not self.halts:
            self.resume()

    def respond(self, number: int, secret: str, challenge: bytes) -> str:
        return "0x" + hashlib.new(HASHES[self.algorithm],
                                  bytes([number]) + secret.encode() + challenge).hexdigest()

    def resume(self) -> None:
        if self.challenge:
            self.answer_challenge()
        self.negotiate(self.connection, {key: value for key, value in self.keys.items()
                                         if not key.startswith(FIRST_KEYS)})

    def answer_challenge(self) -> None:
        own = os.urandom(16)
        keys: dict[str, object] = {"CHAP_N": self.chap[0], "CHAP_R": self.respond(
            int(self.challenge["CHAP_I"]), self.chap[1],
            bytes.fromhex(self.challenge["CHAP_C"][2:]))}
        if self.chap[2:]:
            keys |= {"CHAP_I": 7, "CHAP_C": f"0x{own.hex()}"}
        answer = self.exchange(TO_OPERATIONAL, self.connection, keys)[1]
        if self.chap[2:] and (answer.get("CHAP_N"), answer.get("CHAP_R")) != (
                self.chap[2], self.respond(7, self.chap[3], own)):
            self.close()
            raise ConnectionRefusedError("login status untrusted")

    def join(self, connection: int, chap: tuple[str, ...] = (), source: str = "") -> str:
        """Add a connection, which takes the commands from then on. Returns as attempt() does."""
        before = self.socket, self.incoming, self.status_sn
        self.chap, self.methods, self.source = chap, "CHAP,None" if chap else "", source
        try:
            self.connect(connection)
        except ConnectionRefusedError as error:
            self.socket, self.incoming, self.status_sn = before
            return str(error).split()[-1]
        before[1].close()
        self.earlier.append(before[0])
        return "in"

    def is_closed(self) -> bool:
        """Wait for the target to close the connection."""
        try:
            while self.socket.recv(4096):
                pass
        except ConnectionResetError:
            pass
        return True

    def unread(self) -> bytes:
        """The next byte, or none if the target closes the connection."""
        return self.incoming.read(1)

    def close(self) -> None:
        super().close()
        while self.earlier:
            self.earlier.pop().close()

    def ask(self, text: bytes, tag: int, transfer: int = NO_TAG) -> tuple[bytes, int | None]:
        """One part of a reply, and the transfer tag for the next."""
        self.send(TEXT, FINAL, bytes(8), tag, transfer, data=text)
        self.command_sn += 1
        header, data = self.receive()
        return data, int.from_bytes(header[20:24], "big") if header[1] & CONTINUE else None

    def continue_a_ping(self) -> None:
        """With a Text request, before the ping's answer is acknowledged."""
        tag = next(self.tags)
        self.send(NOP_OUT | IMMEDIATE, FINAL, bytes(8), tag, NO_TAG, data=b"ping")
        self.incoming.read(48 + 4)
        self.send(TEXT | IMMEDIATE, FINAL, bytes(8), tag, 1)

    def send_targets(self, which: str = "All") -> tuple[list[str], int]:
        """The lines of the reply, and how many parts it had."""
        tag, parts = next(self.tags), []
        data, transfer = self.ask(f"SendTargets={which}\0".encode(), tag)
        while transfer is not None:
            parts.append(data)
            data, transfer = self.ask(b"", tag, transfer)
        return b"".join([*parts, data]).decode().split("\0")[:-1], len(parts) + 1


def attempt(host: str, target: str, **options: Any) -> str:
    """Log in and out. Returns "in", or the status with which the target refused."""
    try:
        Login(host, target, **options).logout(wait=False)
    except ConnectionRefusedError as error:
        return str(error).split()[-1]
    return "in"


def discovery(host: str, part_size: int = 8192, **options: Any) -> Login:
    return Login(host, "none", more={"SessionType": "Discovery",
                                     "MaxRecvDataSegmentLength": part_size}, **options)


def discover(host: str, which: str = "All", **options: Any) -> tuple[list[str], int]:
    session = discovery(host, **options)
    reply = session.send_targets(which)
    session.logout(wait=False)
    return reply


def targets(host: str, **options: Any) -> list[str]:
    return [line.partition("=")[2] for line in discover(host, **options)[0]
            if line.startswith("TargetName=")]


class Crowd:
    """Logs in again and again, each time under a new ISID, and keeps the sessions."""

    def __init__(self, host: str, target: str, **options: Any) -> None:
        self.sessions: list[Login] = []
        self.tries, self.stopped = 0, False
        self.thread = threading.Thread(target=self.run, args=(host, target), kwargs=options)
        self.thread.start()

    def run(self, host: str, target: str, **options: Any) -> None:
        while not self.stopped:
            self.tries += 1
            try:
                self.sessions.append(Login(host, target, isid=self.tries, **options))
            except ConnectionError:
                time.sleep(0.01)
            while len(self.sessions) > 8:
                self.sessions.pop(0).close()

    def wait_for_tries(self, count: int) -> None:
        goal = self.tries + count
        while self.tries < goal and self.thread.is_alive():
            time.sleep(0.01)

    def stop(self) -> int:
        self.stopped = True
        self.thread.join()
        return self.tries
