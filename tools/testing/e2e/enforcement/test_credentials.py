"""What a protected unit does with credentials, attached and wrapped."""

import re
import struct

import pytest

import cbcs
import scsi
from cbcs import (ALL_FOUR, ATTR_READ, ATTR_WRITE, BAD_WRAPPING, DENIED, MANAGE, NOSEC, READ, WRITE,
                  Client, reasons, wrap)
from lab import DB, MAIN, PORT, WEB

BLOCK = b"written".ljust(512, b"\0")
both_ways = pytest.mark.parametrize("wrapped", [False, True], ids=["attached", "wrapped"])


def write(client, credential):
    return client.send(credential, scsi.write(1), BLOCK)[0]


@both_ways
@pytest.mark.parametrize("algorithm", [cbcs.SHA256, cbcs.SHA512], ids=["sha256", "sha512"])
def test_a_credential_opens_its_unit(protected, wrapped, algorithm):
    web = protected.host(WEB)
    assert [web.data(lun, scsi.INQUIRY, 96)[5] & 4 for lun in (0, 2, cbcs.W_SECURITY)] == [4, 0, 4]
    assert (web.disk_at(0), web.write(0, "no"), web.disk_at(2)) == (DENIED, DENIED, "c")

    client = Client(web, 0, wrapped)
    credential = client.credential(algorithm=algorithm, expiry=cbcs.now(protected) + 600_000)
    data = bytes(range(256)) * 256
    assert client.send(credential, scsi.write(1, 128), data)[0] == "good"
    assert client.send(credential, scsi.read(1, 128), length=len(data)) == ("good", data)
    assert (web.disk_at(0), web.disk_at(1)) == (DENIED if wrapped else "a", DENIED)
    assert protected.host(WEB, isid=2).disk_at(0) == DENIED


@both_ways
def test_each_single_bit_change_is_refused(protected, wrapped):
    client = Client(protected.host(WEB).settle(), 0, wrapped)
    good = client.credential(algorithm=cbcs.SHA512)
    assert client.send(good, scsi.read(0), length=512)[0] == "good"
    client.page_out(cbcs.DETACH)

    changed = [(int.from_bytes(good, "big") ^ 1 << bit).to_bytes(122, "big") for bit in range(976)]
    commands = [(wrap(it, scsi.write(1)), BLOCK, 0) if wrapped else
                (*cbcs.security_out(cbcs.ATTACH, it), 0) for it in changed]
    assert client.host.outcomes(0, commands) == [DENIED] * 976
    assert (client.host.write(0, "no"), protected.text_on("a")) == (DENIED, "")


@both_ways
def test_each_validation_step_has_its_reason_and_its_turn(protected, wrapped):
    client = Client(protected.host(WEB).settle(), 0, wrapped)
    faults = [("wrong-method", {"method": NOSEC}), ("retired-key", {"version": 2}),
              ("bad-signature", {"key": b"another"}), ("bad-capability", {"form": 2}),
              ("expired", {"expiry": cbcs.now(protected) - 1}),
              ("wrong-unit", {"naa": protected.naa("b")}), ("revoked", {"tag": 7}),
              ("no-permission", {"allow": READ})]
    for first in range(len(faults)):
        fields = {name: value for _, fault in faults[first:] for name, value in fault.items()}
        assert write(client, client.credential(**fields)) == DENIED
        assert reasons(protected) == {reason: 1 for reason, _ in faults[:first + 1]}

    other = Client(protected.host(WEB, isid=2), 0)
    assert other.token != client.token and write(client, other.credential()) == DENIED
    assert write(client, client.as_master(allow=0xFF)) == DENIED
    assert protected.text_on("a") == ""
    assert write(client, client.credential(tag=0)) == "good"


@pytest.mark.parametrize("designator", [(2, 16), (3, 8), (3, 17)])
def test_a_capability_names_its_unit_by_a_whole_naa_name(protected, designator):
    client = Client(protected.host(WEB).settle(), 0)
    assert write(client, client.credential(designator=designator)) == DENIED
    assert reasons(protected) == {"wrong-unit": 1}


