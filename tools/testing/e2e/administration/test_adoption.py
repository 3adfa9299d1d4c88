"""Adopting a running target, and monitor mode."""

import pytest

import cbcs
import scsi
from lab import BACKUP, DB, MAIN, PORT, STRANGER, WEB
from scsi import ID_1

SECOND = "iqn.2026-01.org.example:second"
OTHER = f"iscsi/{SECOND}/1"


def add_other_port(lab):
    lab.lio.add_iscsi_port(OTHER, 3261, False)
    for lun, name in enumerate("abc"):
        lab.lio.add_lun(OTHER, lun, name)


def test_node_acls_become_the_policy_unnoticed(lab):
    lab.add_target("a", "b", "c", demo_mode=False)
    add_other_port(lab)
    lab.lio.add_acl(PORT, WEB, {0: 1, 7: 2}, read_only=(7,))
    lab.be_patient_with(WEB)
    lab.lio.add_acl(PORT, DB, {3: 0})
    lab.lio.add_acl(OTHER, DB, {3: 0, 4: 2})
    web, db = lab.host(WEB).settle(), lab.host(DB, SECOND, tcp_port=3261).settle()
    assert (web.write(0, "before"), db.write(3, "before")) == ("good", "good")

    tried = lab.cli(f"adopt main --volatile --dry-run --port {PORT}")
    assert f"+ {WEB} 0=fileio/b 7=fileio/c:ro\n" in tried.out and not lab.exists(MAIN)
    # A write is under way throughout.
    web.start(0, scsi.write(2), b"during".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    lab.cli(f"adopt main --volatile --port {PORT}")
    web.send_data(*wanted)
    assert (web.finish()[0], lab.text_on("b", 2)) == ("good", "during")
    lab.cli(f"adopt main --port {OTHER}")

    assert lab.grants() == {WEB: {0: "b", 7: "c:ro"}, DB: {3: "a", 4: "c"}}
    assert [web.ready(0), web.ready(7), db.ready(3), db.ready(4)] == ["good"] * 4
    assert (web.write(0, "after"), db.write(3, "after"), cbcs.reasons(lab)) == ("good", "good", {})
    assert "would undo revocations" in lab.cli(f"adopt main --port {PORT}", status=5).err


@pytest.mark.stock
def test_demo_mode_gives_what_hosts_that_are_logged_in_have(lab):
    lab.add_target("a", "b")
    lab.lio.add_acl(PORT, BACKUP, {5: 1})
    web, silent = lab.host(WEB).settle(), lab.host(DB)
    lab.host(STRANGER).logout()
    lab.lio.set_port(PORT, {"attrib/demo_mode_write_protect": 1})
    assert "demo mode" in lab.cli(f"adopt main --volatile --port {PORT}").err
    assert lab.grants() == {WEB: {0: "a", 1: "b"}, DB: {0: "a", 1: "b"}, BACKUP: {5: "b"}}
    assert (web.write(1, "x"), silent.disk_at(1), lab.host(STRANGER).disk_at(0)) == \
        ("good", "b", scsi.UNMAPPED)


@pytest.mark.stock
def test_it_offers_the_ports_and_asks_before_it_widens_a_policy(lab):
    lab.add_target("a", "b", "c", demo_mode=False)
    add_other_port(lab)
    for port in (PORT, OTHER):
        lab.lio.add_acl(port, WEB, {0: 0, 1: 1})
    assert f"lunguard adopt main --port {OTHER[:-2]} --port {PORT[:-2]}\n" in \
        lab.cli("adopt", status=2).err
    assert "every port" not in lab.cli(f"adopt --volatile --port {PORT}").err
    lab.control(f"revoke {WEB} 1")
    status, shown = lab.system.run_on_terminal(["lunguard", "adopt", "--port", OTHER], "[y/N]",
                                               "n\n")
    assert f"+ {WEB} 1=fileio/b" in shown and "set --add-port" in shown
    assert (status, lab.grants()) == (5, {WEB: {0: "a"}})


@pytest.mark.stock
def test_what_cannot_be_adopted_changes_nothing(lab):
    lab.add_target("a", "b", "c", demo_mode=False)
    add_other_port(lab)
    lab.lio.add_acl(PORT, WEB, {0: 0})
    lab.lio.add_acl(OTHER, WEB, {0: 1})
    lab.lio.add_disk("bare", serial="")
    assert "another disk there" in \
        lab.cli(f"adopt main --volatile --port {PORT} --port {OTHER}", status=5).err
    assert "no port" in lab.cli("adopt main --volatile --port iscsi/iqn.none/1", status=3).err
    assert "lunguardd" in lab.cli(f"adopt main --port {PORT}", status=7).err
    lab.lio.add_lun(PORT, 3, "bare")
    lab.lio.add_acl(PORT, DB, {0: 3})
    assert "serial" in lab.cli(f"adopt main --volatile --port {PORT}", status=5).err
    assert not lab.exists(MAIN)


@pytest.mark.stock
def test_hosts_at_ports_that_are_guarded_already_lose_nothing(target):
    target.lio.add_iscsi_port(OTHER, 3261)
    web = target.host(WEB).settle()
    assert f"also guards {PORT}" in target.cli(f"adopt main --port {OTHER}", status=5).err
    target.cli(f"adopt main --port {PORT}")
    target.lio.add_lun(OTHER, 5, "a")
    assert "disagree" in target.cli(f"adopt main --port {OTHER}", status=5).err
    assert (web.ready(0), target.rows("ports")) == ("good", [[PORT, "3"]])


def monitored(lab):
    return {reason: int(count) for reason, count in lab.rows("monitored") if count != "0"}


def test_monitor_mode_counts_and_refuses_nothing(target):
    target.control(f"set monitor 1; grant {WEB} 0=a:ro 9=c; grant accessid.{ID_1.hex()} 8=a;"
                   + cbcs.protect("c"))
    web, db = target.host(WEB).settle(), target.host(DB)
    assert db.enroll(ID_1) == "good" and db.settle()
    target.control("flush")
    before = monitored(target)
    assert web.luns() == [0, 1, 2, 9]
    assert not web.data(0, bytes.fromhex("1a 00 3f 00 ff 00"), 255)[2] & 0x80
    assert [web.write(0, "ro"), web.write(1, "unmapped"), web.write(9, "no credential"),
            db.write(8, "pending", 2), web.write(0, "ro")] == ["good"] * 5
    assert [target.text_on(name) for name in "abc"] == ["ro", "unmapped", "no credential"]
    assert web.status(0, *scsi.copy(target.naa("a"), target.naa("b"))) == "good"
    assert target.text_on("b") == "a" and cbcs.reasons(target) == {}
    assert {reason: count - before.get(reason, 0) for reason, count in monitored(target).items()} \
        == {"read-only": 2, "unmapped": 1, "no-credential": 1, "pending-enrolled": 1,
            "copy-unreachable": 1}

    # Keys are still only their owner's, and LIO still has its say.
    assert cbcs.Client(web, 9).page_out(cbcs.INVALIDATE, b"\0\0\0\1") == cbcs.DENIED
    assert web.disk_at(5) == scsi.UNMAPPED

    shown = target.cli("show")
    assert "MONITOR MODE" in shown.out.splitlines()[1] and "monitor mode" in shown.err
    assert [WEB + ",i,0x000000000001", "0", "read-only", "2", "WOULD", "BE", "REFUSED"] in \
        [line.split() for line in shown.out.splitlines()]
    total = sum(monitored(target).values())
    assert f"would have been refused: {total}." in shown.out
    assert "loses b at LUN 1" in target.cli("set main --no-monitor").err
    assert [web.write(0, "x"), web.write(1, "x"), web.write(9, "x"), db.write(8, "x")] == \
        [scsi.PROTECTED, scsi.UNMAPPED, cbcs.DENIED, scsi.PENDING]


def test_monitor_mode_sends_no_write_to_another_disk(target):
    web = target.host(WEB)
    assert web.write(0, "one") == "good"
    target.control(f"set monitor 1; grant {WEB} 0=b")
    assert (web.write(0, "two"), monitored(target)) == ("good", {"moved": 1})
    assert (target.text_on("a"), target.text_on("b")) == ("two", "")

    target.control(f"release {WEB}")
    assert web.write(0, "three") == "good"
    target.control(f"revoke {WEB}")
    assert web.write(0, "four") == scsi.UNMAPPED
    assert (target.text_on("a"), target.text_on("b")) == ("two", "three")
