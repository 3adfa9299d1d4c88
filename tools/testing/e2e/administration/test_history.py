"""Who changed what, the policy of an earlier moment, and going back to it."""

import signal
import zlib

import pytest

import cbcs
import scsi
from chap import WEB_CHAP, set_chap
from lab import BACKUP, DB, MAIN, PORT, STATE, STRANGER, URL, WEB
from names import acl, add_host, history, lines_of, names_of, of_nodes, revision, start_durably
from scsi import ID_1, KEY
from stored import FIXTURES, add_target, restart, state_of_format

HISTORY = f"{STATE}.history-"
FIRST = f"{HISTORY}00000001"


@pytest.fixture
def server(lab):
    lab.helper = start_durably(lab)
    lab.control(f"enable; set inband 1; set key {KEY.hex()}")
    return lab


def grants_at(lab, moment, options=""):
    return {host["host"]: [f"{row['lun']}={row['backstore']}:{row['access']}"
                           for row in host["luns"]]
            for host in lab.show(f"main --at {moment} {options}")["hosts"]}


def history_finding(lab):
    """On a busy machine doctor may give up reading it."""
    for _ in range(20):
        row, = (row for row in lab.json("doctor", status=None)["findings"]
                if row["check"] == "history")
        if row["state"] != "unknown":
            break
    return row["state"]


def test_every_route_is_told_with_its_author(server):
    reason = "ticket 4711\nrevision 99, by root \x1b[2J; #x – Müller"
    server.run("env", "SUDO_USER=alice", "lunguard", "grant", "--host", WEB, "--lun", "0=a",
               "--reason", reason)
    server.sh(f"echo 65534 >/proc/self/loginuid; echo 'remark reason by hand; grant {DB} 1=b:ro' "
              f">{MAIN}/control")
    server.cli(f"revoke {URL}/0 --initiator {STRANGER} --key-file {server.secret_file('key', KEY)} "
               f"--host {WEB}")
    told = history(server)[2:]
    assert [(row["revision"], row["route"], row["user"], row["program"], row["reason"],
             (row["initiator"] or "").partition(",")[0], lines_of(row)) for row in told] == [
        (3, "local", "alice", "lunguard", reason, "", [f"+ {WEB} 0=fileio/a"]),
        (4, "local", "nobody", "bash", "by hand", "", [f"+ {DB} 1=fileio/b:ro"]),
        (5, "in-band", None, None, None, STRANGER, [f"- {WEB} 0=fileio/a"])]
    text = server.cli("history").out
    assert [line.partition(",")[0] for line in text.splitlines() if line.startswith("rev")] == \
        [f"revision {number}" for number in range(1, 6)]
    assert "\x1b" not in text
    assert [row["revision"] for row in history(server, f"--host {WEB}")] == [3, 5]
    assert history(server, "--until 2020-01-01") == [] and len(history(server, "--since 1h")) == 5
    server.cli("history --disk nothing", status=3)


def test_who_could_write_a_disk_before_an_apply_of_300_hosts(server):
    hosts = [f"iqn.2026-01.org.example:host{number:03}" for number in range(300)]
    for disk, reason in (("a", "first"), ("b", "second")):
        server.cli(f"apply --reason {reason}", server.write_json("/run/home/policy.json", {
            "grants": [{"hosts": hosts, "luns": [{"lun": 0, "disk": disk}]},
                       {"hosts": [DB], "rules": [{"match": disk}]}]}))
    server.lio.remove_lun(PORT, 0)
    server.lio.remove_disk("a")
    enabling, first, second = history(server, "--disk a")
    assert (second["reason"], second["user"], lines_of(second)) == (
        "second", "root", [f"- {DB} match=a", *(f"- {host} 0=fileio/a" for host in hosts)])
    assert grants_at(server, first["revision"], "--disk a") == \
        dict.fromkeys(hosts, ["0=a:rw"]) | {DB: []}
    assert grants_at(server, second["revision"], "--disk a") == {}
    assert "does not go back" in server.cli("show --at 2020-01-01", status=3).err


