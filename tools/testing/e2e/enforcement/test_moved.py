"""A LUN that leads to another disk than the one that a host has written to."""

import signal

import pytest

import scsi
from lab import MAIN, PORT, STORE, WEB
from scsi import UNMAPPED


@pytest.fixture
def writer(target):
    target.control(f"grant {WEB} 3=a")
    web = target.host(WEB)
    assert web.write(3, "for a") == "good"
    return web


def test_linux_retries_but_no_write_reaches_the_new_disk(target):
    target.cli(f"grant main --host {WEB} --lun 3=a")
    disk = target.login(WEB).disks()[3]
    writes = target.background("bash", "-c", f"""while :; do
        dd if=/dev/urandom of={disk} bs=4k seek=1 count=200 oflag=direct && echo written; done""")
    writes.wait_for("written")

    assert "stays closed" in target.cli(f"grant main --host {WEB} --lun 3=b").err
    writes.wait_for("error")
    writes.finish(signal.SIGKILL)
    assert target.lio.read_disk("b", 0, 8192).rstrip(b"\0") == b"b"
    assert "moved, so closed" in target.cli("show main").out

    target.cli(f"release main --host {WEB}")
    assert target.run("dd", f"if={disk}", "count=1", "iflag=direct").data[:1] == b"b"
    assert "moved, so closed" not in target.cli("show main").out


def test_moved_in_several_changes_and_across_a_login(target, writer):
    target.control(f"revoke {WEB}")
    writer.drop()
    target.control(f"grant {WEB} 3=b")
    assert [(row["lun"], row["access"], row["port"]) for row in target.show()["luns"]] == \
        [(3, "moved", None)]

    web = target.host(WEB)
    assert (web.write(3, "for a"), web.disk_at(3), web.luns()) == (UNMAPPED, UNMAPPED, [0])
    assert web.data(3, scsi.INQUIRY, 96)[0] == 0x7F
    assert target.text_on("b") == ""


def add_second_port(lab, disk):
    lab.lio.add_iscsi_port(f"iscsi/{STORE}2/1", 3261)
    lab.lio.add_lun(f"iscsi/{STORE}2/1", 0, disk)
    lab.control(f"add-port iscsi/{STORE}2/1")


def first_block(lab, disk):
    return lab.run("dd", f"if={disk}", "count=1", "iflag=direct").data.rstrip(b"\0").decode()


def write_block(lab, disk, text):
    lab.run("dd", f"of={disk}", "seek=1", "conv=sync", "oflag=direct", stdin=text.encode())


@pytest.mark.stock
def test_a_host_that_logged_out_keeps_its_new_disk_across_a_reboot(target):
    target.open_iscsi.reboot()
    target.cli(f"grant main --host {WEB} --lun 0=a")
    first = target.login(WEB)
    write_block(target, first.disks()[0], "for a")
    first.logout()

    assert target.cli(f"grant main --host {WEB} --lun 0=b").err.count("stays closed") == 0
    second = target.login(WEB)
    write_block(target, second.disks()[0], "for b")

    target.open_iscsi.reboot()
    third = target.login(WEB)
    assert (third.isid() - first.isid(), second.isid() - first.isid()) == (0, 1)
    assert first_block(target, third.disks()[0]) == "b"
    assert (target.text_on("a"), target.text_on("b")) == ("for a", "for b")


def test_a_host_that_lost_its_connection_is_closed_under_every_isid(target):
    target.cli(f"grant main --host {WEB} --lun 0=a")
    disk = target.login(WEB).disks()[0]
    write_block(target, disk, "for a")
    target.lio.set_port(PORT, {"enable": 0})
    retried = target.background("dd", "if=/dev/urandom", f"of={disk}", "seek=2", "count=1",
                                "oflag=direct")
    assert "stays closed" in target.cli(f"grant main --host {WEB} --lun 0=b").err
    target.lio.set_port(PORT, {"enable": 1})
    assert retried.finish()[0] == 1

    other = target.host(WEB, isid=77)
    assert (other.disk_at(0), other.write(0, "for a")) == (UNMAPPED, UNMAPPED)
    assert target.lio.read_disk("b", 0, 8).rstrip(b"\0") == b"b"
    assert target.lio.read_disk("a", 2) == bytes(512)
    target.cli(f"release main --host {WEB},i,0x{77:012x}")
    assert (other.ready(0), other.disk_at(0)) == (scsi.LUNS_CHANGED, "b")


def test_a_logout_opens_the_lun_for_a_path_that_came_after_the_move(target, writer):
    target.control(f"grant {WEB} 3=b")
    later = target.host(WEB, isid=2)
    assert later.disk_at(3) == UNMAPPED
    writer.logout(wait=False)
    assert (later.ready(3), later.disk_at(3)) == (scsi.LUNS_CHANGED, "b")