def test_a_command_that_needs_no_credential_is_refused_with_a_bad_one(protected):
    client = Client(protected.host(WEB).settle(), 0, True)
    assert [client.send(client.credential(**fields), bytes(6))[0]
            for fields in ({"allow": 0}, {"key": b"another"})] == ["good", DENIED]


def test_the_wire_does_not_tell_why(protected):
    web = protected.host(WEB).settle()
    client, log_page = Client(web, 0, True), bytes.fromhex("4d 00 46 00 00 0000 0400 00")
    before = web.data(2, log_page, 1024)
    senses = {client.send(client.credential(**fields), scsi.read(0), length=512)
              for fields in ({"tag": 7}, {"key": b"another"}, {"expiry": 1}, {"allow": 0})}
    assert len(senses) == 1 and web.data(2, log_page, 1024) == before


@both_ways
@pytest.mark.parametrize("statement, reason", [
    ("set-tag a 00000007", "revoked"), ("invalidate-key a 1", "retired-key"),
    (f"set-working-key a 1 {2:016x} {'11' * 32}", None), (f"set-master-key a {'22' * 64}", None),
], ids=["tag", "invalidated", "replaced", "master"])
def test_a_stream_computes_no_hmac_and_a_revocation_stops_it(protected, wrapped, statement, reason):
    client = Client(protected.host(WEB).settle(), 0, wrapped)
    credential = client.credential()
    assert write(client, credential) == "good"
    cdb = wrap(credential, scsi.read(0)) if wrapped else scsi.read(0)
    assert client.host.outcomes(0, [(cdb, b"", 512)] * 20) == ["good"] * 20
    assert protected.read(f"{MAIN}/verifications") == "1\n"

    protected.control(statement)
    assert client.host.status(0, cdb, length=512) == DENIED
    assert not reason or reasons(protected) == {reason: 1}


def test_an_attached_credential_expires_by_the_clock(protected, clock):
    client = Client(protected.host(WEB), 0)
    expiry = cbcs.now(protected) + 3_600_000
    assert write(client, client.credential(expiry=expiry, audit=b"job 7")) == "good"
    row = [f"{WEB},i,0x000000000001", PORT, f"naa.{client.naa.hex()}", "fileio/a", "read,write",
           "1", "ffffffff", str(expiry), b"job 7".ljust(20, b"\0").hex()]
    assert protected.rows("credentials") == [row + ["ok"]]

    clock(minutes=61)
    assert (client.host.disk_at(0), protected.rows("credentials")) == (DENIED, [row + ["expired"]])


def test_a_flood_leaves_other_hosts_alone(protected):
    web, db = (Client(protected.host(name).settle(), 0, True) for name in (WEB, DB))
    assert write(web, web.credential()) == "good"
    protected.check_kernel()
    flood = [(wrap(db.credential(key=key, audit=b"%d" % number), scsi.read(0)), b"", 512)
             for number in range(150) for key in (cbcs.WORKING, b"another")]
    assert db.host.outcomes(0, flood) == ["good", DENIED] * 150
    for number in range(10):
        assert db.attach(db.credential(audit=b"%d" % number)) == "good"

    verifications = protected.read(f"{MAIN}/verifications")
    assert write(web, web.credential()) == "good"
    assert protected.read(f"{MAIN}/verifications") == verifications
    assert len(protected.rows("credentials")) == 4
    # On a busy host the guest remarks on its clocks.
    assert not [line for line in protected.system.new_kernel_messages().splitlines()
                if not re.match("clocksource|hrtimer|sched|tsc", line, re.I)]