def test_unsaved_changes_are_told_apart_and_no_secret_is_told(server):
    server.control(f"grant {WEB} 0=a; grant accessid.{ID_1.hex()} 1=b; {cbcs.protect('c')};"
                   f"{set_chap(DB, WEB_CHAP)}")
    token = server.host(WEB).token(0)
    server.wait_until(f"grep -q '^token' {STATE}")
    server.helper.finish(signal.SIGKILL)
    server.cli(f"revoke --host {WEB} --unsaved --reason one")
    server.cli(f"suspend --host {DB} --unsaved --reason two")
    server.cli("cbcs invalidate-key c --key-version 1 --unsaved --reason three")
    assert "the history ends at revision 3" in server.cli("history").err
    server.start_helper()
    server.cli(f"grant --host {WEB} --lun 0=a --reason four")
    assert [(row["reason"], [" ".join(line.split()[:3]) for line in lines_of(row)])
            for row in history(server)[3:]] == [
        ("one", [f"- {WEB} 0=fileio/a", f"- {history(server)[3]['differences'][1]['host']} token"]),
        ("two", [f"+ {DB} suspended"]), ("three", ["- key fileio/c"]),
        ("four", [f"+ {WEB} 0=fileio/a"])]
    stored = server.read(FIRST)
    for secret in (KEY.hex(), ID_1.hex(), token.hex(), WEB_CHAP[1], cbcs.MASTER.hex()[:32]):
        assert secret not in stored


def test_a_host_can_not_crowd_it_out_with_tokens(server):
    server.control(f"grant {WEB} 0=a")
    web = server.host(WEB)
    for _ in range(24):
        assert web.access_out(scsi.REVOKE_TOKEN, web.token(0)) == "good"
    result = server.cli("history --json")
    assert (len(history(server)), history(server)[-1]["revision"], result.err) == (3 + 16, 27, "")


def test_one_change_from_the_middle_is_undone_unless_a_later_rests_on_it(server):
    for node in ("node1", "node2"):
        add_host(server, node)
    server.cli("group add db --host node1")
    for mapping in ("0=a", "1=b", "2=c"):
        server.cli(f"grant --group db --lun {mapping}")
    third_last = revision(server) - 2
    status, shown = server.system.run_on_terminal(
        ["lunguard", "rollback", "--undo", str(third_last)], "[y/N]", "n\n")
    assert (status, "- group db 0=fileio/a" in shown, revision(server)) == (5, True, third_last + 2)
    server.cli(f"rollback --undo {third_last}")
    assert acl(server) == of_nodes(node1="1=b 2=c")
    assert history(server)[-1]["reason"] == f"undo of revision {third_last}"

    undone = revision(server)
    server.cli("grant --host node1 --lun 0=c", status=5)
    server.cli("group add db --host node2")
    assert f"revision {undone + 1} conflicts with it, by '+ group db has host node2'" in \
        server.cli(f"rollback --undo {third_last + 1}", status=5).err
    server.cli(f"grant --host {WEB} --lun 0=a")
    server.cli(f"revoke --host {WEB}")
    server.cli(f"grant --host {WEB} --lun 0=b")
    assert "both" in server.cli(f"rollback --undo {revision(server) - 1}", status=5).err
    server.cli(f"rollback --to {third_last}")
    assert (acl(server), server.show()["groups"][0]["hosts"]) == (of_nodes(node1="0=a"), ["node1"])


def test_a_rollback_brings_back_no_secret_and_lifts_no_suspension(server):
    server.control(f"grant {WEB} 0=a; grant accessid.{ID_1.hex()} 1=b; {set_chap(WEB, WEB_CHAP)};"
                   f"restrict {DB} from=127.0.0.1; suspend {BACKUP}")
    then = revision(server)
    server.control(f"revoke {WEB}; revoke accessid.{ID_1.hex()}; clear-chap {WEB}; restrict {DB};"
                   f"resume {BACKUP}; suspend {STRANGER}; set monitor 1; set key {'0f' * 8}")
    said = server.cli(f"rollback --to {then}").err
    assert [said.count(words) for words in ("is not brought back", "is not taken back")] == [2, 1]
    assert (acl(server), server.rows("monitor"), server.rows("chap_secrets")) == \
        ({WEB: "0=a"}, [["0"]], [])
    assert [row[0] for row in server.rows("suspended")] == [BACKUP, STRANGER]
    assert [row[::4] for row in server.rows("login_rules")] == [[DB, "127.0.0.1/32"]]
    assert f"set key {'0f' * 8}" in server.read(f"{MAIN}/state")
    server.cli(f"suspend --host {DB}")
    assert "nothing of that" in server.cli(f"rollback --undo {revision(server)}", status=5).err


