"""Management in band. The first tests use sg_raw and bytes that are written out."""

import struct

import pytest

import scsi
from lab import DB, PORT, STRANGER, WEB
from scsi import (BAD_CDB, BAD_KEY, BAD_LENGTH, BAD_LIST, BAD_LU, LUNS_CHANGED, UNMAPPED,
                  W_ACCESS_CONTROLS, ace, luacd, page)

WEB_ID = "05 00 001c" + b"iqn.2026-01.org.example:web\0".hex()
GRANT_WEB = ("00 00 004c 00 01 0020" + WEB_ID +
             "00000000 0007000000000000 0001000000000000"
             "f0000000 0008000000000000 0002000000000000")
TRANSPORT_IDS = {
    "naa.21000024ff314c48": "00 00000000000000 21000024ff314c48 0000000000000000",
    "naa.5001405000000002": "06 000000 5001405000000002 000000000000000000000000",
    "fc.5001405000000003": "00 00000000000000 5001405000000003 0000000000000000",
    "sbp.0011223344556677": "03 00000000000000 0011223344556677 0000000000000000",
    "srp.000102030405060708090a0b0c0d0e0f": "04 00000000000000 000102030405060708090a0b0c0d0e0f",
    "sop.1234": "0a 00 1234" + "00" * 20,
    "iqn.a": "05 00 0014 69716e2e61" + "00" * 15,
    "iqn.b,i,0x00023d00000a": "45 00 0018" + b"iqn.b,i,0x00023d00000a\0\0".hex(),
}


def plain(text):
    return bytes.fromhex(text).hex()


def test_a_life_cycle_with_sg_raw(target):
    target.cli("set main --inband")
    web = target.login(WEB)
    device = web.sg(0)
    report_acl = "86 00 1122334455667788 00000400 0000"
    report_units = "86 01 1122334455667788 00000400 0000"
    assert target.sg_raw(device, report_acl, length=1024) == ("good", "0000000400000000")
    assert target.sg_raw(device, report_units, length=1024) == \
        ("good", plain("00000010 00000000 3fff000000000000 00000000"))

    assert target.sg_raw(device, "87 00 0000000000000000 0000006c 0000",
                         "00000000 0000000000000000 1122334455667788 00000000 00000000" +
                         GRANT_WEB)[0] == "good"
    assert target.grants() == {WEB: {7: "b", 8: "c:ro"}}
    assert target.sg_raw(device, "28 00 00000000 00 0001 00", length=512)[0] == UNMAPPED
    assert target.sg_raw(web.sg(7), "28 00 00000000 00 0001 00", length=512)[1][:4] == "6200"

    for where in (device, web.sg(7), web.sg(W_ACCESS_CONTROLS)):
        assert target.sg_raw(where, report_acl, length=1024) == \
            ("good", plain("00000054 00000001" + GRANT_WEB))
    assert target.sg_raw(device, "86 00 1122334455667788 00000006 0000", length=1024) == \
        ("good", "000000540000")
    assert target.sg_raw(device, report_units, length=1024) == ("good", plain(
        "00000124 00000003 3fff000000000000 00000001" + "".join(
            f"00 00 0058 000{lun}000000000000 00 14 00 00 01030010 {target.naa(name).hex()}"
            f"{'00' * 44} 0000000000001fff 00000200" for lun, name in enumerate("abc"))))

    disable = "87 01 0000000000000000 0000000c 0000"
    assert target.sg_raw(device, disable, "00000000 1122334455667789")[0] == BAD_KEY
    assert target.sg_raw(device, "86 00 0000000000000000 00000400 0000", length=1024)[0] == BAD_KEY
    assert target.sg_raw(device, disable, "00000000 1122334455667788")[0] == "good"
    assert target.sg_raw(device, report_acl, length=1024) == ("good", "0000000400000000")
    assert target.sg_raw(device, "28 00 00000000 00 0001 00", length=512)[1][:4] == "6100"