@both_ways
def test_nosec(protected, wrapped):
    protected.control("set-method a nosec")
    client = Client(protected.host(WEB), 0, wrapped)
    assert client.host.disk_at(0) == DENIED
    for fields in ({"allow": READ}, {"tag": 7}, {"expiry": 1}, {"naa": protected.naa("b")}):
        assert write(client, client.credential(method=NOSEC, **fields)) == DENIED
    assert write(client, client.credential(method=NOSEC, version=0)) == "good"
    assert write(client, client.credential(key=b"not checked")) == "good"

    body = struct.pack(">HI", cbcs.CAPKEY, 0)
    assert client.manage(cbcs.SET_ATTRIBUTES, body, method=NOSEC) == DENIED
    assert client.manage(cbcs.SET_ATTRIBUTES, body, key=b"another") == DENIED
    assert client.manage(cbcs.SET_ATTRIBUTES, body) == "good"
    assert client.host.disk_at(0) == DENIED


NEEDS = {
    0: "00 03 12 1a 25 5a 95 a0 9e10 a30a a30c",
    READ: "08 28 a8 88 2f af 8f 34 90 3e 01 0b 2b 2d 38 52 9e11 9e12 7f09 7f0a 7f12",
    WRITE: "0a 2a aa 8a 2e ae 8e 41 93 42 35 91 9a 9c 3f 3d 2c ac 94 9f11 9f12 "
           "7f0b 7f0c 7f0d 7f0f 7f10 7f11",
    READ | WRITE: "89 8b 50 51",
    ATTR_READ: "4d 5e 84 1c 8c 37 b7 29 9e13 9e16 9e17 a305 a30b a30d a30e a30f a310 ab01",
    ATTR_READ | READ: "3c 9b",
    ATTR_WRITE: "15 55 4c 8d 5f 16 17 56 57 1b 1e a406 a40a a40b a40e a40f",
}
TABLE = {code: needs for needs, codes in NEEDS.items() for code in codes.split()}
# These have tests of their own.
ELSEWHERE = {"7e", "83", "86", "87", "a2", "b5"}


def cdb_of(code):
    opcode, action = bytes.fromhex(code).ljust(2, b"\0")
    if opcode == 0x7F:
        return struct.pack(">B6xBH22x", opcode, 24, action)
    return bytes([opcode, action]).ljust((6, 10, 10, 12, 16, 12, 10, 10)[opcode >> 5], b"\0")


@pytest.mark.parametrize("missing", [READ, WRITE, ATTR_READ, ATTR_WRITE])
@both_ways
def test_every_opcode_needs_its_permissions(protected, wrapped, missing):
    client = Client(protected.host(WEB).settle(), 0, wrapped)
    credential = client.credential(allow=(ALL_FOUR | MANAGE) & ~missing)
    assert wrapped or client.attach(credential) == "good"
    codes = sorted(({f"{opcode:02x}" for opcode in range(256)} | set(TABLE)) - ELSEWHERE)
    disk = protected.lio.read_disk("a", 0, 8192)

    def send(chosen):
        cdbs = [wrap(credential, cdb_of(code)) if wrapped else cdb_of(code) for code in chosen]
        return client.host.outcomes(0, [(cdb, b"", 0) for cdb in cdbs])

    # RELEASE is for readers too, and only one permission is missing.
    refused = [code for code in codes
               if TABLE.get(code, ALL_FOUR) & missing and code not in ("17", "57")]
    assert send(refused) == [DENIED] * len(refused)
    assert protected.lio.read_disk("a", 0, 8192) == disk
    # LIO has its own objections to these empty commands, so only the count tells.
    send(code for code in codes if code not in refused)
    assert reasons(protected)["no-permission"] == len(refused)


def test_that_table_has_every_command_that_lio_reports(target):
    if target.machine.image.name == "6.1":
        pytest.skip("this LIO lacks REPORT SUPPORTED OPERATION CODES")
    rows = target.host(WEB).settle().data(0, bytes.fromhex("a3 0c 00 00 0000 00001000 0000"), 4096)
    reported = {f"{opcode:02x}" + (f"{action:02x}" if flags & 1 else "")
                for opcode, action, flags in struct.iter_unpack(">BxHxB2x", rows[4:])}
    known = set(TABLE) | ELSEWHERE
    assert {"28", "9e10"} <= reported
    assert {code for code in reported if not {code, code[:2]} & known} == set()