@pytest.mark.parametrize("call", ["fdatasync", "rename"])
def test_a_helper_that_dies_after_the_seal_loses_nothing_and_adds_nothing_twice(server, call):
    server.helper.finish(signal.SIGTERM)
    # A new helper first saves the state again, without the account of its last change.
    server.start_helper().finish(signal.SIGTERM)
    dying = server.background("strace", "-qq", "-o", "/dev/null", "-e",
                              f"inject={call}:signal=KILL", "lunguardd")
    dying.wait_for("ready")
    server.cli(f"grant --host {WEB} --lun 0=a --reason once")
    dying.finish()
    if call == "fdatasync":
        server.sh(f"truncate -s -20 {FIRST}")
    restart(server)
    assert ([row["reason"] for row in history(server)], server.cli("history").err) == \
        ([None, None, "once"], "")


def test_damage_is_reported_and_holds_nothing_up(server):
    for number in range(3):
        server.cli(f"grant --host {WEB} --lun {number}=a --reason step{number}")
    assert history_finding(server) == "ok"
    server.sh(f"sed -i s/step1/stepX/ {FIRST}")
    server.cli(f"grant --host {DB} --lun 0=b --reason later")
    result = server.cli("history", status=1)
    assert f"{FIRST} is damaged" in result.err and history_finding(server) == "problem"
    assert [word for word in result.out.split() if word.startswith(("step", "later"))] == \
        ["step0", "step2", "later"]
    assert (grants_at(server, 3), grants_at(server, 5)) == ({WEB: ["0=a:rw"]}, {WEB: ["2=a:rw"]})
    assert "can't be told" in server.cli("show --at 4", status=1).err
    assert "may conflict" in server.cli("rollback --undo 3", status=1).err

    server.sh(f"rm {HISTORY}*; mkdir {FIRST} {HISTORY}00000002")
    server.cli(f"revoke --host {DB}")
    assert acl(server) == {WEB: "2=a"} and "can't be read" in server.cli("history", status=1).err


def test_the_oldest_files_go_at_the_bound(server):
    server.wait_for_state_file()
    body = f"change 2 2 1 unknown\n{f'disk naa.{0:032} ' + 'x' * 1000}\n".encode()
    server.system.write("/run/home/entry", body + b"end %08x\n" % zlib.crc32(body))
    # Sparse files stand for full ones, and the last is filled with entries that say nothing.
    server.sh(f"mv {FIRST} {HISTORY}00000020; truncate -s 16M $(seq -f {HISTORY}%08g 19);"
              "cd /run/home; for _ in $(seq 14); do cat entry entry >two; mv two entry; done;"
              f"cat entry >>{HISTORY}00000020")
    server.cli(f"grant --host {WEB} --lun 0=a")
    server.wait_for_state_file()
    assert server.sh(f"ls {HISTORY}*").out.split() == \
        [f"{HISTORY}{number:08}" for number in range(7, 22)]


def test_it_outlasts_the_coordinator_and_follows_the_state_directory(lab):
    lab.start_helper("--state-dir", "/run/home/states")
    add_target(lab)
    lab.cli(f"create main --port {PORT} --reason made")
    lab.cli(f"grant --host {WEB} --lun 0=a")
    lab.cli("destroy main --reason unmade")
    assert [row["reason"] for row in history(lab)] == ["made", None, "unmade"]
    assert grants_at(lab, 2) == {WEB: ["0=a:rw"]}
    lab.cli(f"create main --port {PORT}")
    assert (lab.cli("history").err, grants_at(lab, 1)) == ("", {})
    lab.cli("destroy main")


def test_an_older_state_gets_a_history_and_a_backup_has_the_names(lab):
    lab.system.write(STATE, state_of_format(7))
    lab.start_helper()
    add_target(lab)
    add_host(lab, "node1", "--comment=first")
    lab.cli("grant --host node1 --disk b --until 2099-01-01T00:00Z")
    lab.cli("backup /run/home/backup")
    lab.cli("rollback --to 4")
    assert (acl(lab), lab.show()["named_hosts"]) == ({DB: "0=a"}, [])
    lab.cli("restore /run/home/backup --force")
    assert (lab.show()["named_hosts"][0]["comment"], len(lab.rows("expiries"))) == ("first", 2)


def test_format_9_and_its_history_open(lab):
    lab.system.write(STATE, state_of_format(9))
    lab.system.write(FIRST, (FIXTURES / "format-1.history").read_bytes())
    lab.start_helper()
    add_target(lab)
    assert acl(lab) == of_nodes(node1="0=a 1=b:ro")
    assert [row[:3:2] for row in lab.rows("expiries")] == \
        [[name, "4070908800"] for name in names_of("node1")]
    assert [row["reason"] for row in history(lab, "--group db")] == ["a cluster", "its disk"]
    # That one has enabled access controls too.
    lab.cli("rollback --undo 4")
    assert acl(lab) == of_nodes(node1="1=b:ro")
