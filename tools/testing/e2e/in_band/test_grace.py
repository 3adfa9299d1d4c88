"""The grace."""

import struct

import pytest

import cbcs
import scsi
from lab import DB, MAIN, PORT, STATE, STRANGER, WEB
from rig.image import TESTING
from scsi import ID_1, NOT_READY

GRACE = 0x18
PATH_DOWN = "02/04/03"


def ask_for(host, seconds, managed=False):
    return host.access_out(GRACE, struct.pack(">BxH", managed, seconds), scsi.W_ACCESS_CONTROLS)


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
    assert target.read(f"{MAIN}/state").startswith("restore 9\n")


def test_a_state_of_format_3_opens(lab):
    lab.run("cp", f"{TESTING}/fixtures/format-3.state", STATE)
    lab.start_helper()
    lab.lio.add_iscsi_port(PORT, 3260)
    lab.lio.add_disk("a", serial="aaaa")
    lab.lio.add_lun(PORT, 0, "a")
    web = lab.host(WEB)
    assert (lab.read(f"{MAIN}/monitor"), web.disk_at(5)) == ("1\n", "a")
    lab.control("set monitor 0")
    assert (web.disk_at(5), web.enroll(ID_1), web.disk_at(5)) == (NOT_READY, "good", "a")


def test_a_managed_host_loses_its_path_and_is_refused_only_on_its_agents_word(protected):
    lab = protected
    first = lab.host(WEB)
    assert ask_for(first, 120, managed=True) == "good"
    # A new login under another ISID, as after a reboot. Linux waits for a disk that is not ready.
    web = cbcs.Client(lab.host(WEB, isid=0x00023D00F00D), 0)
    assert (web.host.ready(0), web.host.disk_at(0)) == (NOT_READY, NOT_READY)
    assert (web.host.disk_at(2), web.host.ready(2), report(web.host)[3][0][1]) == ("c", "good", 1)
    assert lab.host(DB).status(0, scsi.TEST_UNIT_READY) == "good"
    assert lab.host(DB).disk_at(0) == cbcs.DENIED

    assert web.attach(web.credential(tag=0xFFFFFFFF)) == "good"
    assert (web.host.ready(0), web.host.disk_at(0), report(web.host)[3][0][1]) == ("good", "a", 9)
    lab.control("set-tag a 00000002")
    assert (web.host.ready(0), web.host.disk_at(0), report(web.host)[3][0][1]) == \
        ("good", NOT_READY, 1)

    assert ask_for(first, 1, managed=True) == "good"
    lab.run("sleep", "1.1")
    assert (web.host.ready(0), web.host.disk_at(0), web.host.write(0, "no")) == (PATH_DOWN,) * 3

    # Narrowed to reading, while the credential for writing has only just ended.
    assert ask_for(first, 120, managed=True) == "good"
    assert web.attach(web.credential(allow=cbcs.READ, tag=2)) == "good"
    assert (web.host.disk_at(0), web.host.write(0, "no")) == ("a", cbcs.DENIED)
    assert web.page_out(cbcs.DETACH) == "good"
    assert (web.host.ready(0), web.host.disk_at(0), report(web.host)[3][0][1]) == \
        ("good", cbcs.DENIED, 0x11)
    assert lab.text_on("a") == ""


def test_an_agent_of_an_earlier_release_ends_the_management(protected):
    web = protected.host(WEB)
    assert ask_for(web, 1, managed=True) == "good"
    # It sees no grace, and so asks for its own.
    assert report(web)[1] == 0
    protected.run("sleep", "1.1")
    assert web.disk_at(0) == PATH_DOWN
    assert ask_for(protected.host(WEB, isid=0x00023D00F00D), 1) == "good"
    assert (web.ready(0), web.disk_at(0), report(web)[1]) == ("good", cbcs.DENIED, 1)


def test_a_managed_hosts_pending_enrollment_is_a_fault_of_the_path(target):
    target.control(f"grant accessid.{ID_1.hex()} 0=a")
    web = target.host(WEB)
    assert (ask_for(web, 1, managed=True), web.enroll(ID_1)) == ("good", "good")
    target.control("flush")
    target.run("sleep", "1.1")
    assert (web.status(0, scsi.TEST_UNIT_READY), web.disk_at(0)) == (PATH_DOWN, PATH_DOWN)
    assert (web.enroll(ID_1), web.disk_at(0)) == ("good", "a")


def test_that_a_host_is_managed_outlasts_a_restart(lab):
    lab.start_helper()
    lab.lio.add_iscsi_port(PORT, 3260)
    lab.lio.add_disk("a", serial="aaaa")
    lab.lio.add_lun(PORT, 0, "a")
    lab.cli(f"create main --port {PORT}")
    lab.control(f"grant {WEB} 0=a; {cbcs.protect('a')}")
    assert ask_for(lab.host(WEB), 100, managed=True) == "good"
    lab.wait_until(f"grep -q '^grace {WEB},.* 100 managed$' {STATE}")
    lab.stop_everything()
    lab.start_helper()
    lab.lio.add_iscsi_port(PORT, 3260)
    lab.lio.add_disk("a", serial="aaaa")
    lab.lio.add_lun(PORT, 0, "a")
    assert lab.host(WEB, isid=0x00023D00F00D).disk_at(0) == NOT_READY
