"""The end of writes that were under way at a revocation."""

import struct

import pytest

import cbcs
import scsi
from lab import BACKUP, DB, MAIN, PORT, WEB
from scsi import ID_1, NOT_READY


@pytest.mark.parametrize("change, lands", [
    (f"revoke {WEB}", False), (f"grant {WEB} 0=a:ro", False), ("set-tag a 00000002", False),
    (f"grant {WEB} 0=c; force", False), (f"revoke {DB}", True), (f"grant {WEB} 1=b", True),
    ("set-tag b 00000002", True)], ids=lambda value: str(value).replace(WEB[:-3], ""))
def test_a_write_whose_data_comes_after_a_change(protected, change, lands):
    protected.control(f"grant {WEB} 0=a; grant {DB} 0=a")
    web = cbcs.Client(protected.slow_host(WEB).settle(), 0)
    assert web.attach(web.credential()) == "good"
    web.host.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.host.await_r2t()
    protected.control(change)
    web.host.send_data(*wanted)
    outcome = web.host.finish()[0]
    if lands:
        assert (outcome, protected.text_on("a")) == ("good", "late")
    else:
        assert (outcome, protected.text_on("a"), protected.text_on("c")) == (NOT_READY, "", "")


@pytest.mark.parametrize("enrolled, change", [
    ("4=a 5=c", f"grant {WEB} 1=a:ro"), ("2=a 5=c", f"revoke {WEB} 1")], ids=["unit", "lun"])
