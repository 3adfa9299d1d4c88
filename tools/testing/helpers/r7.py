"""Commands and parameter lists from the tables of T10 99-245r7, and not from the product."""

import struct

from scsi import KEY, lun

REPORT_ACL, REPORT_UNITS, REPORT_LOG, CLEAR_LOG, MANAGE_TIMER, REQUEST_TOKEN = range(6)
(MANAGE_ACL, DISABLE, ENROLL, CANCEL, OVERRIDE, REVOKE_TOKEN, REVOKE_ALL_TOKENS, ASSIGN,
 RELEASE) = range(9)
GRANT, REVOKE, GRANT_ALL, REVOKE_ALL, REVOKE_TOKENS, REVOKE_EVERY_TOKEN = range(6)
NO_RIGHTS, ENROLLED_OTHERWISE, BAD_LU, BAD_TOKEN, CLASH, LOCKOUT = (
    "05/20/02", "05/20/04", "05/20/05", "05/20/06", "01/20/07", "05/20/08")


def iscsi_id(name):
    """Table 40 of the TransportID proposal."""
    named = b"\5\0\0\0" + name.encode() + b"\0"
    return named.ljust(max(24, len(named) + -len(named) % 4), b"\0")


def pairs(*numbers):
    return b"".join(map(lun, numbers))


def page(code, who, *luns):
    """Table 26. who is an iSCSI name, a TransportID or the 16 bytes of an AccessID."""
    identifier = iscsi_id(who) if isinstance(who, str) else who.ljust(24, b"\0")
    body = struct.pack(">xBH", isinstance(who, str) or len(who) != 16, len(identifier))
    body += identifier + pairs(*luns)
    return struct.pack(">BxH", code, len(body)) + body


def manage_acl(*pages, key=KEY, new_key=KEY, generation=1, flush=False):
    """Table 24."""
    return struct.pack(">8s8sxB2xI", key, new_key, flush << 7, generation) + b"".join(pages)


def access_in(action, field=KEY, value=0, length=4096):
    """Table 5. The allocation lengths here fit in its last two bytes."""
    return struct.pack(">BB8sHH2x", 0x86, action, field, value, length)


def keyed(key):
    """Table 28."""
    return bytes(4) + key


def ask(host, action, field=KEY, value=0, length=4096):
    """The data, or the refusal."""
    outcome, data = host.send(0, access_in(action, field, value, length), length=length)
    return data if outcome == "good" else outcome


def manage(host, *pages, **header):
    return host.access_out(MANAGE_ACL, manage_acl(*pages, **header))


def token(host, number):
    return ask(host, REQUEST_TOKEN, lun(number), length=8)


def assign(host, value, number):
    return host.access_out(ASSIGN, value + lun(number))
