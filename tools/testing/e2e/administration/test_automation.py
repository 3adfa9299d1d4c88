"""The verbs that a program may call twice, or two at once."""

import pytest

import scsi
import volumes
from lab import BACKUP, DB, MAIN, PORT, WEB
from scsi import ID_1

APP = f"accessid.{ID_1.hex()}"


def edits(lab, line):
    return [(edit["host"], edit["action"], edit["lun"], edit["access"], edit["backstore"])
            for edit in lab.json(line)["change"]["edits"]]


def lun_for(lab, host, disk):
    (edit,) = edits(lab, f"grant main --host {host} --disk {disk}")
    return edit[2]


def revision(lab):
    return int(lab.read(f"{MAIN}/revision"))


def result(lab, differs=True):
    return {"coordinator": "main", "applied": True, "saved": False, "drained": True,
            "differs": differs, "revision": revision(lab), "draining": [], "edits": [],
            "reservations": [], "keys": [], "effects": []}


def test_a_disk_gets_its_default_lun_and_keeps_it(target):
    line = f"grant main --host {WEB} --disk b"
    assert not target.json(f"{line} --dry-run")["change"]["applied"] and not target.grants()
    assert target.json(line) == {"change": result(target) | {
        "edits": [{"host": WEB, "action": "granted", "port": PORT, "lun": 1, "access": "rw",
                   "naa": target.rows("acl")[0][3], "plugin": "fileio", "backstore": "b"}]}}
    assert edits(target, line) == [(WEB, "kept", 1, "rw", "b")]
    assert edits(target, f"{line}:ro") == [(WEB, "granted", 1, "ro", "b")]
    assert target.host(WEB).settle().write(1, "x") == scsi.PROTECTED


def test_a_lun_that_is_in_use_or_closed_is_passed_over(managed):
    managed.control(f"grant {WEB} 2=a; grant {APP} 0=b; grant {DB} 0=a")
    web = managed.host(WEB).settle()
    assert (web.enroll(ID_1), web.assign(managed.host(DB).token(0), 1)) == ("good", "good")
    assert (lun_for(managed, WEB, "c"), lun_for(managed, WEB, "b")) == (3, 0)

    assert managed.host(DB, isid=2).settle().write(0, "x") == "good"
    managed.control(f"replace {DB} 1=c")
    assert (lun_for(managed, DB, "b"), lun_for(managed, DB, "a")) == (2, 0)


def test_grant_all_stays_one_while_nothing_changes(target):
    target.control(f"grant {WEB} all")
    for options in ("--disk c", "--lun 2=c --no-replace"):
        assert edits(target, f"grant main --host {WEB} {options}") == [(WEB, "kept", 2, "rw", "c")]
    assert target.rows("acl") == [[WEB, "all"]]


def test_two_callers_at_once_ask_not_to_replace(target):
    callers = {disk: target.background("lunguard", "grant", "main", "--host", WEB, "--lun",
                                       f"5={disk}", "--no-replace") for disk in "ab"}
    statuses = {disk: caller.finish()[0] for disk, caller in callers.items()}
    winner, loser = sorted(statuses, key=statuses.get)
    assert (statuses[winner], statuses[loser], target.grants()) == (0, 5, {WEB: {5: winner}})
    target.cli(f"grant main --host {WEB} --lun 5={winner} --no-replace")
    for mapping in (f"6={winner}", f"5={winner}:ro", f"5={loser}"):
        said = target.cli(f"grant main --host {WEB} --lun 7=c --lun {mapping} --no-replace",
                          status=5).err
        assert "would displace" in said and target.grants() == {WEB: {5: winner}}


@pytest.mark.parametrize("writer", [f"{DB} 4=a", f"{DB} all", f"{APP} 0=a"],
                         ids=["host", "all", "AccessID"])
def test_exclusive_refuses_and_take_moves(target, writer):
    target.control(f"grant {writer}; grant {BACKUP} 0=a:ro")
    line, before = f"grant main --host {WEB} --disk a", target.rows("acl")
    assert "a: another host can write" in target.cli(f"{line} --exclusive", status=5).err
    assert target.rows("acl") == before
    for option in ("--take", "--take", "--exclusive"):
        target.cli(f"{line} {option}")
        assert {row[0]: row[2] for row in target.rows("acl") if row[4] == "fileio/a"} == \
            {BACKUP: "ro", WEB: "rw"}