@pytest.mark.parametrize("logs_out", ["before", "after"])
def test_a_standby_path_stays_closed_when_the_writer_logs_out(target, writer, logs_out):
    standby = target.host(WEB, isid=2).settle()
    if logs_out == "before":
        writer.logout()
    target.control(f"grant {WEB} 3=b")
    if logs_out == "after":
        writer.logout()
    assert standby.write(3, "for a") == UNMAPPED
    standby.logout()
    assert target.host(WEB, isid=3).disk_at(3) == "b"


def test_a_logout_does_not_speak_for_a_session_that_was_lost_elsewhere(target, writer):
    add_second_port(target, "a")
    target.host(WEB, f"{STORE}2", tcp_port=3261).settle().drop()
    writer.logout()
    target.control(f"grant {WEB} 3=b")
    assert target.host(WEB).disk_at(3) == UNMAPPED


def test_a_standby_path_stays_closed_when_a_lost_writer_comes_back_to_log_out(target, writer):
    standby = target.host(WEB, isid=2).settle()
    writer.drop()
    target.control(f"grant {WEB} 3=b")
    target.host(WEB).settle().logout()
    assert standby.write(3, "for a") == UNMAPPED


def test_an_isid_that_was_lost_at_one_target_port_can_log_out_at_another(target, writer):
    add_second_port(target, "a")
    writer.drop()
    again = target.host(WEB, f"{STORE}2", tcp_port=3261)
    assert again.write(3, "for a") == "good"
    again.logout()
    target.control(f"grant {WEB} 3=b")
    assert target.host(WEB).disk_at(3) == "b"


@pytest.mark.parametrize("statements", ["disable", "enable; set monitor 1"])
def test_lios_own_maps_may_differ_between_ports(target, statements):
    add_second_port(target, "b")
    target.control(statements)
    first, second = target.host(WEB), target.host(WEB, f"{STORE}2", tcp_port=3261, isid=2)
    assert (first.write(0, "for a"), second.write(0, "for b")) == ("good", "good")


def test_a_lun_that_disabling_moved_is_still_closed_after_a_restore(target):
    target.control(f"grant {WEB} 0=b")
    web = target.host(WEB)
    assert web.write(0, "for b") == "good"
    web.drop()
    target.control("disable")
    state = target.read(f"{MAIN}/state")
    target.lio.destroy_coordinators()
    target.create()
    target.control(state)
    assert target.host(WEB, isid=2).write(0, "for b") == UNMAPPED


def test_ports_with_maps_of_their_own_leave_each_other_alone(target):
    target.control(f"grant {WEB},i,0x{1:012x} 0=a; grant {WEB},i,0x{2:012x} 0=b")
    first, second = target.host(WEB), target.host(WEB, isid=2)
    assert (first.write(0, "for a"), second.disk_at(0)) == ("good", "b")
    target.control(f"grant {WEB},i,0x{1:012x} 0=c")
    assert (first.disk_at(0), second.write(0, "for b")) == (UNMAPPED, "good")


def test_enrolling_anew_opens_what_a_lost_port_had_closed(target):
    target.control(f"grant accessid.{scsi.ID_1.hex()} 3=a")
    lost = target.host(WEB)
    assert (lost.enroll(scsi.ID_1), lost.write(3, "for a")) == ("good", "good")
    lost.drop()
    target.control(f"grant accessid.{scsi.ID_1.hex()} 3=b")
    web = target.host(WEB, isid=2)
    assert (web.enroll(scsi.ID_1), web.disk_at(3)) == ("good", "b")


@pytest.mark.parametrize("grant", ["0=naa.{b}", "all"])
@pytest.mark.parametrize("version, since, found", [
    (1, "b", "b"), (3, "b", "b"), (3, "c", UNMAPPED), (3, None, UNMAPPED), (4, "b", UNMAPPED)])
def test_records_of_earlier_releases(lab, grant, version, since, found):
    naa = {name: f"6001405{name * 4}{'0' * 21}" for name in "abc"}
    lab.create()
    lab.control(f"restore {version}; add-port {PORT}; grant {WEB} {grant.format(**naa)};"
                f"wrote {WEB},i,0x{1:012x} 0 naa.{naa['a']};"
                + (f"wrote {WEB},i,0x{2:012x} 0 naa.{naa[since]}" if since else ""))
    # A restart before LIO has its disks must lose nothing.
    state = lab.read(f"{MAIN}/state")
    lab.lio.destroy_coordinators()
    lab.create()
    lab.control(state)
    lab.add_target()
    lab.lio.add_disk("b", serial="bbbb")
    lab.lio.add_lun(PORT, 0, "b")
    assert [lab.host(WEB, isid=isid).disk_at(0) for isid in (1, 3)] == [found, found]
    assert "unsure" not in lab.read(f"{MAIN}/state")