def test_the_other_service_actions_with_sg_raw(managed):
    managed.control(f"grant accessid.{'a1' * 16} 4=b; set allow_override 1")
    device = managed.login(WEB).sg(W_ACCESS_CONTROLS)

    def out(action, data=""):
        cdb = f"87 {action} 0000000000000000 {len(plain(data)) // 2:08x} 0000"
        return managed.sg_raw(device, cdb, data)[0]

    def luns():
        return [(row[2], row[4]) for row in managed.rows("luns")]

    assert out("02", "a1" * 16 + "00" * 8) == "good"
    _, token = managed.sg_raw(device, "86 04 0004000000000000 00000008 0000", length=8)
    assert out("09", token + "0009000000000000") == "good"
    assert luns() == [("4", "access-id"), ("9", "proxy")]
    assert (out("0a", "0009000000000000"), luns()) == ("good", [("4", "access-id")])
    assert (out("07", token), out("09", token + "0009000000000000")) == ("good", scsi.BAD_TOKEN)
    assert (out("08", "0004000000000000"), out("03"), luns()) == ("good", "good", [])

    assert out("06", "00000000 0102030405060708") == "good"
    assert out("05", "0000 ffff 0102030405060708") == "good"
    outcome, timer = managed.sg_raw(device, "86 03 0102030405060708 00000008 0000", length=8)
    assert (outcome, timer[:6], timer[8:]) == ("good", "0000ff", "ffff0001")
    assert out("04", "000000 01 1122334455667788") == BAD_KEY
    report_log = "86 02 0102030405060708 01 00 0008 0000"
    assert managed.sg_raw(device, report_log, length=8)[1][8:] == "00010001"
    assert out("04", "000000 01 0102030405060708") == "good"
    assert managed.sg_raw(device, report_log, length=8) == ("good", "0000000400010000")


def test_keyed_management_is_off_by_default(target):
    stranger = target.host(STRANGER)
    assert stranger.manage_acl(ace(STRANGER, code=1)) == BAD_CDB
    assert target.show()["status"] == "disabled"

    target.control(f"grant accessid.{scsi.ID_1.hex()} 0=a; set key {scsi.KEY.hex()}")
    for action in (scsi.REPORT_ACL, scsi.REPORT_UNITS, scsi.REPORT_TIMER):
        assert stranger.access_in(action)[0] == BAD_CDB
    for action in (scsi.DISABLE, scsi.CLEAR_LOG, scsi.MANAGE_TIMER, scsi.OVERRIDE):
        assert stranger.access_out(action, scsi.keyed(1)) == BAD_CDB
    assert (stranger.enroll(scsi.ID_1), len(stranger.token(0))) == ("good", 8)


def test_enabling_locally_leaves_no_key_to_guess(target):
    target.cli("set main --inband")
    target.cli(f"grant main --host {WEB} --lun 0=a")
    assert target.host(STRANGER).access_in(scsi.REPORT_ACL, bytes(8))[0] == BAD_KEY


@pytest.mark.parametrize("lun", [0, 1, 77, W_ACCESS_CONTROLS])
def test_every_service_action_while_disabled(target, lun):
    target.control("set inband 1; set allow_override 1")
    web = target.host(WEB)
    before = target.read("/sys/kernel/config/lunguard/main/state")
    if lun == 77:
        assert web.ready(lun) == UNMAPPED

    assert web.access_in(scsi.REPORT_ACL, lun=lun) == ("good", bytes.fromhex("0000000400000000"))
    assert web.access_in(scsi.REPORT_UNITS, lun=lun)[1][:8].hex() == "0000001000000000"
    assert web.access_in(scsi.REPORT_TIMER, lun=lun) == ("good", bytes(8))
    assert web.access_in(scsi.REQUEST_TOKEN, scsi.lun(0), lun)[0] == BAD_CDB
    for portion in range(3):
        assert web.data(lun, scsi.report_log(portion), 99).hex() == f"00000004000{portion}0000"
    for action in range(scsi.DISABLE, scsi.ASSIGN):
        for size in (0, 8, 12, 24):
            assert web.access_out(action, b"\1" * size, lun) == "good"
    assert web.access_out(scsi.ASSIGN, bytes(16), lun) == scsi.BAD_TOKEN
    assert web.access_out(scsi.RELEASE, bytes(8), lun) == BAD_LIST
    assert web.access_out(scsi.MANAGE_ACL, b"", lun) == "good"
    assert target.read("/sys/kernel/config/lunguard/main/state") == before


