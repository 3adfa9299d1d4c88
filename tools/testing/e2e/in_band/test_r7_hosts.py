"""Enrollments and proxy tokens under 99-245r7."""

import struct

import pytest

import r7
import scsi
from lab import BACKUP, DB, MAIN, STRANGER, WEB
from r7 import GRANT, REVOKE, ask, assign, manage, page, token
from scsi import BAD_CDB, BAD_LIST, ID_1, ID_2, PENDING, UNMAPPED

APP = f"accessid.{ID_1.hex()}"


def disks(host):
    return {lun: host.disk_at(lun) for lun in host.luns()}


def state(lab, name):
    return next(row[2] for row in lab.rows("initiators") if row[0].startswith(name))


def test_enrolling_and_cancelling(proposed):
    proposed.control(f"grant {APP} 4=b; grant accessid.{ID_2.hex()} 5=c")
    web = proposed.host(WEB)
    assert [web.enroll(bytes(16)), web.access_out(r7.CANCEL)] == [r7.NO_RIGHTS, "good"]
    assert [web.enroll(ID_1), web.enroll(ID_1)] == ["good", "good"]
    assert (web.enroll(ID_2), disks(web)) == (r7.ENROLLED_OTHERWISE, {4: "b"})
    assert (web.access_out(r7.CANCEL), web.disk_at(4)) == ("good", UNMAPPED)


def test_what_a_de_enrolled_host_may_do(proposed):
    proposed.control(f"grant {APP} 0=a 4=b")
    web = proposed.host(WEB)
    assert (web.enroll(ID_1), manage(proposed.host(DB), flush=True)) == ("good", "good")
    assert (web.luns(), web.data(4, scsi.INQUIRY, 96)[0]) == ([0, 4], 0)
    for cdb in (scsi.read(0), scsi.REQUEST_SENSE, scsi.report_luns()):
        assert web.status(4, cdb, length=512) == PENDING
    assert (token(web, 4), web.enroll(ID_2)) == (PENDING, r7.ENROLLED_OTHERWISE)
    assert (web.enroll(ID_1), web.disk_at(4)) == ("good", "b")


@pytest.mark.parametrize("granted, clashing", [("1=b 5=c", (1, 1)), ("4=a 5=c", (4, 0))],
                         ids=["one LUN for two units", "two LUNs for one unit"])
def test_an_enrollment_that_clashes_succeeds_in_part(proposed, granted, clashing):
    name = "iqn.2026-01.org.e:x"
    proposed.control(f"grant {name} 1=a:ro; grant {APP} {granted}")
    host = proposed.host(name).settle()
    assert (host.enroll(ID_1), disks(host)) == (r7.CLASH, {1: "a", 5: "c"})
    assert (host.write(1, "x"), host.disk_at(4)) == (scsi.PROTECTED, UNMAPPED)
    assert host.enroll(ID_1) == "good"

    log = ask(host, r7.REPORT_LOG, value=2)
    assert log[:12] == bytes.fromhex("0000005c 00 02 0001 00000001") and len(log) == 8 + 88
    assert log[16:] == r7.iscsi_id(name) + r7.pairs(1, 0) + ID_1 + bytes(8) + r7.pairs(*clashing)

    proposed.control(f"grant {APP} 6=c")
    assert disks(host) == {1: "a", 6: "c"}
    assert "clash" in proposed.cli("set main --wire-format spc4", status=5).err


def test_a_grant_may_clash_and_a_moved_lun_ends_the_enrollment(proposed):
    proposed.control(f"grant {APP} 4=b 5=c")
    web, db = proposed.host(WEB), proposed.host(DB)
    assert web.enroll(ID_1) == "good"
    assert manage(db, page(GRANT, ID_1, 6, 0)) == manage(db, page(REVOKE, ID_1, 0)) == "good"
    assert (state(proposed, WEB), disks(web)) == ("enrolled", {4: "b", 5: "c"})
    for mapping in ("4=a", "1=b"):
        proposed.cli(f"grant main --host {WEB} --lun {mapping}", status=5)

    assert manage(db, page(GRANT, WEB, 1, 1)) == "good"
    assert (state(proposed, WEB), disks(web)) == ("enrolled", {1: "b", 5: "c"})
    for moving, after in ((page(GRANT, WEB, 5, 0), {1: "b", 5: "a"}),
                          (page(REVOKE, WEB, 0), {1: "b"}), (page(GRANT, ID_1, 5, 0), {1: "b"})):
        assert manage(db, moving) == "good"
        assert (state(proposed, WEB), disks(web)) == ("not-enrolled", after)
        assert web.enroll(ID_1) == r7.CLASH