def test_moving_back_opens_the_lun(target, writer):
    target.control(f"grant {WEB} 3=b")
    target.control(f"grant {WEB} 3=a")
    assert writer.disk_at(3) == "a"


@pytest.mark.parametrize("commands", [
    [f"grant main --host {WEB} --lun 3=b --force"],
    [f"grant main --host {WEB} --lun 3=b", f"grant main --host {WEB} --lun 3=b --force"],
    [f"grant main --host {WEB} --lun 3=b", f"release main --host {WEB} --lun 3"],
])
def test_the_administrator_releases_it(target, writer, commands):
    for command in commands:
        target.cli(command)
    assert writer.ready(3) == scsi.LUNS_CHANGED
    assert (writer.write(3, "for b"), target.text_on("b")) == ("good", "for b")


def test_force_keeps_the_luns_that_it_does_not_move_protected(target, writer):
    target.cli(f"grant main --host {WEB} --lun 4=c --force")
    target.cli(f"grant main --host {WEB} --lun 3=b")
    assert writer.write(3, "for a") == UNMAPPED


def test_a_lun_that_was_only_read_may_move(target):
    target.control(f"grant {WEB} 3=a")
    web = target.host(WEB).settle()
    assert web.disk_at(3) == "a"

    target.control(f"grant {WEB} 3=b")
    assert (web.ready(3), web.disk_at(3)) == (scsi.LUNS_CHANGED, "b")


def test_a_standby_path_is_closed_too(target, writer):
    standby = target.host(WEB, isid=2).settle()
    target.control(f"revoke {WEB}")
    target.control(f"grant {WEB} 3=b")
    assert (standby.write(3, "for a"), target.text_on("b")) == (UNMAPPED, "")


@pytest.mark.parametrize("before", ["module", "coordinator", "first grant"])
def test_writes_from_before_access_controls_count(lab, before):
    lab.add_target("a", "b", "c")
    if before == "module":
        lab.run("rmmod", "lunguard")
    if before == "first grant":
        lab.create()
    web = lab.host(WEB)
    assert web.write(0, "for a") == "good"
    lab.load_module()
    if before != "first grant":
        lab.create()

    lab.control(f"grant {WEB} 0=b 1=c")
    assert (web.write(0, "for a"), web.disk_at(1)) == (UNMAPPED, "c")
    assert lab.text_on("b") == ""


def test_disabling_moves_luns_too(target):
    target.control(f"grant {WEB} 0=b")
    web = target.host(WEB)
    assert web.write(0, "for b") == "good"

    target.cli("disable main")
    assert (web.write(0, "for b"), web.disk_at(1)) == (UNMAPPED, "b")
    assert target.text_on("a") == ""


@pytest.mark.parametrize("command", ["destroy main", f"set main --remove-port {PORT}"])
def test_unguarding_a_port_must_not_redirect_writes(target, command):
    target.control(f"grant {WEB} 0=b")
    web = target.host(WEB)
    assert web.write(0, "for b") == "good"

    refused = target.cli(command, status=5)
    assert WEB in refused.err and "--force" in refused.err
    assert web.disk_at(0) == "b"

    target.cli(command, "--force")
    assert web.disk_at(0) == "a"


def test_a_new_coordinator_is_not_misled_by_writes_under_the_last(target):
    target.control(f"grant {WEB} 7=b")
    web = target.host(WEB)
    assert web.write(7, "for b") == "good"
    target.cli("destroy main")

    # LIO has counted that write at LUN 1.
    target.create()
    target.control(f"grant {WEB} 1=c")
    assert web.disk_at(1) == "c"


@pytest.mark.parametrize("has_scanned", [False, True], ids=["another machine", "second path"])
@pytest.mark.parametrize("logs_out_first", [True, False], ids=["before", "after"])
def test_only_a_session_that_has_used_a_lun_keeps_it_closed(target, has_scanned, logs_out_first):
    target.control(f"grant {WEB} match=*")
    first, second = target.host(WEB, isid=1), target.host(WEB, isid=2)
    assert (first.write(0, "old"), second.write(1, "own"), second.luns()) == (
        "good", "good", [0, 1, 2])
    if has_scanned:
        second.data(0, scsi.INQUIRY, 96)
    if logs_out_first:
        first.logout()
    target.lio.remove_lun(PORT, 0)
    target.lio.remove_disk("a")
    target.lio.add_disk("anew")
    target.lio.add_lun(PORT, 0, "anew")
    if not logs_out_first:
        first.logout()
    assert (target.host(WEB, isid=1).disk_at(0), second.disk_at(1)) == (
        UNMAPPED if has_scanned else "anew", "b")