def test_a_host_keeps_its_lun_when_it_takes_a_disk_from_its_access_id(target):
    target.control(f"grant {APP} 7=a")
    web = target.host(WEB)
    assert web.enroll(ID_1) == "good"
    target.cli(f"grant main --host {WEB} --disk a --take")
    assert (target.grants(), web.settle().disk_at(7)) == ({WEB: {7: "a"}}, "a")


def test_a_token_is_another_writer(managed):
    managed.control(f"grant {WEB} 0=a")
    backup = managed.host(BACKUP)
    assert backup.assign(managed.host(WEB).token(0), 9) == "good"
    managed.cli(f"grant main --host {WEB} --disk a --exclusive", status=5)
    managed.cli(f"grant main --host {WEB} --disk a --take")
    assert (managed.rows("tokens"), backup.settle().disk_at(9)) == ([], scsi.UNMAPPED)


def test_nothing_is_exclusive_where_nothing_is_enforced(target):
    line = f"grant main --host {WEB} --disk a --take"
    target.control("set monitor 1")
    assert "lets any host write" in target.cli(line, status=5).err
    target.control("set monitor 0")
    other = PORT.rpartition("/")[0] + "/2"
    target.add_target(port=other, tcp_port=3261)
    target.lio.add_lun(other, 0, "a")
    assert "lets any host write" in target.cli(line, status=5).err
    assert target.grants() == {}


def test_take_fails_a_write_that_is_under_way(target):
    target.control(f"grant {DB} 0=a")
    db = target.slow_host(DB).settle()
    db.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = db.await_r2t()
    change = target.json(f"grant main --host {WEB} --disk a --take")["change"]
    assert [(it["host"], it["action"]) for it in change["edits"]] == \
        [(DB, "revoked"), (WEB, "granted")]
    assert [(it["lun"], it["effect"]) for it in change["effects"]] == [(0, "lost")]
    db.send_data(*wanted)
    assert (db.finish()[0], target.text_on("a")) == (scsi.NOT_READY, "")


@pytest.mark.stock
@pytest.mark.long
def test_take_succeeds_only_once_the_backstore_has_let_go(lab):
    lab.add_target()
    lab.lio.add_block("slow", delay_ms=200_000)
    lab.lio.add_lun(PORT, 0, "slow")
    lab.create()
    lab.control(f"grant {DB} 0=slow")
    lab.lio.add_acl(PORT, DB, {0: 0})
    lab.be_patient_with(DB)
    db = lab.host(DB).settle()
    db.start(0, scsi.write(8, 8), b"in time".ljust(4096, b"\0"))
    lab.wait_until("dmsetup status | grep -q 'delay 0 1'")
    line = f"grant main --host {WEB} --disk slow --take"
    for _ in range(2):
        said = lab.cli(line, status=1).err
        assert "is still running" in said and "nothing was changed" not in said
    volumes.add(lab, "other")
    lab.control(f"add-port {volumes.PATTERN}; grant {DB} 0=other")
    lab.cli(f"grant main --host {BACKUP} --disk other --take")
    lab.lio.release_writes()
    lab.cli(line)
    assert (lab.grants(), lab.text_on("slow", 8)) == \
        ({WEB: {0: "slow"}, BACKUP: {0: "other"}}, "in time")


@pytest.mark.parametrize("release, found", [("", scsi.UNMAPPED), ("--release", "b")])
def test_revoking_a_disk(target, release, found):
    target.control(f"grant {WEB} 4=a 5=c")
    web = target.host(WEB).settle()
    assert web.write(4, "x") == "good"
    line = f"revoke main --host {WEB} --disk a"
    assert edits(target, line) == [(WEB, "revoked", 4, "rw", "a")]
    assert "not granted" in target.cli(line, status=3).err
    assert edits(target, f"{line} --if-granted {release}") == []
    target.cli(f"revoke main --host {DB} --disk a --if-granted {release}")
    target.control(f"grant {WEB} 4=b")
    assert (web.settle().disk_at(4), web.disk_at(5)) == (found, "c")


def test_a_revocation_that_would_leave_the_disk_is_no_success(target):
    target.control(f"grant {WEB} all; grant {DB},i,0x000000000001 0=a")
    target.cli(f"revoke main --host {DB} --disk a --if-granted", status=5)
    name = f"naa.{target.naa('b').hex()}"
    target.lio.remove_lun(PORT, 1)
    target.cli(f"revoke main --host {WEB} --disk {name} --if-granted", status=3)


