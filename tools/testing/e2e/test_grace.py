"""The grace, and the end of writes that were under way at a revocation."""

import struct

import pytest

import cbcs
import scsi
from lab import DB, MAIN, PORT, STATE, STRANGER, WEB
from rig.image import TESTING
from scsi import ID_1, NOT_READY

GRACE = 0x18


def ask_for(host, seconds):
    return host.access_out(GRACE, struct.pack(">2xH", seconds), scsi.W_ACCESS_CONTROLS)


def report(host):
    data = host.data(scsi.W_ACCESS_CONTROLS, scsi.access_in(GRACE, bytes(8)), 65535)
    length, flags, seconds, stamp = struct.unpack(">IBxHQ8x", data[:24])
    assert length == len(data) - 4
    return flags, seconds, stamp, [*struct.iter_unpack(">H6xB7x16s", data[24:])]


def attached(lab, name=WEB, seconds=120, **fields):
    client = cbcs.Client(lab.host(name), 0)
    assert (ask_for(client.host, seconds), client.attach(client.credential(**fields))) == \
        ("good", "good")
    return client


@pytest.mark.parametrize("event", ["login", "flush", "reset"])
def test_a_pending_enrollment_is_held_off_only_for_those_who_ask(target, event):
    target.control(f"grant accessid.{ID_1.hex()} 0=a 1=b:ro; grant {STRANGER} 0=c")
    web, db = target.host(WEB), target.host(DB)
    assert (ask_for(web, 121), ask_for(web, 120)) == (scsi.BAD_LIST, "good")
    assert web.enroll(ID_1) == db.enroll(ID_1) == "good"
    stamp = report(web)[2]
    assert report(web)[2] == stamp
    if event == "login":
        web.logout()
        db.logout()
        web, db = target.host(WEB), target.host(DB)
    elif event == "flush":
        target.control("flush")
    else:
        target.host(STRANGER).manage(scsi.LUN_RESET, 0)

    assert (web.write(0, "early"), db.write(0, "early")) == (NOT_READY, scsi.PENDING)
    # These would fail after an enrollment too.
    assert (web.write(1, "early"), web.write(2, "early")) == (scsi.PENDING, scsi.UNMAPPED)
    flags, seconds, later, luns = report(web)
    assert (flags, seconds, luns) == (7, 120, [(0, 4, target.naa("a")), (1, 4, target.naa("b"))])
    assert later != stamp and target.text_on("a") == ""
    assert (web.enroll(ID_1), web.write(0, "late")) == ("good", "good")


@pytest.mark.parametrize("event", ["set-tag a 00000002", "invalidate-key a 1", "reset", "login",
                                   f"set-master-key a {'5' * 128}"], ids=lambda text: text[:14])
def test_a_credential_that_has_ended_is_held_off_until_it_is_given_up(protected, event):
    web, db = attached(protected), attached(protected, DB, 0)
    stamp = report(web.host)[2]
    assert web.host.status(0, bytes.fromhex("1b 00 00 00 01 00")) == cbcs.DENIED
    if event == "reset":
        db.host.manage(scsi.LUN_RESET, 0)
    elif event == "login":
        web.host.logout()
        web.host, db.host = protected.host(WEB), protected.host(DB)
    else:
        protected.control(event)
    assert (web.host.write(0, "x"), db.host.write(0, "x")) == (NOT_READY, cbcs.DENIED)
    assert report(web.host)[2] != stamp and protected.text_on("a") == ""
    assert web.host.status(cbcs.W_SECURITY, *cbcs.security_out(cbcs.DETACH, web.naa)) == "good"
    assert web.host.write(0, "x") == cbcs.DENIED


def test_a_grace_runs_out_from_its_event(protected):
    expiry = cbcs.now(protected) + 600_000
    web = attached(protected, expiry=expiry)
    db = attached(protected, DB)
    protected.run("date", "-s", f"@{expiry // 1000 + 3}")
    assert web.host.disk_at(0) == NOT_READY
    assert (ask_for(web.host, 1), web.host.disk_at(0)) == ("good", cbcs.DENIED)
    protected.control("set-tag a 00000002")
    protected.run("sleep", "2")
    assert db.host.disk_at(0) == NOT_READY
    assert (ask_for(db.host, 1), db.host.disk_at(0)) == ("good", cbcs.DENIED)


def test_a_strangers_grace_is_not_kept(target):
    target.control(f"grant {WEB} 0=a")
    for name in (WEB, STRANGER):
        host = target.host(name)
        assert ask_for(host, 60) == "good"
        host.logout()
    assert target.rows("graces") == [[f"{WEB},i,0x000000000001", "60"]]
    assert target.read(f"{MAIN}/state").startswith("restore 3\n")


def test_a_state_of_format_3_opens(lab):
    lab.run("cp", f"{TESTING}/e2e/fixtures/format-3.state", STATE)
    lab.start_helper()
    lab.lio.add_iscsi_port(PORT, 3260)
    lab.lio.add_disk("a", serial="aaaa")
    lab.lio.add_lun(PORT, 0, "a")
    web = lab.host(WEB)
    assert (lab.read(f"{MAIN}/monitor"), web.disk_at(5)) == ("1\n", "a")
    lab.control("set monitor 0")
    assert (web.disk_at(5), web.enroll(ID_1), web.disk_at(5)) == (NOT_READY, "good", "a")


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


def test_a_write_that_lio_has_yet_to_ask_the_data_of(target):
    """LIO delays a command on a non-optimised path between its lookup and its device's list."""
    target.control(f"grant {WEB} 0=a")
    web = target.slow_host(WEB).settle()
    group = f"{target.lio.backstore_path('a')}/alua/default_tg_pt_gp"
    target.system.write(f"{group}/nonop_delay_msecs", "3000")
    target.system.write(f"{group}/alua_access_state", "1")
    web.settle()
    web.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    target.run("sleep", "0.5")
    target.control(f"revoke {WEB}")
    assert web.finish()[0] == NOT_READY and target.text_on("a") == ""


@pytest.mark.kernels("6.1", "6.12")
@pytest.mark.parametrize("aborted", [False, True])
def test_a_revocation_waits_for_writes_in_the_backstore(lab, aborted):
    lab.add_target()
    lab.lio.add_block("slow", delay_ms=100_000)
    lab.lio.add_lun(PORT, 0, "slow")
    lab.create()
    lab.control(f"grant {WEB} 0=slow")
    web = lab.host(WEB).settle()
    web.start(0, scsi.write(8, 8), b"in time".ljust(4096, b"\0"))
    lab.wait_until("dmsetup status | grep -q 'delay 0 1'")
    if aborted:
        web.start_managing(scsi.LUN_RESET, 0)
        lab.run("sleep", "0.2")
    revocation = lab.background("sh", "-c", f"echo revoke {WEB} >{MAIN}/control")
    # While it waits it is in force, and holds up no login.
    other_path = lab.host(WEB, isid=2)
    while other_path.status(0, scsi.TEST_UNIT_READY) != scsi.UNMAPPED:
        assert revocation.status() is None
    lab.run("sleep", "1")
    assert lab.host(DB).disk_at(0) == scsi.UNMAPPED
    assert (revocation.status(), lab.text_on("slow", 8)) == (None, "")
    lab.lio.release_writes()
    assert (revocation.finish(), lab.text_on("slow", 8)) == ((0, ""), "in time")
    assert aborted or web.finish()[0] == "good"