def test_the_controlled_commands_page_is_that_table(protected):
    client = Client(protected.host(WEB), 0)
    assert client.page_in(cbcs.CONTROLLED, client.credential(allow=ALL_FOUR)) == DENIED
    listed = {(opcode, action): needs for opcode, action, needs in struct.iter_unpack(
        ">BxHB3x", client.page_in(cbcs.CONTROLLED, client.credential(allow=MANAGE)))}
    for code, needs in {**TABLE, "04": ALL_FOUR, "9e18": ALL_FOUR, "b5": MANAGE, "87": 0}.items():
        assert listed.get(tuple(bytes.fromhex(code).ljust(2, b"\0")), 0) == needs, code


def test_the_data_direction_is_no_way_around(protected):
    client = Client(protected.host(WEB).settle(), 0, True)
    assert client.send(client.credential(allow=READ), scsi.read(1), BLOCK)[0] == DENIED
    assert client.send(client.credential(allow=WRITE), scsi.write(0), length=512)[0] == DENIED
    assert protected.text_on("a") == ""


def test_malformed_wrappings(protected):
    client = Client(protected.host(WEB).settle(), 0)
    good = wrap(client.credential(), scsi.write(1))

    def with_count(count, cdb=good):
        return cdb[:2] + count.to_bytes(2, "big") + cdb[4:]

    bad = [good[:size] for size in range(12, len(good))]
    bad += [with_count(count) for count in (0, 123, 124, 133, 135, 160, 1000, 65535)]
    bad += [with_count(138, good + bytes(4)), with_count(135, good + b"\1"),
            with_count(896, good + bytes(762)), good[:1] + b"\x11" + good[2:],
            good[:4] + b"\x10" + good[5:], wrap(good[6:128], b"\x7e" + bytes(11)),
            wrap(good[6:128], struct.pack(">B6xB32x", 0x7F, 32))]
    assert client.host.outcomes(0, [(cdb, BLOCK, 0) for cdb in bad]) == [BAD_WRAPPING] * len(bad)
    assert client.host.status(2, good, BLOCK) == "05/20/00"
    assert (protected.text_on("a"), protected.text_on("c")) == ("", "")

    receive_credential = struct.pack(">B6xBH22x", 0x7F, 24, 0x1800)
    assert client.send(client.credential(allow=0xFF), receive_credential)[0] == DENIED
    assert client.host.status(0, with_count(137, good + bytes(3)), BLOCK) == "good"


def test_attaching_on_tcm_loop(protected):
    device = protected.loop("naa.5001405000000001", "naa.5001405000000002").sg(0)
    assert protected.sg_raw(device, "7e 10 00 1c" + "00" * 28)[0] == BAD_WRAPPING
    assert protected.sg_raw(device, scsi.read(0).hex(), length=512)[0] == DENIED
    key = protected.secret_file("key", cbcs.WORKING)
    protected.cli(f"cbcs issue main a --working-key-file {key} --allow read --expires 1h",
                  "--credential-file", "/run/home/credential")
    protected.cli(f"cbcs attach {device} --credential-file /run/home/credential")
    assert protected.sg_raw(device, scsi.read(0).hex(), length=512)[1][:4] == "6100"


def test_cbcs_comes_after_the_lun_map(protected):
    protected.lio.add_acl(PORT, DB, {0: 0}, read_only=(0,))
    protected.control(f"grant {WEB} 5=a:ro; grant {DB} 6=a")
    for host, lun in (protected.host(WEB), 5), (protected.host(DB), 6):
        assert host.status(1, cbcs.security_in(cbcs.TOKEN), length=64) == scsi.UNMAPPED
        client = Client(host, lun)
        assert (write(client, client.credential()), host.disk_at(lun)) == (scsi.PROTECTED, "a")


def test_attach_at_the_well_known_unit_and_detach(protected):
    web = protected.host(WEB)
    well_known, a, b = Client(web, cbcs.W_SECURITY), Client(web, 0), Client(web, 1)
    assert well_known.token == a.token
    assert well_known.attach(a.credential(naa=protected.naa("c"))) == DENIED
    assert [well_known.attach(it.credential()) for it in (a, b)] == ["good", "good"]
    assert (a.page_out(cbcs.DETACH), web.disk_at(0), web.disk_at(1)) == ("good", DENIED, "b")