def test_pruning(target):
    target.control(f"grant {WEB} 0=a 7=b; grant {DB} 0=b; grant {BACKUP} all")
    name = target.rows("acl")[-1][3]
    target.lio.remove_lun(PORT, 1)
    gone, before = f"{DB} 0 {name}\n{WEB} 7 {name}\n", target.rows("acl")
    assert (target.cli("prune main --dry-run").out, target.rows("acl")) == (gone, before)
    assert (target.cli("prune main").out, edits(target, "prune main")) == (gone, [])
    assert [row[:2] for row in target.rows("acl")] == [[BACKUP, "all"], [WEB, "0"]]

    target.lio.remove_lun(PORT, 0)
    target.control(f"prune {name}")
    assert len(target.rows("acl")) == 2


def test_mistakes_change_nothing(target):
    target.control(f"grant {WEB} 0=a")
    changes = target.read(f"{MAIN}/changes")
    for verb, options, status in (
            ("grant", "--disk b --lun 1=b", 2), ("grant", "--disk b --take --exclusive", 2),
            ("grant", "--lun 1=b --take", 2), ("grant", "--disk b --no-replace", 2),
            ("grant", "--disk ''", 2), ("grant", "--disk b --disk nothing", 3),
            ("grant", "--disk 'b; disable'", 3), ("revoke", "--if-granted", 2),
            ("revoke", "--release", 2), ("revoke", "--disk a --lun 0", 2),
            ("revoke", "--disk nothing --if-granted", 3),
            ("revoke", "--disk a --release --unsaved", 4)):
        target.cli(f"{verb} main --host {WEB} {options}", status=status)
    for text in (f"grant-disk {WEB} b steal", f"grant-new {WEB} all", "flush; report"):
        target.sh(f"echo '{text}' >{MAIN}/control", status=1)
        assert target.read(f"{MAIN}/error").startswith("syntax ")
    assert target.read(f"{MAIN}/changes") == changes


def test_every_change_can_answer_in_json(target):
    policy = target.write_json("/run/home/policy", {"grants": [
        {"hosts": [WEB], "luns": [{"lun": 4, "disk": "a"}]}]})
    key = target.secret_file("key", scsi.KEY)
    master = target.secret_file("master", bytes(range(64)))
    assert edits(target, f"apply {policy}") == [(WEB, "granted", 4, "rw", "a")]
    for line in (f"apply {policy}", f"key set --new-key-file {key}", "timer set --seconds 1",
                 "timer restart", "token revoke --all", "log clear --portion conflicts",
                 "cbcs enable b", f"cbcs set-master-key --master-key-file {master}",
                 "cbcs set-key --new-key-file /run/home/k1", "cbcs invalidate-key --key-version 1",
                 "cbcs change-master-key --new-key-file /run/home/k2", "cbcs revoke b",
                 "cbcs disable b"):
        before = revision(target)
        change = target.json(line)["change"]
        lost = [(row["key"], row["fate"]) for row in change["keys"]]
        assert change | {"keys": []} == result(target, revision(target) > before), line
        assert lost == [("master-key", "lost")] * ("change-master" in line), line
    target.cli("backup /run/home/saved")
    before = revision(target)
    change = target.json("restore /run/home/saved --force")["change"]
    assert [(row["host"], row["action"]) for row in change["edits"]] == [(WEB, "kept")]
    assert change | {"keys": [], "edits": []} == result(target, revision(target) > before)


def test_the_only_coordinator_need_not_be_named(target):
    for line in (f"grant --host {WEB} --disk a --disk b", f"revoke --host {WEB} --disk b",
                 "timer set --seconds 9", "backup /run/home/saved"):
        target.cli(line)
    assert (target.grants(), target.read(f"{MAIN}/lockout")) == ({WEB: {0: "a"}}, "9\n")
    assert "set lockout 9" in target.read("/run/home/saved")
    for line in ("backup main", "backup mian", "claim main"):
        assert "usage:" in target.cli(line, status=2).err
    target.cli("cbcs enable a")
    assert [unit["backstore"] for unit in target.json("cbcs status a")["cbcs"]["units"]] == ["a"]
    assert [portion["events"] for portion in target.json("log")["log"]] == [0, 0, 0]
    target.cli("disable")
    assert target.read(f"{MAIN}/status") == "disabled\n"
    target.cli("destroy")
    target.create()
    target.os.mkdir(f"{MAIN}2")
    assert "several coordinators" in target.cli("flush", status=2).err
