"""Commands and parameter lists, written from the standard and not from the product's headers."""

import struct

KEY = bytes.fromhex("1122334455667788")
WRONG_KEY = bytes.fromhex("0badc0de0badc0de")
ID_1 = bytes.fromhex("a1" * 16)
ID_2 = bytes.fromhex("b2" * 16)
W_REPORT_LUNS, W_ACCESS_CONTROLS = 0xC101, 0xC102

REPORT_ACL, REPORT_UNITS, REPORT_LOG, REPORT_TIMER, REQUEST_TOKEN = range(5)
(MANAGE_ACL, DISABLE, ENROLL, CANCEL, CLEAR_LOG, MANAGE_TIMER, OVERRIDE, REVOKE_TOKEN,
 REVOKE_ALL_TOKENS, ASSIGN, RELEASE) = range(11)
OVERRIDES, INVALID_KEYS, CONFLICTS = range(3)
ABORT_TASK, ABORT_TASK_SET, CLEAR_TASK_SET, LUN_RESET, TARGET_RESET = 1, 2, 4, 5, 6
COMPLETE, NO_SUCH_TASK, NOT_SUPPORTED, REJECTED = 0, 1, 5, 255

UNMAPPED, PROTECTED, LUNS_CHANGED, PENDING = "05/25/00", "07/27/00", "06/3f/0e", "05/20/01"
BAD_CDB, BAD_LIST, BAD_LENGTH, BAD_KEY = "05/24/00", "05/26/00", "05/1a/00", "05/20/03"
BAD_LU, BAD_TOKEN, NO_RESOURCES, NOT_READY = "05/20/09", "05/20/0a", "05/55/05", "02/04/01"
CONFLICT = "status 18"

TEST_UNIT_READY = bytes(6)
INQUIRY = bytes.fromhex("12 00 00 0060 00")
REQUEST_SENSE = bytes.fromhex("03 00 00 00 12 00")


def lun(number):
    return struct.pack(">H6x", number)


def read(block, count=1):
    return struct.pack(">BxIxHx", 0x28, block, count)


def write(block, count=1):
    return struct.pack(">BxIxHx", 0x2A, block, count)


def report_luns(select=0, length=4096):
    return struct.pack(">BxB3xI2x", 0xA0, select, length)


def access_in(action, field=KEY, length=65535):
    return struct.pack(">BB8sI2x", 0x86, action, field, length)


def report_log(portion, key=KEY, length=65535):
    return struct.pack(">BB8sBxH2x", 0x86, REPORT_LOG, key, portion, length)


def access_out(action, length):
    return struct.pack(">BB8xI2x", 0x87, action, length)


def keyed(value=0, key=KEY):
    return struct.pack(">2xH8s", value, key)


def iscsi_id(name, isid=None):
    text = name.encode() + (b"" if isid is None else b",i,0x%012x" % isid) + b"\0"
    text = text.ljust(max(20, len(text) + -len(text) % 4), b"\0")
    return struct.pack(">BxH", 0x05 if isid is None else 0x45, len(text)) + text


def luacd(number, default, mode=0):
    return struct.pack(">B3x", mode) + lun(number) + lun(default)


def page(code, body=b""):
    return struct.pack(">BxH", code, len(body)) + body


def ace(who, *luacds, code=0, nocncl=False):
    """who is an iSCSI name, a TransportID or the 16 bytes of an AccessID."""
    identifier = iscsi_id(who) if isinstance(who, str) else who.ljust(24, b"\0")
    header = struct.pack(">BBH", nocncl << 7, len(who) != 16 or isinstance(who, str),
                         len(identifier))
    return page(code, header + identifier + b"".join(luacds))


def manage_acl(*pages, key=KEY, new_key=KEY, generation=1, flush=False):
    return struct.pack(">4x8s8sxB2xI", key, new_key, flush << 7, generation) + b"".join(pages)


def records(log, tail_size):
    """A log portion's counter, and each record as (bytes 2 and 3, TransportID, the rest)."""
    assert int.from_bytes(log[:4], "big") == len(log) - 4
    found, at = [], 8
    while at < len(log):
        end = at + 8 + 24 + int.from_bytes(log[at:at + 2], "big")
        found.append((log[at + 2:at + 4], log[at + 8:end], log[end:end + tail_size]))
        at = end + tail_size
    assert at == len(log)
    return int.from_bytes(log[6:8], "big"), found


def cscd(name):
    """For an NAA name, or for a proxy token."""
    if len(name) == 8:
        return struct.pack(">BB2x8s17x3s", 0xE0, 0x40, name, (512).to_bytes(3, "big"))
    return struct.pack(">B3xBBxB16s5x3s", 0xE4, 1, 3, 16, name, (512).to_bytes(3, "big"))


def copy(source, destination):
    """The CDB and the list that copy block 0 of the source to block 1 of the destination."""
    segment = struct.pack(">BxHHH2xHQQ", 0x02, 0x18, 0, 1, 1, 0, 1)
    data = struct.pack(">xBH4xII", 0x18, 64, 28, 0) + cscd(source) + cscd(destination) + segment
    return struct.pack(">B9xI2x", 0x83, len(data)), data


def reserve_out(action, data, kind=0):
    return struct.pack(">BBB2xIx", 0x5F, action, kind, len(data)), data


def register(key, flags=0, names=b""):
    tail = struct.pack(">I", len(names)) + names if names else b""
    return reserve_out(0, struct.pack(">QQ4xB3x", 0, key, flags) + tail)
