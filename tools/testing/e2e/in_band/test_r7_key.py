"""The management key, the lockout timer, the log and the default state under 99-245r7."""

import struct

import pytest

import r7
import scsi
from lab import DB, MAIN, WEB
from r7 import CLEAR_LOG, GRANT, MANAGE_TIMER, OVERRIDE, REPORT_LOG, ask, keyed, manage, page
from scsi import BAD_CDB, BAD_KEY, BAD_LIST, ID_1, KEY, WRONG_KEY

SHORT = "iqn.2026-01.org.e:x"


@pytest.fixture
def fresh(target):
    target.control("set wire_format 99-245r7; set inband 1; set allow_override 1")
    return target


def remaining(lab):
    return int(lab.read(f"{MAIN}/lockout_remaining"))


def without_time(log):
    return (log[:12] + log[16:]).hex()


def test_managing_the_timer(proposed):
    proposed.control(f"grant {WEB} 0=a")
    web = proposed.host(WEB)
    assert ask(web, MANAGE_TIMER, value=600, length=8).hex() == "0000000000000000"
    for field, length, outcome in ((bytes(8), 0, b""), (WRONG_KEY, 8, BAD_KEY)):
        proposed.wait_until(f"(( $(<{MAIN}/lockout_remaining) <= 596 ))")
        before = remaining(proposed)
        assert ask(web, MANAGE_TIMER, field, 5, length) == outcome
        assert remaining(proposed) > before
    assert (ask(web, MANAGE_TIMER, value=5, length=7), proposed.rows("tokens")) == (BAD_CDB, [])

    before = remaining(proposed)
    running, initial, overrides = struct.unpack(">2xHHH", ask(web, MANAGE_TIMER, length=8))
    assert (5 < running <= before, initial, overrides) == (True, 600, 0)
    assert (remaining(proposed), proposed.read(f"{MAIN}/lockout")) == (0, "0\n")


def test_overriding_the_key(proposed):
    host = proposed.host(SHORT)
    assert host.access_out(OVERRIDE, keyed(WRONG_KEY)) == BAD_CDB
    proposed.control("set allow_override 1; set lockout 600")
    assert host.access_out(OVERRIDE, keyed(WRONG_KEY)) == r7.LOCKOUT
    proposed.control("set lockout 0")
    assert host.access_out(OVERRIDE, keyed(WRONG_KEY)) == "good"
    assert (ask(host, r7.REPORT_ACL), len(ask(host, r7.REPORT_ACL, WRONG_KEY))) == (BAD_KEY, 8)

    log = ask(host, REPORT_LOG, bytes(8), 0)
    assert log[:8].hex() == "0000007000000003"
    records = [log[at:at + 36] for at in range(8, len(log), 36)]
    assert [(record[:4].hex(), record[8:32], record[32:34].hex()) for record in records] == [
        ("00000001", r7.iscsi_id(SHORT), "0000"), ("00000000", r7.iscsi_id(SHORT), "0258"),
        ("00000000", r7.iscsi_id(SHORT), "0000")]


def test_reporting_and_clearing_the_log(proposed):
    host, web = proposed.host(SHORT), proposed.host(WEB)
    assert ask(host, CLEAR_LOG, WRONG_KEY, 1, 0) == BAD_KEY
    assert without_time(ask(host, REPORT_LOG, value=1)) == \
        "0000002c00010001" "00008603" + (r7.iscsi_id(SHORT) + WRONG_KEY).hex()
    assert [ask(host, REPORT_LOG, value=1, length=7), ask(host, REPORT_LOG, value=3),
            ask(host, CLEAR_LOG, value=0, length=0), ask(host, CLEAR_LOG, value=3, length=0),
            ask(host, CLEAR_LOG, value=1, length=8)] == [BAD_CDB] * 5
    assert ask(host, REPORT_LOG, value=1, length=8).hex() == "0000002c00010001"
    assert ask(host, CLEAR_LOG, value=1, length=0) == b""
    assert ask(host, REPORT_LOG, value=1).hex() == "0000000400010000"

    # The TransportID proposal's Table 19, with 8 bytes more than 24.
    assert ask(web, REPORT_LOG, WRONG_KEY, 2) == BAD_KEY
    assert without_time(ask(web, REPORT_LOG, value=1)) == \
        "0000003400010001" "00088602" + (r7.iscsi_id(WEB) + WRONG_KEY).hex()