def test_a_mapping_that_an_enrollment_left_out_saves_no_write(proposed, enrolled, change):
    proposed.control(f"grant {WEB} 1=a 2=b; grant accessid.{ID_1.hex()} {enrolled}")
    web = proposed.slow_host(WEB).settle()
    assert web.enroll(ID_1) == "01/20/07"
    web.start(1, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    proposed.control(change)
    web.send_data(*wanted)
    assert (web.finish()[0], proposed.text_on("a")) == (NOT_READY, "")


@pytest.mark.parametrize("leaves", [True, False], ids=["to a pattern", "from a pattern"])
def test_a_write_whose_data_comes_after_its_port_has_changed_hands(target, leaves):
    target.cli("create farm --volatile --port 'iscsi/iqn.2026-01.org.example:sto*/*'")
    for name in ("main", "farm"):
        target.cli(f"enable {name}")
    handovers = [f"set main --remove-port {PORT} --force", f"set main --add-port {PORT} --force"]
    if not leaves:
        target.cli(handovers.pop(0))
    target.cli(f"grant {'main' if leaves else 'farm'} --host {WEB} --lun 0=a")
    web = target.slow_host(WEB).settle()
    web.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    target.cli(handovers[0])
    web.send_data(*wanted)
    assert (web.finish()[0], target.text_on("a")) == (NOT_READY, "")


def test_a_write_whose_data_comes_after_lio_has_displaced_its_disk(lab):
    """At boot a clone can come first, and have the name until the original turns up."""
    def export(name, lun):
        lab.lio.add_disk(name, serial="aaaa")
        lab.lio.add_lun(PORT, lun, name)

    lab.start_helper()
    lab.add_target()
    export("a", 0)
    lab.cli(f"create main --port {PORT}")
    lab.control(f"grant {WEB} 0=a")
    lab.stop_everything()
    lab.start_helper()
    lab.add_target()
    export("clone", 1)
    lab.lio.add_acl(PORT, WEB, {1: 1})
    lab.be_patient_with(WEB)
    web = lab.host(WEB).settle()
    web.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    export("a", 0)
    web.send_data(*wanted)
    assert (web.finish()[0], lab.text_on("clone"), lab.text_on("a")) == (NOT_READY, "", "")


def test_a_write_that_was_parked_before_its_port_was_guarded(lab):
    lab.add_target("a", "b", "c")
    web = lab.slow_host(WEB).settle()
    web.park(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    lab.create()
    lab.control(f"grant {WEB} 1=b")
    web.start(1, scsi.INQUIRY, length=96)
    assert {web.finish()[0], web.finish()[0]} == {"good", NOT_READY} and lab.text_on("a") == ""


def test_a_compare_and_write_whose_data_comes_after_a_revocation(target):
    target.control(f"grant {WEB} 0=a; grant {DB} 0=a")
    web = target.slow_host(WEB).settle()
    cdb = struct.pack(">BxQ3xB2x", 0x89, 1, 1)
    web.start(0, cdb, bytes(512) + b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    target.control(f"revoke {WEB}")
    web.send_data(*wanted)
    assert (web.finish()[0], target.text_on("a")) == (NOT_READY, "")
    assert target.host(DB).status(0, cdb, bytes(512) + b"db".ljust(512, b"\0")) == "good"
    assert target.text_on("a") == "db"


def test_a_copy_whose_list_comes_after_the_first_grant(target):
    web = target.slow_host(WEB).settle()
    cdb, copy = scsi.copy(target.naa("a"), target.naa("b"))
    web.start(0, cdb, copy, hold_back=True)
    wanted = web.await_r2t()
    target.control(f"grant {WEB} 0=a")
    web.send_data(*wanted)
    assert (web.finish()[0], target.text_on("b", 0), target.text_on("b")) == (NOT_READY, "b", "")


def test_write_same_must_bring_its_data(target):
    target.system.write(f"{target.lio.backstore_path('a')}/attrib/emulate_tpws", "1")
    target.control(f"grant {WEB} 0=a")
    web = target.host(WEB)
    assert (web.write(0, "one"), web.write(0, "two")) == ("good", "good")
    assert web.status(0, struct.pack(">BBIxHx", 0x41, 8, 0, 8)) == "05/0e/03"
    assert target.text_on("a") == "two"


def test_write_same_must_bring_its_data_to_a_protected_disk_too(protected):
    protected.system.write(f"{protected.lio.backstore_path('a')}/attrib/emulate_tpws", "1")
    web = cbcs.Client(protected.host(WEB), 0)
    assert (web.attach(web.credential(cbcs.ALL_FOUR)), web.host.write(0, "kept")) == ("good",) * 2
    assert web.host.status(0, struct.pack(">BBIxHx", 0x41, 8, 0, 8), length=512) == "05/0e/03"
    assert protected.text_on("a") == "kept"


@pytest.mark.parametrize("cdb, data", [(scsi.write(1), b"late".ljust(512, b"\0")),
                                       scsi.register(7)], ids=["write", "register"])
def test_a_command_that_lio_has_yet_to_ask_the_data_of(target, cdb, data):
    """Where several connections are allowed, one that skips a CmdSN waits on no device's list."""
    target.lio.set_port(PORT, {"param/MaxConnections": 2})
    target.control(f"grant {WEB} 0=a 1=b")
    web = target.slow_host(WEB, connections=2).settle()
    web.park(0, cdb, data, hold_back=True)
    assert cbcs.reasons(target) == {}
    target.control(f"revoke {WEB} 0")
    web.start(1, scsi.INQUIRY, length=96)
    assert {web.finish()[0], web.finish()[0]} == {"good", NOT_READY} and target.text_on("a") == ""


def test_a_write_to_a_lun_that_is_being_deleted(target):
    target.control(f"grant {WEB} 0=a")
    web = target.slow_host(WEB).settle()
    web.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    target.lio.remove_mapped_lun(PORT, WEB, 0)
    deletion = target.background("rm", f"{target.lio.tpg(PORT).as_posix()}/lun/lun_0/link")
    target.wait_until(f"grep -qE 'clear_lun_ref|tpg_remove_lun' /proc/{deletion.pid()}/wchan")
    target.control(f"revoke {WEB}")
    web.send_data(*wanted)
    assert (web.finish()[0], deletion.finish()[0], target.text_on("a")) == (NOT_READY, 0, "")


def test_a_write_to_a_nosec_unit_outlasts_another_hosts_change(protected):
    protected.control("set-method a nosec")
    web = cbcs.Client(protected.slow_host(WEB).settle(), 0)
    web.host.start(0, cbcs.wrap(web.credential(method=cbcs.NOSEC), scsi.write(1)),
                   b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.host.await_r2t()
    protected.control("set-tag b 00000002")
    web.host.send_data(*wanted)
    assert (web.host.finish()[0], protected.text_on("a")) == ("good", "late")


def test_a_write_under_a_credential_that_is_attached_to_a_nosec_unit(protected):
    protected.control("set-method a nosec")
    web = cbcs.Client(protected.slow_host(WEB).settle(), 0)
    assert web.attach(web.credential(method=cbcs.NOSEC)) == "good"
    web.host.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.host.await_r2t()
    protected.control("set-tag a 00000002")
    web.host.send_data(*wanted)
    assert (web.host.finish()[0], protected.text_on("a")) == (NOT_READY, "")


def test_a_write_whose_credential_others_had_pushed_out_of_the_cache(protected):
    web = cbcs.Client(protected.slow_host(WEB).settle(), 0)
    write = cbcs.wrap(web.credential(), scsi.write(1))
    assert web.host.outcomes(0, [(write, bytes(512), 0)] * 2 + [
        (cbcs.wrap(web.credential(cbcs.READ, audit=b"%d" % number), scsi.read(0)), b"", 512)
        for number in range(4)]) == ["good"] * 6
    web.host.start(0, write, b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.host.await_r2t()
    protected.control("set-tag b 00000002")
    web.host.send_data(*wanted)
    assert (web.host.finish()[0], protected.text_on("a")) == ("good", "late")


def test_an_abort_that_lasts_holds_up_no_change_that_spares_its_host(target):
    target.control(f"grant {WEB} 0=a; grant {DB} 0=a 1=b")
    web, db = target.slow_host(WEB).settle(), target.host(DB).settle()
    tag = web.start(0, scsi.write(1), bytes(512), hold_back=True)
    wanted = web.await_r2t()
    target.run("dmesg", "--clear")
    web.start_managing(scsi.ABORT_TASK, 0, tag)
    target.wait_until("dmesg | grep -q 'ABORT_TASK: Found referenced'")
    target.control(f"revoke {DB} 1")
    assert len(db.token(0)) == 8
    target.control(f"grant {WEB} 1=b")
    web.send_data(*wanted)
    assert web.managed() == 0 and "not-drained" not in target.read(f"{MAIN}/events")


@pytest.mark.stock
@pytest.mark.parametrize("ending, whose, unmapped", [
    ("none", WEB, False), ("abort", WEB, False), ("reset", WEB, False), ("preempt", WEB, False),
    ("abort", WEB, True), ("reset", f"accessid.{ID_1.hex()}", False)],
    ids=["running", "aborted", "reset", "preempted", "unmapped by LIO", "pending"])
def test_a_revocation_waits_for_writes_in_the_backstore(lab, ending, whose, unmapped):
    lab.add_target()
    lab.lio.add_block("slow", delay_ms=100_000)
    lab.lio.add_lun(PORT, 0, "slow")
    lab.lio.add_acl(PORT, WEB, {0: 0})
    lab.create()
    lab.control(f"grant {whose} 0=slow; grant {BACKUP} 0=slow")
    web, backup = lab.host(WEB).settle(), lab.host(BACKUP).settle()
    assert whose == WEB or web.enroll(ID_1) == "good"
    assert [web.status(0, *scsi.register(1)), backup.status(0, *scsi.register(2))] == ["good"] * 2
    assert web.status(0, *scsi.reserve_out(1, struct.pack(">Q16x", 1), 1)) == "good"
    tag = web.start(0, scsi.write(8, 8), b"in time".ljust(4096, b"\0"))
    lab.wait_until("dmsetup status | grep -q 'delay 0 1'")
    if ending == "preempt":
        backup.start(0, *scsi.reserve_out(5, struct.pack(">QQ8x", 2, 1), 1))
    elif ending != "none":
        web.start_managing(scsi.LUN_RESET if ending == "reset" else scsi.ABORT_TASK, 0, tag)
    if ending != "none":
        lab.wait_until("grep -qs target_put_cmd_and_wait /proc/*/wchan")
    if unmapped:
        lab.lio.remove_mapped_lun(PORT, WEB, 0)

    revocation = lab.background("sh", "-c", f"echo revoke {whose} >{MAIN}/control")
    lab.wait_until(f"grep -q op=remove-host {MAIN}/events")
    lab.run("sleep", "1")
    # While it waits it is in force, and holds up no login.
    assert lab.host(WEB, isid=2).disk_at(0) == scsi.UNMAPPED
    assert (revocation.status(), lab.text_on("slow", 8)) == (None, "")
    lab.lio.release_writes()
    # LIO ends a preemption only once the victim has acknowledged that its write was aborted.
    assert ending != "preempt" or (web.finish()[0], web.disk_at(0)) == ("status 40", scsi.UNMAPPED)
    assert (revocation.finish(), lab.text_on("slow", 8)) == ((0, ""), "in time")
    assert ending != "none" or web.finish()[0] == "good"