def test_a_reservation_blocks_no_security_command(protected):
    holder, other = (Client(protected.host(name), 0) for name in (WEB, DB))
    assert holder.send(holder.credential(allow=ATTR_WRITE), cdb_of("16"))[0] == "good"
    assert write(other, other.credential()) == scsi.CONFLICT
    assert other.manage(cbcs.SET_ATTRIBUTES, struct.pack(">HI", 0xFFFF, 7)) == "good"


@pytest.mark.parametrize("mapped", [False, True], ids=["disabled", "enabled"])
def test_extended_copy_needs_both_credentials(protected, mapped):
    if mapped:
        protected.control(f"grant {WEB} all")
    web = protected.host(WEB).settle()
    a, b = Client(web, 0), Client(web, 1)

    def copy(lun, source, destination):
        return web.status(lun, *scsi.copy(protected.naa(source), protected.naa(destination)))

    assert {copy(2, "a", "c"), copy(0, "a", "c"), copy(2, "c", "b"), copy(1, "c", "b")} == {DENIED}
    a.attach(a.credential(allow=READ))
    b.attach(b.credential(allow=READ))
    assert {copy(0, "a", "b"), copy(2, "c", "a")} == {DENIED}
    assert [protected.text_on(name) for name in "abc"] == ["", "", ""]

    b.attach(b.credential(allow=WRITE))
    assert (copy(0, "a", "b"), copy(2, "a", "c")) == ("good", "good")
    assert [protected.text_on(name) for name in "abc"] == ["", "a", "a"]


def test_a_reset_needs_a_credential_and_ends_them_all(protected):
    web, db = (Client(protected.host(name).settle(), 0) for name in (WEB, DB))
    web.attach(web.credential())
    db.attach(db.credential(allow=READ))
    assert [db.host.manage(scsi.LUN_RESET, lun) for lun in (0, 2)] == [scsi.COMPLETE] * 2
    assert (web.host.ready(0), web.host.disk_at(0)) == ("good", "a")

    db.attach(db.credential(allow=WRITE))
    assert db.host.manage(scsi.LUN_RESET, 0) == scsi.COMPLETE
    assert (web.host.disk_at(0), web.attach(web.credential())) == (DENIED, DENIED)
    assert web.page_in(cbcs.TOKEN) != web.token


def test_a_reset_cannot_be_parked_until_after_a_revocation(protected):
    web = Client(protected.host(WEB).settle(), 0)
    web.attach(web.credential())
    other = protected.host(DB).settle()
    web.host.park_reset(0)
    assert (web.host.managed(), other.ready(0)) == (scsi.REJECTED, "good")


def test_a_port_without_a_lun_0_can_still_be_scanned(protected):
    protected.lio.remove_lun(PORT, 0)
    web = protected.host(WEB)
    assert (web.status(0, scsi.INQUIRY, length=96), web.luns()) == ("good", [1, 2])


def test_a_new_login_has_a_new_token(protected):
    old = Client(protected.host(WEB), 0)
    assert old.attach(old.credential()) == "good"
    new = Client(protected.host(WEB), 0)
    assert (new.host.disk_at(0), new.attach(old.credential())) == (DENIED, DENIED)


def test_an_unguarded_port_is_refused_or_reported(protected):
    other = "iscsi/iqn.2026-01.org.example:other/1"
    protected.lio.add_iscsi_port(other, 3261)
    protected.lio.add_lun(other, 2, "c")
    assert "unguarded port" in protected.cli("cbcs enable main c", status=5).err

    protected.lio.add_lun(other, 0, "a")
    assert f"naa.{protected.naa('a').hex()} is open to all through unguarded port {other}" \
        in protected.run("dmesg").out
    assert "a is open to all" in protected.cli("cbcs status main").err
    protected.cli(f"set main --add-port {other}")
    assert not protected.cli("cbcs status main").err
    protected.cli(f"set main --remove-port {other}", status=5)
