"""99-245r7's MANAGE ACL and its reports, and the TransportID proposal's identifiers."""

import pytest

import r7
import scsi
from lab import DB, MAIN, PORT, STRANGER, WEB
from r7 import GRANT, GRANT_ALL, REVOKE, REVOKE_ALL, ask, manage, page
from scsi import BAD_CDB, BAD_KEY, BAD_LENGTH, BAD_LIST, ID_1, WRONG_KEY

WEB_ID = "05000000" + WEB.encode().hex() + "00"
WWPN = bytes.fromhex("21000024ff314c48")


def fcp(valid, associator=bytes(4), port=WWPN, node=bytes(8)):
    """Table 29."""
    return bytes([valid, 0, 0, 0]) + associator + port + node


def test_the_tables_own_bytes_with_sg_raw(proposed):
    device = proposed.login(DB).sg(scsi.W_ACCESS_CONTROLS)
    granted = f"00 00 0034  00 01 0020 {WEB_ID}  0007000000000000 0001000000000000"
    assert proposed.sg_raw(device, "87 00 0000000000000000 00000050 00 00",
                           f"1122334455667788 8877665544332211 00 00 0000 00000001 {granted}")[0] \
        == "good"
    assert proposed.host(WEB).disk_at(7) == "b"

    def report(action, length):
        return proposed.sg_raw(device, f"86 {action} 8877665544332211 {length:08x} 00 00",
                               length=length)

    assert report("00", 256) == ("good", f"0000003c 00000001 {granted}".replace(" ", ""))
    assert report("00", 8) == ("good", "0000003c00000001")
    unit = ("00 00 0058 0000000000000000 00 14 00 00 01030010" + proposed.naa("a").hex()
            + "00" * 44 + "0000000000001fff 00000200")
    assert report("01", 112) == (
        "good", f"00000124 00000003 3fff000000000000 00000001 {unit}".replace(" ", ""))
    assert [report("00", 7)[0], report("01", 19)[0], report("01", 20)[0]] == \
        [BAD_CDB, BAD_CDB, "good"]


def test_grants_add_and_revocations_take_single_units(proposed):
    db = proposed.host(DB)
    for sent, after in (
            (page(GRANT, WEB, 1, 0), {1: "a"}),
            (page(GRANT, WEB, 2, 1, 3, 2), {1: "a", 2: "b", 3: "c"}),
            (page(REVOKE, WEB, 1, 99, 1), {1: "a", 3: "c"}),
            (page(REVOKE, WEB), {1: "a", 3: "c"}),
            (page(GRANT, WEB, 3, 1), {1: "a", 3: "b"}),
            (page(GRANT, WEB, 4, 0), {3: "b", 4: "a"}),
            (page(GRANT, WEB, 5, 0, 5, 2, 6, 1, 7, 1), {5: "c", 7: "b"}),
            (page(GRANT_ALL, WEB), {0: "a", 1: "b", 2: "c"}),
            (page(REVOKE, WEB, 0), {1: "b", 2: "c"}),
            (page(REVOKE_ALL, WEB), None),
            (page(REVOKE_ALL, WEB), None)):
        assert (manage(db, sent), proposed.grants().get(WEB)) == ("good", after)
    assert db.access_out(r7.MANAGE_ACL) == "good"


def test_grant_all_stands_for_the_units_that_there_are(proposed):
    db = proposed.host(DB)
    assert manage(db, page(GRANT_ALL, WEB)) == "good"
    assert ask(db, r7.REPORT_ACL)[8:] == page(1, WEB)
    proposed.lio.add_disk("later")
    proposed.lio.add_lun(PORT, 3, "later")
    assert proposed.host(WEB).luns() == [0, 1, 2]
    assert ask(db, r7.REPORT_ACL)[4:] == b"\0\0\0\2" + page(0, WEB, 0, 0, 1, 1, 2, 2)


def test_a_grant_leaves_a_read_only_disk_read_only(proposed):
    proposed.control(f"grant {WEB} 0=a:ro 1=b:ro")
    db = proposed.host(DB)
    assert manage(db, page(GRANT, WEB, 0, 0, 5, 1, 6, 2)) == "good"
    assert proposed.grants() == {WEB: {0: "a:ro", 5: "b:ro", 6: "c"}}


def test_a_bad_list_gets_its_sense_and_changes_nothing(proposed):
    proposed.control(f"grant {DB} 0=a")
    db, good = proposed.host(DB), page(GRANT, WEB, 0, 0)
    before = proposed.read(f"{MAIN}/changes"), ask(db, r7.REPORT_ACL)

    def patched(at, value):
        return good[:at] + bytes([value]) + good[at + 1:]

    for bad, sense in (
            (page(GRANT, STRANGER, 0, 9), r7.BAD_LU), (page(GRANT, STRANGER, 0x4000, 0), r7.BAD_LU),
            (page(GRANT, STRANGER, 0), BAD_LIST), (page(GRANT_ALL, STRANGER, 0, 0), BAD_LIST),
            (page(REVOKE_ALL, STRANGER, 0), BAD_LIST), (page(REVOKE, WEB, 1), BAD_LIST),
            (page(6, STRANGER), BAD_LIST), (patched(5, 2), BAD_LIST), (patched(5, 0x80), BAD_LIST),
            (patched(7, 0xF0), BAD_LIST), (scsi.page(GRANT), BAD_LIST),
            (scsi.page(r7.REVOKE_TOKENS, bytes(7)), BAD_LIST),
            (scsi.page(r7.REVOKE_EVERY_TOKEN, bytes(8)), BAD_LIST),
            (good[:-1], BAD_LENGTH), (b"\0", BAD_LENGTH)):
        assert manage(db, good, bad, new_key=WRONG_KEY) == sense, bad.hex()
    assert manage(db, good, generation=2) == BAD_LIST
    assert manage(db, good, key=WRONG_KEY) == BAD_KEY
    assert db.access_out(r7.MANAGE_ACL, r7.manage_acl()[:23]) == BAD_LENGTH
    assert (proposed.read(f"{MAIN}/changes"), ask(db, r7.REPORT_ACL)) == before


