"""The management key, its override, and the log. KUnit has the timer's clock in hand."""

import struct

import scsi
from lab import DB, STRANGER, WEB
from scsi import BAD_CDB, BAD_KEY, INVALID_KEYS, KEY, OVERRIDE, OVERRIDES, WRONG_KEY, keyed

NEW_KEY = bytes.fromhex("0102030405060708")


def test_wrong_keys_are_logged_newest_first(managed):
    web, stranger = managed.host(WEB), managed.host(STRANGER, isid=7)
    for action in (scsi.REPORT_ACL, scsi.REPORT_UNITS, scsi.REPORT_TIMER):
        assert stranger.access_in(action, WRONG_KEY)[0] == BAD_KEY
    assert stranger.status(0, scsi.report_log(scsi.CONFLICTS, WRONG_KEY), length=8) == BAD_KEY
    assert web.access_out(scsi.MANAGE_ACL, scsi.manage_acl(key=NEW_KEY)) == BAD_KEY
    for action in (scsi.DISABLE, scsi.CLEAR_LOG, scsi.MANAGE_TIMER):
        assert web.access_out(action, keyed(1, NEW_KEY)) == BAD_KEY

    log = web.log(INVALID_KEYS)
    assert scsi.records(log, 8) == (8, [
        *((bytes([0x87, action]), scsi.iscsi_id(WEB, 1), NEW_KEY) for action in (5, 4, 1, 0)),
        *((bytes([0x86, action]), scsi.iscsi_id(STRANGER, 7), WRONG_KEY)
          for action in (2, 3, 1, 0))])
    assert abs(int.from_bytes(log[12:16], "big") - managed.machine.module("time").time()) < 3600

    portion, = managed.json("log main --portion invalid-keys --secrets")["log"]
    assert {**portion["records"][0], "time": 0} == \
        {"time": 0, "initiator": f"{WEB},i,0x000000000001", "command": "87/05",
         "key": NEW_KEY.hex()}
    assert NEW_KEY.hex() not in managed.cli("log main").out


def test_a_portion_keeps_its_newest_records(managed):
    web = managed.host(WEB)
    web.repeat(1, 0, scsi.access_in(scsi.REPORT_ACL, NEW_KEY, 8), length=8)
    for more, total, kept in ((255, 256, [NEW_KEY]), (1, 257, [WRONG_KEY])):
        web.repeat(more, 0, scsi.access_in(scsi.REPORT_ACL, WRONG_KEY, 8), length=8)
        count, records = scsi.records(web.log(INVALID_KEYS), 8)
        assert (count, [record[2] for record in records]) == (total, [WRONG_KEY] * 255 + kept)

    for portion in (OVERRIDES, 3):
        assert web.access_out(scsi.CLEAR_LOG, keyed(portion)) == scsi.BAD_LIST
    assert web.access_out(scsi.CLEAR_LOG, keyed(INVALID_KEYS)) == "good"
    assert scsi.records(web.log(INVALID_KEYS), 8) == (0, [])


def test_override_needs_the_switch_and_the_timer(managed):
    managed.control(f"grant {DB} 0=a")
    web = managed.host(WEB)
    assert web.access_out(OVERRIDE, keyed(key=NEW_KEY)) == BAD_CDB

    managed.cli("set main --allow-override")
    assert web.access_out(scsi.MANAGE_TIMER, keyed(5000)) == "good"
    assert web.access_out(OVERRIDE, keyed(key=NEW_KEY)) == BAD_CDB
    assert web.access_out(OVERRIDE, bytes(11)) == scsi.BAD_LENGTH
    assert web.access_out(scsi.MANAGE_TIMER, keyed(1)) == "good"
    managed.wait_until("grep -qx 0 /sys/kernel/config/lunguard/main/lockout_remaining")
    assert web.access_out(OVERRIDE, keyed(key=NEW_KEY)) == "good"

    assert web.access_in(scsi.REPORT_ACL, KEY)[0] == BAD_KEY
    assert web.access_in(scsi.REPORT_TIMER, NEW_KEY) == ("good", struct.pack(">2xHHH", 0, 1, 4))
    assert managed.grants() == {DB: {0: "a"}}
    count, records = scsi.records(web.log(OVERRIDES, WRONG_KEY), 4)
    assert [(head[1], *struct.unpack(">H", tail[:2]), tail[2:] != b"\0\0") for head, _,
            tail in records] \
        == [(1, 1, False), (0, 5000, True), (0, 5000, True), (0, 0, False)]


def test_disabling_keeps_only_the_overrides(managed):
    managed.control("set lockout 900")
    web = managed.host(WEB)
    web.access_out(OVERRIDE, keyed())
    web.access_in(scsi.REPORT_ACL, WRONG_KEY)
    assert web.access_out(scsi.DISABLE, keyed()) == "good"
    assert scsi.records(web.log(OVERRIDES), 4) == (0, [])

    assert web.manage_acl() == "good"
    assert [scsi.records(web.log(portion), size)[0] for portion, size in ((0, 4), (1, 8))] == [1, 0]
    assert managed.json("timer main")["timer"] == {"running": 0, "initial": 0, "overrides": 1}


def test_root_can_always_set_a_key(managed):
    managed.cli("timer set main --seconds 5000")
    managed.cli("key set main --new-key-file", managed.secret_file("key", NEW_KEY))
    web = managed.host(WEB)
    assert (web.access_in(scsi.REPORT_ACL, KEY)[0], web.generation(NEW_KEY)) == (BAD_KEY, 1)

    managed.cli("log clear main --portion invalid-keys")
    assert scsi.records(web.log(INVALID_KEYS, NEW_KEY), 8) == (0, [])