def test_lengths_and_unknown_service_actions(managed):
    web = managed.host(WEB)
    before = managed.read("/sys/kernel/config/lunguard/main/state")

    for action, size in enumerate((28, 12, 24, 0, 12, 12, 12, 8, 8, 16, 8)):
        assert web.access_out(action) == "good"
        if action == scsi.OVERRIDE:
            continue  # every try is logged
        for wrong in {1, size - 1, size + 1} - {-1}:
            assert web.access_out(action, bytes(wrong)) == BAD_LENGTH, (action, wrong)
        if size:
            assert web.status(0, scsi.access_out(action, size), bytes(size - 1)) == BAD_LENGTH
            assert web.status(0, scsi.access_out(action, size)) == BAD_LENGTH
    assert web.status(0, scsi.access_out(0, 0xFFFFFFFF), bytes(28)) == scsi.NO_RESOURCES
    for action in (0x0B, 0x17, 0x1F):
        assert (web.access_out(action), web.access_in(action)[0]) == (BAD_CDB, BAD_CDB)
    assert web.status(0, scsi.report_log(3), length=8) == BAD_CDB
    assert web.send(0, scsi.access_in(scsi.REPORT_ACL, length=0), length=64) == ("good", b"")
    assert web.send(0, scsi.access_in(scsi.REPORT_ACL, length=2**32 - 1), length=5) == \
        ("good", bytes.fromhex("0000000400"))
    assert managed.read("/sys/kernel/config/lunguard/main/state") == before