def test_lengths_and_reserved_service_actions(proposed):
    db = proposed.host(DB)
    for action, length in ((r7.DISABLE, 12), (r7.ENROLL, 24), (r7.CANCEL, 0), (r7.OVERRIDE, 12),
                           (r7.REVOKE_TOKEN, 8), (r7.REVOKE_ALL_TOKENS, 8), (r7.ASSIGN, 16),
                           (r7.RELEASE, 8)):
        for wrong in {0, 4, length + 4} - {length}:
            assert db.access_out(action, bytes(wrong)) == BAD_CDB, (action, wrong)
    assert [db.access_out(action, bytes(8)) for action in range(9, 16)] == [BAD_CDB] * 7
    assert [ask(db, action) for action in range(6, 16)] == [BAD_CDB] * 10
    assert proposed.show()["status"] == "enabled"


def test_supported_operation_codes_follow_the_format(proposed):
    if proposed.machine.image.name == "6.1":
        pytest.skip("this LIO lacks REPORT SUPPORTED OPERATION CODES")
    proposed.control(f"grant {WEB} 0=a")
    listed = proposed.run("sg_opcodes", proposed.login(WEB).sg(0)).out
    rows = [line.split()[:2] for line in listed.splitlines()]
    assert [row[1] for row in rows if row[:1] == ["86"]] == \
        [*"012345", "10", "13", "18", "19", "1a", "1b", "1c", "1d"]
    assert [row[1] for row in rows if row[:1] == ["87"]] == \
        [*"012345678", "10", "18", "19", "1a", "1b"]


def test_an_iscsi_name_with_no_length_in_both_formats(managed):
    db = managed.host(DB)
    assert db.manage_acl(scsi.ace(r7.iscsi_id(WEB), scsi.luacd(3, 1))) == "good"
    assert db.manage_acl(scsi.ace(r7.iscsi_id("x" * 224), scsi.luacd(3, 1))) == BAD_LIST
    managed.control("set wire_format 99-245r7")
    assert manage(db, page(GRANT, scsi.iscsi_id(WEB), 4, 2)) == "good"
    # The pad is to be ignored.
    assert manage(db, page(GRANT, b"\5\0\0\0iqn.2026-01.org.e:x\0", 0, 0),
                  page(GRANT, b"\5\0\0\0iqn.2026-01.org.e:yy\0pad", 0, 0)) == "good"
    assert managed.grants() == {WEB: {3: "b", 4: "c"}, "iqn.2026-01.org.e:x": {0: "a"},
                                "iqn.2026-01.org.e:yy": {0: "a"}}
    for bad in (b"\5\0\0\0" + b"x" * 20, b"\5" + bytes(23), r7.iscsi_id(WEB) + b"\0",
                r7.iscsi_id("x" * 256)):
        assert manage(db, page(GRANT, bad, 0, 0)) == BAD_LIST


def test_the_longest_iscsi_name(proposed):
    db, longest = proposed.host(DB), "iqn." + "x" * 251
    assert len(r7.iscsi_id(longest)) == 260
    assert manage(db, page(GRANT, longest, 0, 0)) == "good"
    assert ask(db, r7.REPORT_ACL)[8:] == page(0, longest, 0, 0)
    proposed.cli("set main --wire-format spc4", status=2)
    proposed.cli(f"revoke main --host {longest}")
    proposed.cli("set main --wire-format spc4")
    proposed.cli(f"grant main --host {longest[:224]} --lun 0=a", status=2)
    assert db.manage_acl(scsi.ace(longest[:224])) == BAD_LIST


def test_transport_ids_of_both_proposals(proposed):
    db, node = proposed.host(DB), bytes.fromhex("20000024ff314c48")
    for number, who in enumerate((fcp(0), fcp(2), fcp(3, node=node))):
        assert manage(db, page(GRANT, who, number + 4, number)) == "good"
    sbp, srp = b"\3" + bytes(7) + WWPN + bytes(8), b"\4" + bytes(7) + WWPN + node
    assert manage(db, page(GRANT, sbp, 0, 0), page(GRANT, srp, 0, 1), page(GRANT, ID_1, 0, 2)) == \
        "good"
    assert ask(db, r7.REPORT_ACL)[8:] == (
        page(0, fcp(0), 4, 0, 5, 1, 6, 2) + page(0, sbp, 0, 0) + page(0, srp, 0, 1)
        + page(0, ID_1, 0, 2))

    spi = bytes.fromhex("01 00 0007 00000001").ljust(24, b"\0")
    for bad in (fcp(0, port=bytes(8)), fcp(1, b"\0\0\0\1", node=node), fcp(6, b"\0\0\0\1"),
                fcp(7, node=node), spi[:4] + b"\1" + spi[5:], spi[:7] + b"\x63" + spi[8:]):
        assert manage(db, page(GRANT, bad, 0, 0)) == BAD_LIST, bad.hex()
    assert manage(db, page(GRANT, spi, 0, 0)) == "good"
