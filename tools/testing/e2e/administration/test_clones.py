"""Disks that have another's NAA name or default LUN."""

import signal

import pytest

import scsi
from lab import DB, MAIN, PORT, STORE, WEB
from scsi import UNMAPPED

SECOND = f"{STORE}2"
SECOND_PORT = f"iscsi/{SECOND}/1"
SERIAL = "b56fbecf"


def states(lab):
    return {row[2].partition("/")[2]: (int(row[0]), row[4]) for row in lab.rows("units")}


def export(lab, *exports):
    for port, lun, name, serial in exports:
        if serial is not None:
            lab.lio.add_disk(name, serial=serial)
        lab.lio.add_lun(port, lun, name)


def add_ports(lab):
    lab.lio.add_iscsi_port(PORT, 3260)
    lab.lio.add_iscsi_port(SECOND_PORT, 3261)


def restart(lab):
    """As at a shutdown, where LIO is cleared while lunguardd still saves."""
    lab.machine.module("guest.iscsi").close_all()
    lab.open_iscsi.logout_all()
    lab.lio.clear()
    lab.wait_until(f"grep -qx 0 {MAIN}/unsaved")
    lab.stop_everything()
    lab.start_helper()
    add_ports(lab)


@pytest.fixture
def server(lab):
    add_ports(lab)
    export(lab, (PORT, 0, "original", SERIAL))
    lab.start_helper()
    lab.cli(f"create main --port {PORT} --port {SECOND_PORT}")
    lab.control(f"grant {WEB} 0=original; grant {DB} all")
    return lab


def test_only_the_clone_is_refused_also_after_a_restart(server):
    disk = server.login(WEB).disks()[0]
    export(server, (PORT, 1, "clone", SERIAL))
    server.run("dd", f"of={disk}", "seek=1", "conv=sync", "oflag=direct", stdin=b"kept")
    assert (server.text_on("original"), server.text_on("clone")) == ("kept", "")
    assert "clone: the backstore has the same NAA name" in \
        server.cli(f"grant main --host {DB} --lun 1=clone", status=5).err
    assert "no host can be given clone (same-naa)" in server.cli("show").err

    restart(server)
    export(server, (PORT, 1, "clone", SERIAL))
    web, db = server.host(WEB), server.host(DB)
    assert (web.disk_at(0), db.disk_at(1)) == (UNMAPPED, UNMAPPED)
    export(server, (PORT, 0, "original", SERIAL))
    assert (web.disk_at(0), db.disk_at(0), db.disk_at(1)) == ("original", "original", UNMAPPED)


def test_a_clone_that_is_first_seen_at_boot_gives_way(server):
    restart(server)
    export(server, (PORT, 1, "clone", SERIAL), (PORT, 0, "original", SERIAL))
    assert states(server) == {"original": (0, "ok"), "clone": (1, "same-naa")}


def test_a_renamed_backstore_keeps_its_grants_and_is_then_the_first(server):
    server.lio.remove_lun(PORT, 0)
    export(server, (PORT, 0, "renamed", SERIAL))
    assert server.host(WEB).disk_at(0) == "renamed"
    export(server, (PORT, 1, "original", None))
    assert states(server) == {"renamed": (0, "ok"), "original": (1, "same-naa")}


def test_a_clone_takes_over_only_when_it_is_claimed(server):
    export(server, (PORT, 1, "clone", SERIAL))
    web = server.host(WEB)
    assert "same NAA" in server.cli("claim main clone", status=5).err
    server.lio.remove_lun(PORT, 0)
    export(server, (PORT, 0, "other", "cafe"))
    assert web.disk_at(0) == UNMAPPED
    server.cli("claim main clone")
    assert web.disk_at(0) == "clone"


def test_no_copy_can_reach_the_clone(server):
    export(server, (PORT, 2, "other", "cafe"), (PORT, 1, "clone", SERIAL))
    copy = scsi.copy(server.naa("other"), server.naa("original"))
    db = server.host(DB)
    assert db.status(2, *copy) == "0a/0d/02"
    assert (server.text_on("original"), server.text_on("clone")) == ("", "")
    server.lio.remove_lun(PORT, 1)
    assert (db.status(2, *copy), server.text_on("original")) == ("good", "other")


