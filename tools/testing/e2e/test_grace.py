"""The grace."""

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
    assert target.read(f"{MAIN}/state").startswith("restore 4\n")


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
