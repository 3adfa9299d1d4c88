"""A LUN that leads to another disk than the one that a host has written to."""

import signal

import pytest

import scsi
from lab import PORT, WEB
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
    writer.logout()
    target.control(f"grant {WEB} 3=b")
    assert [(row["lun"], row["access"], row["port"]) for row in target.show()["luns"]] == \
        [(3, "moved", None)]

    web = target.host(WEB)
    assert (web.write(3, "for a"), web.disk_at(3), web.luns()) == (UNMAPPED, UNMAPPED, [0])
    assert web.data(3, scsi.INQUIRY, 96)[0] == 0x7F
    assert target.text_on("b") == ""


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