@pytest.mark.stock
def test_a_list_of_16_mib_and_no_more(managed):
    managed.control(f"grant {WEB} 0=a")
    web = managed.slow_host(WEB)
    pages = [ace(DB, luacd(1, 1)), *[page(2, bytes(65528))] * 256]
    pages += [page(3)] * (((16 << 20) - len(scsi.manage_acl(*pages))) // 4)
    assert len(scsi.manage_acl(*pages)) == 16 << 20
    assert (web.manage_acl(*pages, b"\3"), DB in managed.grants()) == (scsi.NO_RESOURCES, False)
    assert (web.manage_acl(*pages), managed.grants()[DB]) == ("good", {1: "b"})


def test_a_bad_page_changes_nothing(managed):
    managed.control(f"grant {WEB} 0=a")
    web = managed.host(WEB)
    before = managed.read("/sys/kernel/config/lunguard/main/state")
    good, name = ace(DB, luacd(1, 1)), scsi.iscsi_id(STRANGER)

    def with_id(identifier, kind=1):
        return page(0, struct.pack(">xBH", kind, len(identifier)) + identifier + luacd(0, 0))

    for bad, outcome in (
        (good[:-1], BAD_LENGTH), (good[:3], BAD_LENGTH),
        (page(2), BAD_LENGTH), (page(2, bytes(12)), BAD_LENGTH),
        (page(3, bytes(4)), BAD_LIST), (page(4), BAD_LIST), (page(0xF0), BAD_LIST),
        (page(0), BAD_LIST), (page(0, b"\0\1\xff\xff" + name), BAD_LIST),
        (ace(STRANGER, luacd(0, 0)[:-4]), BAD_LIST), (ace(STRANGER, luacd(0, 0), code=1), BAD_LIST),
        (ace(DB.upper()), BAD_LIST), (ace(scsi.iscsi_id(DB, 1), luacd(0, 0)), BAD_LIST),
        (with_id(name, 2), BAD_LIST), (with_id(name, 0x80), BAD_LIST), (with_id(name, 0), BAD_LIST),
        (with_id(b"\x02" + bytes(23)), BAD_LIST), (with_id(b"\x46" + bytes(23)), BAD_LIST),
        (with_id(b"\x06" + bytes(27)), BAD_LIST), (with_id(b"\x85" + name[1:]), BAD_LIST),
        (with_id(b"\x45" + name[1:]), BAD_LIST), (with_id(name + bytes(4)), BAD_LIST),
        (with_id(b"\5\0\0\x14" + b"x" * 20), BAD_LIST), (with_id(scsi.iscsi_id("")), BAD_LIST),
        (with_id(scsi.iscsi_id("iqn.a\nb")), BAD_LIST),
        (with_id(scsi.iscsi_id("x" * 224)), BAD_LIST),
        (with_id(bytes.fromhex("01 00 0007 0000 7777") + bytes(16)), BAD_LIST),
        (ace(STRANGER, luacd(0, 0xC102)), BAD_LIST),
        (ace(STRANGER, luacd(0, 9)), BAD_LU), (ace(STRANGER, luacd(0, 0, mode=1)), BAD_LU),
        (ace(STRANGER, luacd(16384, 0)), BAD_LU),
    ):
        assert web.manage_acl(good, bad, new_key=bytes(8), flush=True) == outcome, bad.hex()
    assert web.manage_acl(good, generation=0) == BAD_LIST
    assert managed.read("/sys/kernel/config/lunguard/main/state") == before


def test_a_refused_lun_comes_with_a_pointer_and_a_suggestion(managed):
    data = scsi.manage_acl(ace(WEB, luacd(16383, 1), luacd(0x4001, 0)))
    outcome, sense = managed.host(WEB).send(0, scsi.access_out(0, len(data)), data)

    assert (outcome, sense[0], sense[3:7] + sense[8:12]) == (BAD_LU, 0xF0, scsi.lun(16382))
    assert (sense[15], data[int.from_bytes(sense[16:18], "big"):][:8]) == (0x80, scsi.lun(0x4001))


def test_pages_replace_and_later_luacds_win(managed):
    web = managed.host(WEB)
    assert web.manage_acl(ace(WEB, luacd(0, 0), luacd(1, 1)), ace(DB, code=1)) == "good"
    assert web.manage_acl(ace(WEB, luacd(5, 0), luacd(5, 1), luacd(6, 2), luacd(7, 2)),
                          ace(STRANGER)) == "good"
    assert web.access_in(scsi.REPORT_ACL)[1][8:] == \
        ace(DB, code=1) + ace(WEB, luacd(5, 1), luacd(7, 2))

    assert web.manage_acl(ace(WEB), new_key=scsi.WRONG_KEY) == "good"
    assert (web.luns(), web.access_in(scsi.REPORT_ACL)[0]) == ([0], BAD_KEY)
    assert web.access_in(scsi.REPORT_ACL, scsi.WRONG_KEY)[1][8:] == ace(DB, code=1)


def test_transport_ids_of_every_protocol(managed):
    web = managed.host(WEB)
    assert web.manage_acl(ace(WEB, luacd(0, 0))) == "good"
    port = web.data(0, bytes.fromhex("12 01 83 00ff 00"), 255).partition(b"\x51\x94\0\4")[2][2:4]
    ids = TRANSPORT_IDS | {f"spi.0007{port.hex()}": f"01 00 0007 0000 {port.hex()}" + "00" * 16}
    pages = [ace(bytes.fromhex(wire), luacd(3, 2)) for wire in ids.values()]

    assert web.manage_acl(ace(WEB), *pages) == "good"
    assert managed.grants() == {name: {3: "c"} for name in ids}

    managed.control(";".join(f"revoke {name}; grant {name} 3=c" for name in ids))
    report = web.access_in(scsi.REPORT_ACL)[1]
    assert len(report) == 8 + sum(map(len, pages)) and all(one in report for one in pages)


def test_an_ace_for_one_iscsi_port(managed):
    first, second = managed.host(WEB, isid=1), managed.host(WEB, isid=0xAB)
    assert first.manage_acl(ace(scsi.iscsi_id(WEB, 0xAB), luacd(0, 2))) == "good"
    assert (first.disk_at(0), second.disk_at(0)) == (UNMAPPED, "c")


@pytest.mark.parametrize("wwn, initiator, name", [
    ("naa.5001405000000001", "naa.5001405000000002", "naa.5001405000000002"),
    ("fc.2000001405000001", "fc.21000024ff314c48", "naa.21000024ff314c48"),
    ("iqn.2026-01.org.example:loop", "iqn.A", "iqn.a"),
])
def test_tcm_loop_identities(managed, wwn, initiator, name):
    device = managed.loop(wwn, initiator).sg(0)
    data = scsi.manage_acl(ace(bytes.fromhex(TRANSPORT_IDS[name]), luacd(0, 2)))
    assert managed.sg_raw(device, scsi.read(0).hex(), length=512)[0] == UNMAPPED
    assert managed.sg_raw(device, scsi.access_out(0, len(data)).hex(), data.hex())[0] == "good"
    assert managed.sg_raw(device, scsi.read(0).hex(), length=512)[1][:4] == b"c\0".hex()

    managed.sg_raw(device, scsi.access_in(0, scsi.WRONG_KEY, 8).hex(), length=8)
    _, (record,) = scsi.records(managed.host(WEB).log(scsi.INVALID_KEYS), 8)
    assert record[1] == bytes.fromhex(TRANSPORT_IDS[name])


def test_disable_alerts_every_nexus(managed):
    managed.control(f"grant {WEB} all")
    web, stranger = managed.host(WEB).settle(), managed.host(STRANGER)
    assert stranger.access_out(scsi.DISABLE, scsi.keyed()) == "good"
    assert (web.ready(1), stranger.ready(2), stranger.disk_at(2)) == \
        (LUNS_CHANGED, LUNS_CHANGED, "c")


def test_the_generation_follows_the_units(managed):
    web = managed.host(WEB)
    managed.lio.add_disk("d")
    seen = [web.generation()]
    for change in (lambda: managed.lio.add_lun(PORT, 9, "d"),
                   lambda: managed.lio.remove_lun(PORT, 9),
                   lambda: managed.lio.add_lun(PORT, 9, "d"),
                   lambda: managed.control(f"grant {WEB} 0=a"),
                   lambda: managed.add_target("e", port="iscsi/iqn.other/1", tcp_port=3261),
                   lambda: managed.control("disable"), lambda: managed.lio.remove_lun(PORT, 9)):
        change()
        seen.append(web.generation())
    assert seen == [1, 2, 3, 4, 4, 4, 0, 0]


def test_the_well_known_units(managed):
    device = managed.login(STRANGER).sg(W_ACCESS_CONTROLS)
    assert "well known" in managed.run("sg_inq", device).out
    assert "Target device that contains addressed lu" in managed.run("sg_vpd", "-i", device).out

    stranger = managed.host(STRANGER)
    for lun in (scsi.W_REPORT_LUNS, W_ACCESS_CONTROLS):
        assert (stranger.ready(lun), stranger.disk_at(lun)) == ("good", "05/20/00")
        assert stranger.data(lun, scsi.REQUEST_SENSE, 18)[:3] == b"\x70\0\0"
    assert stranger.status(W_ACCESS_CONTROLS, scsi.report_luns(), length=64) == "05/20/00"
    assert stranger.ready(0xC103) == UNMAPPED


def test_management_gets_through_write_protection_and_standby(lab):
    lab.add_target("a", demo_mode=False)
    lab.lio.add_acl(PORT, WEB, {0: 0}, read_only=(0,))
    lab.system.write("/sys/kernel/config/target/core/fileio_0/a/alua/default_tg_pt_gp/"
                     "alua_access_state", "2")
    lab.create()
    lab.control("set inband 1")
    web = lab.host(WEB)

    assert web.manage_acl(ace(WEB, luacd(0, 0))) == "good"
    assert (web.disk_at(0), web.generation()) == ("02/04/0b", 1)


def test_supported_operation_codes(managed):
    managed.control(f"grant {WEB} 0=a")
    device = managed.login(WEB).sg(0)
    listing = managed.run("sg_opcodes", device, status=None)
    if managed.machine.image.name == "6.1":
        assert listing.status == 9, "this LIO lacks the command, and we add none"
        return

    rows = [line.split()[:2] for line in listing.out.splitlines()]
    assert [row[1] for row in rows if row[:1] == ["86"]] == \
        [*"01234", "18", "19", "1a", "1b", "1c", "1d"]
    assert [row[1] for row in rows if row[:1] == ["87"]] == \
        [*"0123456789a", "18", "19", "1a", "1b"]
    assert ["4d", "10"] in rows and ["28", "10"] in rows

    web = managed.host(WEB)
    whole = web.data(0, bytes.fromhex("a3 0c 80 00 0000 00001000 0000"), 4096)
    assert len(whole) == 4 + int.from_bytes(whole[:4], "big")
    for size in (4, 100, len(whole) - 30):
        assert web.data(0, bytes.fromhex(f"a3 0c 80 00 0000 {size:08x} 0000"), 4096) == whole[:size]
    assert web.data(0, bytes.fromhex("a3 0c 02 87 0009 00000100 0000"), 256).hex() == \
        plain("0003 0010 87 09 0000000000000000 ffffffff 0000")
    assert web.data(0, bytes.fromhex("a3 0c 02 87 000b 00000100 0000"), 256)[1] == 1
    assert web.status(0, bytes.fromhex("a3 0c 01 87 0000 00000100 0000"), length=256) == BAD_CDB


def test_refusals_in_sg_logs(managed):
    managed.control(f"grant {WEB} 0=a:ro")
    device = managed.login(WEB).sg(0)
    web = managed.host(WEB).settle()
    web.repeat(3, 9, scsi.TEST_UNIT_READY)
    web.repeat(2, 0, scsi.write(1), bytes(512))

    assert "0x06" in managed.run("sg_logs", device).out
    counters = managed.run("sg_logs", "--page=6", device).out
    for line in ("error count = 5\n", "[0x8001] = 3\n", "[0x8002] = 2\n", "[0x8003] = 0\n"):
        assert line in counters
    assert managed.rows("refusals")[:2] == [["unmapped", "3"], ["read-only", "2"]]
    assert web.data(0, bytes.fromhex("4d 00 46 00 00 8002 000c 00"), 12)[4:].hex() == \
        "8002220400000002"
    assert web.status(0, bytes.fromhex("4d 00 4d 00 00 0000 00ff 00"), length=255) == BAD_CDB