def test_the_default_state(fresh):
    web = fresh.host(WEB)
    for action, value in ((r7.REPORT_ACL, 0), (r7.REPORT_UNITS, 0), (REPORT_LOG, 1),
                          (REPORT_LOG, 2), (REPORT_LOG, 3), (CLEAR_LOG, 1), (MANAGE_TIMER, 9)):
        assert [ask(web, action, WRONG_KEY, value, length) for length in (1, 64)] == [b"", b""]
    assert ask(web, REPORT_LOG, WRONG_KEY, 0).hex() == "0000000400000000"
    assert (r7.token(web, 0), r7.assign(web, bytes(8), 5), web.enroll(ID_1)) == \
        (r7.BAD_LU, r7.BAD_TOKEN, r7.NO_RIGHTS)
    assert [web.access_out(r7.CANCEL), web.access_out(r7.REVOKE_TOKEN, bytes(8)),
            web.access_out(r7.REVOKE_ALL_TOKENS, bytes(8)), web.access_out(r7.RELEASE, bytes(8)),
            web.access_out(r7.DISABLE, keyed(KEY)), web.access_out(r7.DISABLE, keyed(bytes(8)))] \
        == ["good", "good", "good", BAD_LIST, BAD_KEY, "good"]
    assert (web.luns(), fresh.read(f"{MAIN}/lockout")) == ([0, 1, 2], "0\n")

    assert manage(web, page(GRANT, WEB, 5, 1), key=WRONG_KEY, generation=0) == "good"
    assert (web.luns(), ask(web, r7.REPORT_ACL, WRONG_KEY)) == ([5], BAD_KEY)


def test_an_override_in_the_default_state_sets_a_key_and_takes_no_disk(fresh):
    web = fresh.host(WEB)
    assert web.access_out(OVERRIDE, keyed(KEY)) == "good"
    fresh.cli("backup main /run/home/backup")
    fresh.cli("restore main /run/home/backup --force")
    assert (web.disk_at(2), ask(web, r7.REPORT_ACL, WRONG_KEY)) == ("c", BAD_KEY)
    assert manage(web, key=WRONG_KEY, generation=0) == BAD_KEY
    assert ask(web, r7.REPORT_ACL).hex() == "0000000400000000"
    assert (web.access_out(r7.DISABLE, keyed(KEY)), ask(web, r7.REPORT_ACL)) == ("good", b"")


def test_the_first_grant_on_the_server_ends_a_hosts_key(fresh):
    web = fresh.host(WEB)
    assert web.access_out(OVERRIDE, keyed(KEY)) == "good"
    fresh.control(f"grant {WEB} 0=a")
    assert ask(web, r7.REPORT_ACL) == BAD_KEY


def test_an_override_whose_list_comes_after_a_change_of_format(fresh):
    web = fresh.slow_host(WEB).settle()
    web.start(0, scsi.access_out(OVERRIDE, 12), keyed(KEY), hold_back=True)
    wanted = web.await_r2t()
    fresh.control("set wire_format spc4")
    web.send_data(*wanted)
    assert web.finish()[0] == "good"
    fresh.cli("backup main /run/home/backup")
    fresh.cli("restore main /run/home/backup --force")
    fresh.control("set wire_format 99-245r7")
    assert ask(fresh.host(DB), r7.REPORT_ACL, WRONG_KEY) == b""


def test_disabling_keeps_only_the_overrides(proposed):
    proposed.control(f"grant accessid.{ID_1.hex()} 4=b")
    web = proposed.host(WEB)
    assert (web.enroll(ID_1), web.access_out(OVERRIDE, keyed(KEY))) == ("good", BAD_CDB)
    assert web.access_out(r7.DISABLE, keyed(WRONG_KEY)) == BAD_KEY
    assert (web.access_out(r7.DISABLE, keyed(KEY)), web.luns()) == ("good", [0, 1, 2])
    assert ask(web, REPORT_LOG, bytes(8), 0)[4:8].hex() == "00000001"
    assert manage(web, generation=0) == "good"
    assert (ask(web, REPORT_LOG, value=1).hex(), web.disk_at(4)) == \
        ("0000000400010000", scsi.UNMAPPED)


def test_nothing_that_takes_the_key_works_until_it_is_allowed(proposed):
    proposed.control("set inband 0; set allow_override 1")
    db = proposed.host(DB)
    assert [ask(db, r7.REPORT_ACL), ask(db, r7.REPORT_UNITS), ask(db, REPORT_LOG, value=1),
            ask(db, CLEAR_LOG, value=1, length=0), ask(db, MANAGE_TIMER, length=8), ask(db, 0x10),
            ask(db, 0x13), manage(db), db.access_out(0x10, scsi.manage_acl()),
            db.access_out(r7.DISABLE, keyed(KEY)), db.access_out(OVERRIDE, keyed(KEY))] == \
        [BAD_CDB] * 11
    proposed.control("disable")
    assert (manage(db, generation=0), db.access_out(OVERRIDE, keyed(KEY))) == (BAD_CDB, BAD_CDB)
