"""The libFuzzer targets, which run on this machine. Each starts from well-formed inputs."""

import os
import re
import struct
import subprocess

import pytest

import cbcs
import r7
import scsi
from fleet import receive_credential
from rig.image import ROOT, TESTING, output

pytestmark = [pytest.mark.debug, pytest.mark.xdist_group("fuzz")]
FUZZ, BUILT = TESTING / "fuzz", ROOT / "build/fuzz"
UNITS = [b"\x60" + unit.to_bytes(15, "big") for unit in range(4)]
OUT, IN = 1 << 3, 2 << 3


def piece(data):
    return (bytes([len(data)]) if len(data) < 0xFD else
            bytes([0xFC + len(data) // 256, len(data) % 256])) + data


def capability(allow, version=1):
    return struct.pack(">BBI6s20sB3xIBB16s", 0x10 | version, 1, cbcs.SHA256, bytes(6), b"audit",
                       allow, 0, 3, 16, UNITS[2]) + bytes(64)


def cdbs():
    commands = [(IN, scsi.read(0), b""), (OUT, scsi.write(0), b"x"), (IN, scsi.INQUIRY, bytes(96)),
                (IN, scsi.report_luns(), b""),
                (IN, bytes.fromhex("a30c0000000000001000"), bytes(20)),
                (IN, bytes.fromhex("4d004600000000100000"), b""), (OUT, *scsi.copy(*UNITS[:2])),
                (OUT, scsi.access_out(scsi.ENROLL, 24), bytes(24)),
                (IN | 7, cbcs.security_in(cbcs.TOKEN), b""), (IN, scsi.access_in(0x18), b"")]
    return [bytes([choice]) + cdb.ljust(16, b"\0") + piece(data) for choice, cdb, data in commands]


def lists():
    acl = scsi.manage_acl(scsi.ace("iqn.h2", scsi.luacd(5, 1, 0xF0)), scsi.ace(scsi.ID_1, code=1),
                          scsi.ace(scsi.iscsi_id("iqn.h3", 7), scsi.luacd(0, 0)),
                          scsi.page(2, bytes(8)), scsi.page(3), generation=0)
    token = b"\1\4" + piece(b"")
    clash = r7.manage_acl(r7.page(r7.GRANT, "iqn.h2", 3, 1), r7.page(r7.REVOKE, "iqn.h0", 1),
                          r7.page(r7.GRANT_ALL, "x" * 255), r7.page(r7.REVOKE_ALL, "iqn.h1"),
                          r7.page(r7.GRANT, b"\2" + bytes(7) + bytes(range(16)), 0, 0),
                          scsi.page(4, bytes(8)), scsi.page(5))
    return [b"\4\x20" + piece(clash) + b"\x10\x22" + piece(bytes(24)) + b"\5\x22\4\0\2\1\0"
            + b"\5\x20\0\5\x24\4\0\5\0\x08\5\x23\4\0\2\0\0",
            *(bytes([4, 0x20 | action]) + piece(r7.keyed(bytes(8))) for action in (1, 4)),
            b"\4\0" + piece(acl) + b"\5\0\0", b"\x10\2" + piece(bytes(24)), b"\0\x18\4\0\0\0\7",
            *(bytes([4, action]) + piece(scsi.keyed(1)) for action in (1, 4, 5, 6)),
            *(token + b"\x10\x09" + piece(value.to_bytes(8, "big") + scsi.lun(9))
              + b"\x12\0" + piece(scsi.copy(value.to_bytes(8, "big"), UNITS[0])[1])
              for value in range(4, 9)),
            b"\2\0" + piece(scsi.copy(*UNITS[:2])[1]),
            b"\3\0" + piece(scsi.register(1, 8, scsi.iscsi_id("iqn.h0"))[1])]


def credentials():
    value = cbcs.counted(bytes(4))
    return [bytes([choice]) + piece(data) + more for choice, data, more in (
        (0, capability(cbcs.READ), b""), (2, capability(cbcs.ALL_FOUR), b""),
        (1, cbcs.wrap(capability(cbcs.READ), scsi.read(0)), b""),
        (3, cbcs.wrap(capability(cbcs.READ), scsi.read(0)), b""),
        (0xA4, struct.pack(">HI", 1, 5), b""), (0xB4, cbcs.set_key(2, 9, bytes(20)), b""),
        (0xC4, b"\0\x0e" + value, b"\x34\0\xd4" + piece(struct.pack(">Q", 9) + 2 * value)))]


def names():
    return [scsi.iscsi_id("iqn.a"), scsi.iscsi_id("iqn.a", 5), bytes(8) + bytes(range(16)),
            r7.iscsi_id("iqn.a"), r7.iscsi_id("x" * 255), b"\3" + bytes(7) + bytes(range(16)),
            bytes(8) + scsi.iscsi_id("iqn.a") + bytes(24), b"iqn.a%20b,i,0x000000000001",
            b"21:00:00:24:ff:31:4c:48", b"iscsi/iqn.a/1", b"\5iqn.a!000000000001"]


def states():
    return [*(file.read_bytes() for file in TESTING.glob("fixtures/*.state")),
            b"grant iqn.h2 0=fileio/d1:ro; revoke iqn.h0 1; release iqn.h0; force; flush",
            b"set monitor 1; set lockout 5; clear-log conflicts; remove-port iscsi/iqn.store/1",
            b"report; grant-disk iqn.h2 d1 take; grant-new iqn.h2 7=d0:ro; prune",
            b"revoke-disk iqn.h0 d1 if-granted release; grant-disk iqn.h0 d2:ro exclusive",
            b"restrict iqn.h0 from=::1,10.0.0.0/8 via=iscsi/*; admit iqn.h2 1; logout iqn.h0",
            b"set-chap iqn.h0 u x adopted; set-chap iqn.h0 u 0123456789ab keep-old",
            b"set-tag d2 00000001; invalidate-key d2 1; unsaved", b"unprotect d2; destroy"]


def requests():
    answer = b"\x10\0\0\x50\0\x3a" + capability(cbcs.READ)[:58] + cbcs.counted(bytes(16))
    return [receive_credential(UNITS[0]), b"\0\0\0" + bytes([len(answer)]) + answer, b"[::1]:7"]


def reports():
    """The first ones after the answers by which a client knows a protected unit."""
    opening = (piece(bytes(5) + b"\4" + bytes(30)) + piece(b"\0\x83\0\x14\1\3\0\x10" + UNITS[0])
               + piece(struct.pack(">HH", cbcs.TOKEN, 32) + bytes(32)))
    units = b"".join(scsi.lun(1) + UNITS[1] + struct.pack(">HH", 4, len(port)) + b"disk" + port
                     for port in (b"", b"iscsi/iqn.a/1"))
    path = bytes(20) + scsi.lun(1) + bytes(8) + UNITS[1]
    # Whole, and shorter than they claim to be.
    return [seed for more in (0, 28, 32) for seed in (
        b"\0" + opening + piece(struct.pack(">HHI", 0xF003, 0, len(units) + more) + units),
        b"\1" + piece(struct.pack(">I", len(path) + more) + path))]


def documents():
    texts = [file.read_text() for file in (*ROOT.glob("tools/examples/*policy.json"),
                                           TESTING / "fixtures/keys-1.json")]
    texts.append('{"groups": {"g": ["iqn.b"]}, "logins": {"allow": "granted", "rules": ['
                 '{"groups": ["g"], "from": "::1", "via": ["iscsi/*"], "admit": true},'
                 '{"hosts": ["iqn.a"], "chap": {"user": "u", "secret": "0123456789ab"}}]}}')
    return [text.encode(encoding) for text in texts for encoding in ("utf-8", "utf-16")]


SEEDS = {"cdb": cdbs, "list": lists, "credential": credentials, "transport_id": names,
         "state": states, "request": requests, "document": documents, "report": reports}


@pytest.mark.parametrize("name", [file.stem[5:] for file in sorted(FUZZ.glob("fuzz_*.c"))])
def test_fuzzing(name, request, tmp_path):
    output("make", "-s", "-C", FUZZ, f"-j{os.cpu_count()}", BUILT / name)
    findings = [file.read_bytes() for file in FUZZ.glob(f"findings/{name}-*")]
    for number, seed in enumerate([*SEEDS[name](), *findings]):
        (tmp_path / str(number)).write_bytes(seed)
    seconds = request.config.getoption("fuzz_seconds")
    done = subprocess.run(
        [BUILT / name, f"-max_total_time={seconds}" if seconds else "-runs=3000", "-max_len=4096",
         f"-seed={request.config.getoption('seed')}", "-timeout=60",
         f"-artifact_prefix={BUILT}/{name}-", tmp_path],
        capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr[-5000:]
    runs, edges = re.search(r"#(\d+)\s+DONE +cov: (\d+)", done.stderr).groups()
    print(f"{name}: {runs} runs, {edges} edges")