@pytest.mark.parametrize("serials, state", [
    (("cafe", ""), "no-serial"), (("cafe", "c-a-f-e"), "same-naa"),
    (("a" * 25 + "1", "a" * 25 + "2"), "same-naa")])
def test_of_two_that_come_at_once_the_older_backstore_is_served(lab, serials, state):
    add_ports(lab)
    export(lab, (PORT, 6, "d", serials[0]), (PORT, 5, "e", serials[1]))
    lab.create()
    lab.control(f"grant {WEB} all")
    web = lab.host(WEB)
    assert states(lab) == {"d": (6, "ok"), "e": (5, state)}
    assert (web.disk_at(6), web.disk_at(5)) == ("d", UNMAPPED)


def test_backstores_of_one_name_on_two_hbas(server):
    server.lio.add_disk("original", serial=SERIAL, hba=1)
    server.sh(f"cd /sys/kernel/config/target; mkdir iscsi/{STORE}/tpgt_1/lun/lun_1;"
              f"ln -s $PWD/core/fileio_1/original iscsi/{STORE}/tpgt_1/lun/lun_1/link")
    export(server, (PORT, 2, "other", "cafe"))
    assert [row[4] for row in server.rows("units")] == ["ok", "same-naa", "ok"]


def test_the_first_disk_keeps_its_default_lun(server):
    first, second = (PORT, 0, "original", SERIAL), (SECOND_PORT, 0, "newcomer", "cafe")
    # Without a disk in common, the second port would have LUN numbers of its own.
    export(server, (SECOND_PORT, 9, "original", None), second)
    assert server.host(DB).disk_at(0) == "original"
    assert "disagree" in server.cli(f"grant main --host {WEB} --lun 1=newcomer", status=5).err

    restart(server)
    export(server, second, first)
    assert states(server) == {"original": (0, "ok"), "newcomer": (0, "default-lun-conflict")}
    server.lio.remove_lun(SECOND_PORT, 0)
    server.lio.add_lun(SECOND_PORT, 1, "newcomer")
    assert states(server) == {"original": (0, "ok"), "newcomer": (1, "ok")}


def test_a_second_number_does_not_renumber_a_disk(server):
    server.lio.remove_lun(PORT, 0)
    export(server, (PORT, 5, "original", None), (SECOND_PORT, 2, "original", None))
    assert server.host(DB, SECOND, tcp_port=3261).disk_at(5) == "original"
    restart(server)
    export(server, (SECOND_PORT, 2, "original", SERIAL), (PORT, 5, "original", None))
    assert states(server) == {"original": (5, "ok")}


@pytest.mark.parametrize("statement", ["", "; claim spare"])
def test_a_clone_stays_refused_if_the_original_goes_during_the_save_of_a_port(lab, statement):
    add_ports(lab)
    export(lab, (PORT, 0, "original", SERIAL), (PORT, 2, "gone", "77"), (PORT, 3, "spare", "77"))
    helper = lab.start_helper()
    lab.cli(f"create main --port {PORT}")
    lab.control(f"grant {WEB} 0=original")
    lab.lio.remove_lun(PORT, 2)

    helper.signal(signal.SIGSTOP)
    saving = lab.background("sh", "-c", f"echo 'add-port {SECOND_PORT}{statement}' >{MAIN}/control")
    lab.wait_until(f"grep -qs lg_channel_wait /proc/{saving.pid()}/stack")
    export(lab, (PORT, 1, "clone", SERIAL))
    lab.lio.remove_lun(PORT, 0)
    helper.signal(signal.SIGCONT)
    assert saving.finish()[0] == 0
    assert states(lab) == {"clone": (1, "same-naa"),
                           "spare": (3, "ok" if statement else "same-naa")}
    assert lab.host(WEB).disk_at(0) == UNMAPPED
