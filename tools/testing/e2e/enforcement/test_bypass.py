"""Ways around a check on each command, each shown to work on stock LIO where it does."""

import struct

import pytest

import scsi
from lab import DB, PORT, STRANGER, WEB
from scsi import COMPLETE, LUN_RESET, PROTECTED, UNMAPPED

UNREACHABLE = "0a/0d/02"
WAS_RESET = "06/29/03"
WRITE_SAME = bytes.fromhex("41 00 00000001 00 0001 00")


def resets(lab, name):
    backstore = f"/sys/kernel/config/target/core/fileio_0/{name}"
    return int(lab.read(f"{backstore}/statistics/scsi_lu/resets"))


@pytest.mark.parametrize("source, destination, lun, outcome", [
    ("a", "b", 5, PROTECTED),
    ("a", "b", 6, PROTECTED),
    ("a", "c", 5, UNREACHABLE),
    ("c", "a", 5, UNREACHABLE),
    ("b", "a", 5, "good"),
    ("b", "a", 6, "good"),
])
def test_extended_copy(target, source, destination, lun, outcome):
    target.control(f"grant {WEB} 5=a 6=b:ro")
    copy = scsi.copy(target.naa(source), target.naa(destination))

    assert target.host(WEB).status(lun, *copy) == outcome
    assert {name: target.text_on(name) for name in "abc"} == \
        {name: source if name == destination and outcome == "good" else "" for name in "abc"}


def test_extended_copy_with_sg_raw(target):
    target.control(f"grant {WEB} 5=a 6=b:ro")
    device = target.login(WEB).sg(5)
    for destination, outcome in (("b", PROTECTED), ("c", UNREACHABLE)):
        cdb, data = scsi.copy(target.naa("a"), target.naa(destination))
        assert target.sg_raw(device, cdb.hex(), data.hex())[0] == outcome
        assert target.text_on(destination) == ""


def test_extended_copy_respects_lios_own_write_protection(lab):
    lab.add_target("a", "b", demo_mode=False)
    lab.lio.add_acl(PORT, WEB, {0: 0, 1: 1}, read_only=(1,))
    lab.create()
    web = lab.host(WEB)
    copy = scsi.copy(lab.naa("a"), lab.naa("b"))
    # Stock LIO lets it through.
    outcome, text = (PROTECTED, "") if lab.machine.image.is_patched else ("good", "a")
    assert (web.status(0, *copy), lab.text_on("b")) == (outcome, text)

    lab.control(f"grant {WEB} all")
    assert web.write(0, "secret", block=0) == "good"
    assert (web.status(0, *copy), lab.text_on("b")) == (PROTECTED, text)