def test_a_proxy_lun_gives_way(proposed):
    proposed.control(f"grant {DB} 0=a; grant {APP} 4=b")
    db, web = proposed.host(DB), proposed.host(WEB)
    lent = token(db, 0)
    assert [assign(web, lent, lun) for lun in (4, 5, 6)] == ["good"] * 3
    assert (web.enroll(ID_1), manage(db, page(GRANT, WEB, 5, 2))) == ("good", "good")
    assert disks(web) == {4: "b", 5: "c", 6: "a"}
    assert (web.access_out(r7.CANCEL), manage(db, page(REVOKE, WEB, 2))) == ("good", "good")
    assert disks(web) == {6: "a"}


def test_a_logical_unit_reset_leaves_enrollments_and_proxy_luns(proposed):
    proposed.control(f"grant {DB} 0=a; grant {APP} 4=b")
    db, web = proposed.host(DB), proposed.host(WEB)
    assert (web.enroll(ID_1), assign(web, token(db, 0), 6)) == ("good", "good")
    assert db.manage(scsi.LUN_RESET, 0) == scsi.COMPLETE
    assert disks(web) == {4: "b", 6: "a"}


def test_requesting_assigning_and_releasing(proposed):
    proposed.control(f"grant {DB} 3=b:ro; grant {BACKUP} 9=c")
    db, backup = proposed.host(DB), proposed.host(BACKUP)
    assert ask(db, r7.REQUEST_TOKEN, scsi.lun(3), length=7) == BAD_CDB
    assert (token(db, 0), proposed.rows("tokens")) == (r7.BAD_LU, [])
    lent = token(db, 3)
    assert ask(db, r7.REPORT_ACL)[-20:] == bytes.fromhex("02 00 0010") + lent + scsi.lun(1)

    assert assign(backup, bytes(8), 1) == r7.BAD_TOKEN
    for taken, pointer, suggested in ((scsi.lun(9), 9, 10), (scsi.lun(0x8000), 8, 0x3FFF)):
        outcome, sense = backup.send(0, scsi.access_out(r7.ASSIGN, 16), lent + taken)
        assert (outcome, sense[0], sense[7]) == (r7.BAD_LU, 0x70, 18)
        assert sense[15:26] == bytes([0x80, 0, pointer]) + scsi.lun(suggested)
    assert [assign(backup, lent, lun) for lun in (1, 2)] == ["good", "good"]
    assert (disks(backup), token(backup, 1)) == ({1: "b", 2: "b", 9: "c"}, r7.BAD_LU)
    assert backup.write(1, "more than was granted") == scsi.PROTECTED

    assert [backup.access_out(r7.RELEASE, scsi.lun(lun)) for lun in (1, 1, 9)] == \
        ["good", BAD_LIST, BAD_LIST]
    assert len(proposed.rows("tokens")) == 1
    assert (manage(db, page(REVOKE, DB, 1)), disks(backup)) == ("good", {9: "c"})


def test_who_may_revoke_tokens(proposed):
    proposed.control(f"grant {DB} 0=a 1=b; grant {WEB} 7=a")
    db, web, backup, stranger = map(proposed.host, (DB, WEB, BACKUP, STRANGER))

    def live():
        return [bytes.fromhex(row[0]) for row in proposed.rows("tokens")]

    first, second, third, other = token(db, 0), token(db, 0), token(web, 7), token(db, 1)
    assert (assign(backup, first, 5), assign(backup, second, 6)) == ("good", "good")
    assert [stranger.access_out(r7.REVOKE_TOKEN, it) for it in (first, bytes(8))] == ["good"] * 2
    assert (live(), backup.luns()) == ([second, third, other], [6])
    for host, lun in ((backup, 6), (stranger, 0)):
        assert host.access_out(r7.REVOKE_ALL_TOKENS, scsi.lun(lun)) == "good"
    assert len(live()) == 3
    assert (web.access_out(r7.REVOKE_ALL_TOKENS, scsi.lun(7)), live()) == ("good", [other])

    last = token(db, 0)
    assert manage(db, scsi.page(r7.REVOKE_TOKENS), scsi.page(r7.REVOKE_TOKENS, bytes(8) + other)) \
        == "good"
    assert live() == [last]
    assert (manage(db, scsi.page(r7.REVOKE_EVERY_TOKEN)), live()) == ("good", [])


def test_a_token_in_extended_copy(proposed):
    proposed.control(f"grant {DB} 0=a; grant {BACKUP} 0=c")
    lent, backup = token(proposed.host(DB), 0), proposed.host(BACKUP).settle()
    cdb, data = scsi.copy(lent, proposed.naa("c"))

    def copy(value):
        # Table 33: the LU ID TYPE is in byte 3.
        return backup.status(0, cdb, data[:16] + struct.pack(">B2xB8s", 0xE0, 1, value) + data[28:])

    assert (copy(bytes(8)), proposed.text_on("c")) == (r7.BAD_TOKEN, "")
    assert (copy(lent), proposed.text_on("c")) == ("good", "a")
    assert "unknown-token 1\n" in proposed.read(f"{MAIN}/refusals")
