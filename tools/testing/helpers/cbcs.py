"""CbCS on the wire, written from the proposal with Python's hmac, and not from the product."""

import hashlib
import hmac
import struct

MASTER = bytes(range(64))
WORKING = bytes(range(100, 132))
SHA256, SHA512 = 0x8003000C, 0x8003000E
NOSEC, CAPKEY = 0, 1
READ, WRITE, ATTR_READ, ATTR_WRITE, MANAGE = 0x80, 0x40, 0x20, 0x10, 0x08
ALL_FOUR = READ | WRITE | ATTR_READ | ATTR_WRITE
W_SECURITY = 0xC104
DENIED, BAD_WRAPPING = "05/24/00", "05/24/08"

CAPABILITIES, ATTRIBUTES, SERVER_SEED, CONTROLLED, TOKEN = 0x10, 0x11, 0x12, 0x13, 0x3F
SET_ATTRIBUTES, SET_KEY, CLIENT_SEED, CHANGE_MASTER = range(0x11, 0x15)
INVALIDATE, ATTACH, DETACH, UNITS = 0xD000, 0xF000, 0xF001, 0xF003
IDENTIFICATION = bytes.fromhex("12 01 83 0400 00")


def protect(name):
    return (f"protect {name}; set-master-key {name} {MASTER.hex()};"
            f"set-working-key {name} 1 {1:016x} {WORKING.hex()}")


def mac(algorithm, key, data):
    digest, size = {0xC: (hashlib.sha256, 16), 0xE: (hashlib.sha512, 32)}[algorithm & 0xFFFF]
    return hmac.new(key, data, digest).digest()[:size]


def flip(seed):
    return seed[:-1] + bytes([seed[-1] ^ 1])


def security_in(page, length=4096, protocol=7, flags=0):
    return struct.pack(">BBHBxI2x", 0xA2, protocol, page, flags, length)


def security_out(page, body=b""):
    data = struct.pack(">HH", page, len(body)) + body
    return struct.pack(">BBH2xI2x", 0xB5, 7, page, len(data)), data


def wrap(credential, cdb):
    return struct.pack(">BBH2x", 0x7E, 0x10, 124 + len(cdb)) + credential + cdb


def set_key(version, identifier, seed):
    return struct.pack(">xBQ20s", version, identifier, seed)


def counted(value):
    return struct.pack(">I", len(value)) + value


class Client:
    """A host at one LUN. It wraps or attaches the credentials that it is given."""

    def __init__(self, host, lun, wrapped=False):
        self.host, self.lun, self.wrapped = host, lun, wrapped
        self.identification = host.data(lun, IDENTIFICATION, 1024)
        assert self.identification[5:8] == b"\x03\0\x10"
        self.naa = self.identification[8:24]
        self.token = self.page_in(TOKEN)

    def credential(self, allow=READ | WRITE, key=WORKING, version=1, algorithm=SHA256,
                   method=CAPKEY, expiry=0, tag=0xFFFFFFFF, audit=b"", naa=None, form=1,
                   designator=(3, 16)):
        capability = struct.pack(">BBI6s20sB3xIBB16s", form << 4 | version, method, algorithm,
                                 expiry.to_bytes(6, "big"), audit, allow, tag, *designator,
                                 naa or self.naa)
        check = mac(algorithm, mac(algorithm, key, capability), self.token) if method else b""
        return capability + check.ljust(64, b"\0")

    def as_master(self, key=MASTER[:32], **fields):
        return self.credential(**{"allow": MANAGE, "key": key, "version": 0, "tag": 0, **fields})

    def attach(self, credential):
        return self.host.status(self.lun, *security_out(ATTACH, credential))

    def send(self, credential, cdb, out=b"", length=0):
        if credential and self.wrapped:
            cdb = wrap(credential, cdb)
        elif credential and (outcome := self.attach(credential)) != "good":
            return outcome, b""
        return self.host.send(self.lun, cdb, out, length)

    def page_in(self, page, credential=None):
        """The body, or the refusal."""
        outcome, data = self.send(credential, security_in(page), length=4096)
        if outcome != "good":
            return outcome
        assert struct.unpack(">HH", data[:4]) == (page, len(data) - 4)
        return data[4:]

    def page_out(self, page, body=b"", credential=None):
        return self.send(credential, *security_out(page, body))[0]

    def manage(self, page, body, **fields):
        return self.page_out(page, body, self.as_master(**fields))

    def attributes(self, **fields):
        """The method, the tag, and the identifiers that are set, by version."""
        body = self.page_in(ATTRIBUTES, self.as_master(**fields))
        method, tag, master, unused, *working = struct.unpack(">HI17Q", body[:142])
        assert (unused, body[148:]) == (0, b"\0\x20" + self.token)
        return method, tag, {at: it for at, it in enumerate([master, *working]) if it}


def reasons(lab):
    return {reason: int(count) for reason, count in lab.rows("refusals") if count != "0"}


def now(lab):
    return int(lab.machine.module("time").time() * 1000)