def test_malformed_copies(target):
    target.control(f"grant {WEB} 0=a 1=b")
    web = target.host(WEB)
    cdb, data = scsi.copy(target.naa("a"), target.naa("b"))

    def patched(offset, replacement):
        return data[:offset] + bytes.fromhex(replacement) + data[offset + len(replacement) // 2:]

    for bad, outcome in ((data[:15], "05/1a/00"), (data[:-1], "05/1a/00"),
                         (patched(8, "ffffffe4"), "05/1a/00"), (patched(2, "003f"), "05/26/07"),
                         (patched(16, "e0"), "05/26/07"), (patched(80, "03"), "05/26/09"),
                         (patched(86, "0002"), UNREACHABLE), (patched(86, "ffff"), UNREACHABLE),
                         (data + bytes(9000), "05/1a/00")):
        assert web.status(0, cdb[:10] + struct.pack(">I2x", len(bad)), bad) == outcome
    assert web.status(0, b"\x83\x11" + cdb[2:], data) == "05/20/00"
    assert target.text_on("b") == ""


def test_a_list_that_changes_after_the_check(target):
    sas = target.loop("naa.5001405000000001", "naa.5001405000000002")
    target.control("grant naa.5001405000000002 0=a 1=b")
    cdb, allowed = scsi.copy(target.naa("a"), target.naa("b"))
    _, forbidden = scsi.copy(target.naa("a"), target.naa("c"))
    # Only aligned data is passed on in place.
    lists = (allowed.ljust(512, b"\0"), forbidden.ljust(512, b"\0"))

    statuses = target.machine.module("guest.sg").send_while_flipping(
        sas.node(0, "block"), cdb[:10] + struct.pack(">I2x", 512), lists, 200)
    assert statuses == {0, 2}
    assert (target.text_on("b"), target.text_on("c")) == ("a", "")


def test_the_wrong_direction_on_stock_lio_and_under_a_coordinator(lab):
    lab.add_target("a", demo_mode=False)
    lab.lio.add_acl(PORT, WEB, {0: 0})
    web = lab.host(WEB)
    assert web.write(0, "kept") == "good"
    lab.system.write(f"{lab.lio.tpg(PORT).as_posix()}/acls/{WEB}/lun_0/write_protect", "1")
    lab.create()
    lab.control(f"grant {WEB} 0=a")
    assert (web.status(0, WRITE_SAME, length=512), lab.text_on("a")) == (PROTECTED, "kept")

    lab.control("disable")
    assert (web.status(0, WRITE_SAME, length=512), lab.text_on("a")) == ("good", "")


@pytest.mark.parametrize("access, outcome", [("ro", PROTECTED), ("rw", "05/0e/03")])
def test_the_wrong_direction(target, access, outcome):
    target.control(f"grant {WEB} 0=a:{access}")
    web = target.host(WEB)

    assert web.status(0, scsi.read(0), b"x" * 512) == outcome
    assert web.status(0, scsi.write(0), length=512) == outcome
    assert web.status(0, bytes.fromhex("41 00 00000000 00 0001 00"), length=512) == outcome
    assert web.status(0, scsi.access_out(scsi.ENROLL, 24), length=24) == "05/0e/03"
    assert web.status(0, scsi.access_in(scsi.REPORT_ACL), bytes(64)) == "05/0e/03"
    assert target.text_on("a", 0) == "a"


@pytest.mark.parametrize("function", [LUN_RESET, scsi.CLEAR_TASK_SET])
def test_a_hidden_unit_is_not_reset(target, function):
    target.control(f"grant {WEB} 0=a 1=b; grant {DB} 0=c")
    web, db, stranger = target.host(WEB).settle(), target.host(DB), target.host(STRANGER)
    assert web.status(1, bytes.fromhex("16 00 00 00 00 00")) == "good"

    for host, lun in ((stranger, 0), (stranger, 1), (stranger, scsi.W_ACCESS_CONTROLS), (db, 1)):
        assert host.manage(function, lun) == COMPLETE
    assert (web.ready(0), web.ready(1), resets(target, "a"), resets(target, "b")) == \
        ("good", "good", 0, 0)


def test_a_reset_follows_the_map(target):
    target.control(f"grant {WEB} 0=a 1=b; grant {DB} 0=b")
    web, db = target.host(WEB).settle(), target.host(DB).settle()

    assert db.manage(LUN_RESET, 0) == COMPLETE
    assert (web.ready(0), web.ready(1)) == ("good", WAS_RESET)
    assert db.manage(scsi.TARGET_RESET, 0) == scsi.REJECTED
    assert (resets(target, "a"), resets(target, "b")) == (0, 1)


def test_sg_reset_through_tcm_loop(target):
    sas = target.loop("naa.5001405000000001", "naa.5001405000000002")
    target.control("grant naa.5001405000000002 0=c")
    for lun in (0, 1):
        target.run("sg_reset", "--device", "--no-escalate", sas.sg(lun))
    assert [resets(target, name) for name in "abc"] == [0, 0, 1]


def test_a_command_from_before_a_revocation_can_be_aborted(target):
    target.control(f"grant {WEB} 3=a")
    web = target.slow_host(WEB).settle()
    tag = web.start(3, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    target.control(f"revoke {WEB}")

    assert web.manage(LUN_RESET, 3) == scsi.REJECTED
    web.start_managing(scsi.ABORT_TASK, 3, tag)
    target.wait_until("dmesg | grep -q 'ABORT_TASK: Found referenced'")
    web.send_data(*wanted)
    assert (web.managed(), target.text_on("a")) == (COMPLETE, "")


def test_a_refusal_tells_nothing_about_the_unit_behind_the_number(target):
    target.control(f"grant {WEB} 1=b; grant {DB} 5=b")
    web, db = target.host(WEB).settle(), target.host(DB).settle()
    assert web.manage(LUN_RESET, 1) == COMPLETE
    assert web.status(1, bytes.fromhex("16 00 00 00 00 00")) == "good"

    # To LIO, LUN 1 is b, with a reservation and a unit attention waiting.
    assert (db.ready(1), db.access_out(scsi.CANCEL, lun=1)) == (UNMAPPED, "good")
    assert (db.ready(5), db.disk_at(5)) == (WAS_RESET, scsi.CONFLICT)


def test_refused_writes_with_unsolicited_data(target):
    target.lio.set_port(PORT, {"param/InitialR2T": "No"})
    target.control(f"grant {WEB} 0=a:ro 1=b")
    web = target.host(WEB, unsolicited=True).settle()
    data = b"x" * 65536

    assert [web.status(lun, scsi.write(1, 128), data) for lun in (0, 2, 1)] == \
        [PROTECTED, UNMAPPED, "good"]
    assert [target.text_on(name) for name in "abc"] == ["", "x" * 512, ""]


def test_reservations_may_name_only_hosts_with_access(lab):
    lab.add_target("a", demo_mode=False)
    for host in (WEB, DB, STRANGER):
        lab.lio.add_acl(PORT, host, {0: 0})
    lab.create()
    lab.control(f"grant {WEB} 4=a; grant {DB} 5=a; grant {STRANGER} 0=a:ro")
    web, db = lab.host(WEB), lab.host(DB).settle()

    def keys():
        data = web.data(4, bytes.fromhex("5e 00 0000000000 00ff 00"), 255)
        return sorted(data[at + 7] for at in range(8, 8 + data[7], 8))

    def move_to(name):
        name = scsi.iscsi_id(name, isid=1)
        port = web.data(4, bytes.fromhex("12 01 83 00ff 00"),
                        255).partition(b"\x51\x94\0\4")[2][2:4]
        return scsi.reserve_out(7, struct.pack(">QQ2x2sI", 1, 2, port, len(name)) + name, 1)

    names = scsi.iscsi_id(DB) + scsi.iscsi_id(STRANGER)
    assert (web.status(4, *scsi.register(1, 0x08, names)), keys()) == (scsi.BAD_LIST, [])
    assert web.status(4, *scsi.register(1)) == "good"
    assert web.status(4, *scsi.reserve_out(1, struct.pack(">Q16x", 1), 1)) == "good"
    assert (web.status(4, *move_to(STRANGER)), keys()) == (scsi.BAD_LIST, [1])
    # LIO itself drops a reference twice if the destination has not registered.
    assert db.status(5, *scsi.register(2)) == "good"
    assert (web.status(4, *move_to(DB)), keys()) == ("good", [1, 2])
    assert (db.write(5, "mine"), web.write(4, "not")) == ("good", scsi.CONFLICT)


def test_a_backstore_on_an_unguarded_port_is_reported(target):
    other = "iscsi/iqn.2026-01.org.example:other/1"
    target.lio.add_iscsi_port(other, 3261)
    target.lio.add_lun(other, 0, "b")

    assert "b is also exported" in target.cli(f"grant main --host {WEB} --lun 0=b").err
    assert [unit["exposure"] for unit in target.show()["units"]] == \
        ["guarded", "exposed", "guarded"]


def test_a_backstore_that_parses_commands_itself(target):
    target.load_scsi_debug()
    target.run("modprobe", "target_core_pscsi")
    address = target.sh("cd /sys/bus/pseudo/drivers/scsi_debug; ls -d */host*/target*/*:*").out
    target.lio.add_passthrough("raw", address.strip().rpartition("/")[2])
    target.lio.add_lun(PORT, 3, "raw")
    target.control(f"grant {WEB} 0=raw:ro; grant {DB} 0=raw 1=a")
    web, db = target.host(WEB), target.host(DB)

    assert web.data(0, scsi.INQUIRY, 96)[5] & 0x40
    assert web.data(0, bytes.fromhex("1a 00 3f 00 ff 00"), 255)[2] & 0x80
    assert (db.write(0, "kept", block=0), web.disk_at(0), web.luns()) == ("good", "kept", [0])
    assert web.status(0, bytes.fromhex("04 00 00 00 00 00")) == PROTECTED       # FORMAT UNIT
    assert db.status(0, *scsi.copy(target.naa("raw"), target.naa("a"))) == "05/20/00"
    assert web.disk_at(0) == "kept"


@pytest.mark.ftrace
def test_ftrace_cannot_be_turned_off_under_the_module(managed):
    switch = "/proc/sys/kernel/ftrace_enabled"
    with pytest.raises(OSError):
        managed.system.write(switch, "0")
    assert managed.host(STRANGER).disk_at(0) == UNMAPPED

    managed.cli("destroy main")
    managed.run("rmmod", "lunguard")
    if managed.machine.image.name == "newest":
        with pytest.raises(OSError, match="not supported"):
            managed.system.write(switch, "0")
        return
    managed.system.write(switch, "0")
    try:
        managed.run("modprobe", "lunguard", status=1)
    finally:
        managed.system.write(switch, "1")
    assert "can't hook" in managed.run("dmesg").out


def test_a_write_that_is_parked_across_a_revocation(target):
    target.control(f"grant {WEB} 0=a 1=b")
    web = target.host(WEB).settle()
    web.park(0, scsi.write(1), b"parked".ljust(512, b"\0"))
    target.control(f"revoke {WEB} 0")
    web.start(1, scsi.INQUIRY, length=96)
    assert {web.finish()[0], web.finish()[0]} == {"good", scsi.NOT_READY}
    assert target.text_on("a") == ""


def test_a_refused_reset_minds_only_commands_that_may_be_for_its_lun(target):
    target.control(f"grant {WEB} 0=a 1=b")
    web = target.slow_host(WEB).settle()
    web.start(1, scsi.write(1), bytes(512), hold_back=True)
    web.await_r2t()
    assert web.manage(5, 9) == 0


def test_a_reset_does_not_claim_to_have_ended_a_coordinator_command(target):
    target.control(f"grant {WEB} 0=a")
    web = target.slow_host(WEB).settle()
    web.start(0, scsi.access_out(scsi.ENROLL, 24), bytes(24), hold_back=True)
    web.await_r2t()
    assert web.manage(5, 0) == 255
