"""Two administrators at once: the revision, and apply."""

import struct

import pytest

import scsi
from lab import BACKUP, DB, MAIN, PORT, STATE, STRANGER, URL, WEB
from scsi import KEY
from stored import add_target, restart, state_of_format

READERS = [f"iqn.2026-01.org.example:reader{number}" for number in range(300)]


def revision(lab):
    return int(lab.read(f"{MAIN}/revision"))


def policy_file(lab, writer, readers=()):
    grants = [{"hosts": list(hosts), "luns": [{"lun": 0, "disk": 0, "access": access}]}
              for hosts, access in (([writer], "rw"), (readers, "ro")) if hosts]
    return lab.write_json(f"/run/home/{writer.rpartition(':')[2]}.json", {"grants": grants})


def writers(lab):
    return [row[0] for row in lab.rows("acl") if "rw" in row]


@pytest.fixture(params=["local", "in band"])
def where(request, managed):
    return "main" if request.param == "local" else \
        f"{URL}/0 --initiator {STRANGER} --key-file {managed.secret_file('key', KEY)}"


def test_it_counts_changes_and_outlasts_a_restart(lab):
    lab.start_helper()
    add_target(lab)
    lab.cli(f"create main --port {PORT}")
    lab.control(f"grant {WEB} 0=a")
    first = revision(lab)
    lab.control(f"grant {WEB} 0=a")
    lab.cli(f"grant --host {DB} --lun 0=b --dry-run")
    assert len(lab.host(WEB).token(0)) == 8 and revision(lab) == first
    lab.cli("backup /run/home/backup")
    assert lab.json(f"suspend --host {WEB}")["change"]["revision"] == first + 1
    lab.wait_for_state_file()
    assert f"\nrestore 9\nrevision {first + 1}\n" in lab.read(STATE)
    restart(lab)
    assert lab.show()["revision"] == first + 1
    lab.cli("restore /run/home/backup --force")
    assert revision(lab) == first + 2


def test_format_7_opens(lab):
    lab.system.write(STATE, state_of_format(7))
    lab.start_helper()
    add_target(lab)
    assert (revision(lab), lab.grants()) == (4, {DB: {0: "a"}})
    assert (lab.host(WEB).write(0, "no"), lab.host(DB).write(0, "yes")) == ("05/20/02", "good")


@pytest.mark.stock
def test_a_change_can_depend_on_it(managed, where):
    seen = managed.show(where)["revision"]
    managed.cli(f"grant {where} --host {WEB} --lun 0={managed.rows('units')[0][1]}",
                "--if-revision", seen)
    for line in (f"revoke {where} --host {WEB}", f"apply {where} {policy_file(managed, DB)}"):
        assert "revision" in managed.cli(line, "--if-revision", seen, status=5).err
        managed.cli(line, "--if-revision", "1x", status=2)
    assert (writers(managed), revision(managed)) == ([WEB], seen + 1)


def test_manage_acl_can_depend_on_it(managed):
    def grant(host, condition):
        return admin.manage_acl(scsi.page(0xF0, struct.pack(">Q", condition)),
                                scsi.ace(host, scsi.luacd(0, 0)))

    admin = managed.host(STRANGER)
    outcome, status = admin.access_in(0x1A)
    seen = revision(managed)
    assert (outcome, status) == ("good", struct.pack(">I4xQ", 12, seen))
    assert (grant(WEB, seen), grant(DB, seen), writers(managed)) == ("good", scsi.BAD_LIST, [WEB])


@pytest.mark.stock
def test_check_tells_whether_the_policy_is_the_files(managed, where):
    line = f"apply {where} {policy_file(managed, WEB)}"
    assert WEB in managed.cli(line, "--check", status=5).out and not managed.grants()
    managed.cli(line)
    assert managed.cli(line, "--check").out == "Nothing changes.\n"


@pytest.mark.stock
def test_of_two_files_at_once_one_is_the_policy(managed, where):
    files = [policy_file(managed, writer, READERS) for writer in (WEB, DB)]
    isids = ("", "") if where == "main" else ("--isid 1", "--isid 2")
    for _ in range(4):
        managed.cli(f"apply main {policy_file(managed, BACKUP)}")
        managed.sh(f"lunguard apply {where} {isids[0]} {files[0]} & first=$!;"
                   f"lunguard apply {where} {isids[1]} {files[1]}; wait $first")
        assert writers(managed) in ([WEB], [DB]) and len(managed.rows("acl")) == 301


@pytest.mark.stock
@pytest.mark.parametrize("answer, status, writer", [("y", 0, DB), ("n", 5, BACKUP)])
def test_apply_asks_again_if_a_disk_was_taken_while_it_asked(managed, where, answer, status,
                                                             writer):
    managed.control(f"grant {WEB} 0=a")
    managed.host(WEB).settle()
    terminal = managed.machine.module("guest.terminal").Terminal(
        "lunguard", "apply", *where.split(), policy_file(managed, DB))
    assert BACKUP not in terminal.type("", r"\[y/N\] $")
    managed.cli(f"grant main --host {BACKUP} --disk a --take")
    shown = terminal.type("y\n", r"\[y/N\] $")
    assert "changed meanwhile" in shown and BACKUP in shown
    assert (terminal.finish(f"{answer}\n"), writers(managed)) == (status, [writer])
