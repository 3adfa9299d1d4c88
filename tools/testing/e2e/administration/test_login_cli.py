"""Logins as the command line and policy files manage them, against real initiators."""

import json
import re

import pytest

from chap import (DB_CHAP, FORBIDDEN, IN, MUTUAL, NEW_CHAP, NOT_AUTHENTICATED, WEB_CHAP, acl_chap,
                  set_chap)
from lab import BACKUP, DB, MAIN, PORT, STATE, STORE, STRANGER, WEB
from rig.image import ROOT
from scsi import ID_1
from stored import add_target, restart, state_of_format

pytestmark = pytest.mark.stock
POLICY = "/run/home/policy.json"


@pytest.fixture
def server(target):
    target.control(f"grant {WEB} 0=a; grant {DB} 0=b")
    return target


def chap_set(lab, host, chap, *options, **more):
    return lab.cli(f"chap set main --host {host} --chap-file {lab.chap_file('chap', chap)}",
                   *options, **more)


def problems(lab, check="authentication"):
    findings = json.loads(lab.cli("doctor --json", status=None).out)["findings"]
    return [row["finding"] for row in findings if row["state"] != "ok" and row["check"] == check]


def verdicts(lab, line):
    return [(row["verdict"], row["reason"]) for row in lab.json(f"explain {line}")["logins"]]


def test_libiscsi_with_a_generated_mutual_secret(server):
    server.cli("chap new /run/home/web.chap --mutual")
    server.cli("chap new /run/home/web.chap", status=5)
    chap = server.read("/run/home/web.chap").split()
    assert [len(word) for word in chap[1::2]] == [16, 16]
    assert server.os.stat("/run/home/web.chap")[0] & 0o777 == 0o600
    assert server.cli(f"chap set --host {WEB} --chap-file /run/home/web.chap").err == ""

    def inquire(*words):
        names = ("USERNAME", "PASSWORD", "TARGET_USERNAME", "TARGET_PASSWORD")
        return server.run("env", *(f"LIBISCSI_CHAP_{name}={word}"
                                   for name, word in zip(names, words)),
                          "iscsi-inq", "-i", WEB, f"iscsi://127.0.0.1/{STORE}/0", status=None)

    assert "Qualifier:CONNECTED" in inquire(*chap).out
    assert "Authentication failure" in inquire().err
    assert "Invalid CHAP_R response from the target" in inquire(*chap[:3], "not-the-targets").err


def test_a_rotation_under_io_with_logins_in_between(server):
    def states():
        return sorted(row["state"] for row in server.show()["sessions"])

    def cut_off_and_wait():
        server.cli(f"logout --host {WEB} --yes")
        server.wait_until(f"(( $(grep -c ^{WEB} {MAIN}/sessions) == 2 ))")
        writer.wait_for_more()

    server.lio.add_iscsi_port(f"{PORT[:-1]}2", 3261)
    server.lio.add_lun(f"{PORT[:-1]}2", 0, "a")
    server.control(f"add-port {PORT[:-1]}2; {set_chap(WEB, WEB_CHAP)}")
    server.multipath.start((ROOT / "tools/examples/multipath.conf").read_text())
    paths = {port: server.login(WEB, tcp_port=port, chap=WEB_CHAP) for port in (3260, 3261)}
    writer = server.open_iscsi.Writer(server.multipath.wait_for_map(f"3{server.naa('a').hex()}", 2))

    chap_set(server, WEB, NEW_CHAP, "--keep-old")
    cut_off_and_wait()
    for port, path in paths.items():
        assert "unproved" in states()
        server.multipath.wait_for_states("active", "active")
        path.logout()
        server.login(WEB, tcp_port=port, chap=NEW_CHAP)
        server.multipath.wait_for_map(f"3{server.naa('a').hex()}", 2)
    assert chap_set(server, WEB, NEW_CHAP).err == ""
    cut_off_and_wait()
    assert (states(), server.attempt(WEB, WEB_CHAP)) == (["ok"] * 2, NOT_AUTHENTICATED)
    assert str(writer.stop()) == server.text_on("a")


@pytest.mark.parametrize("chap, words", [
    (("web", "eleven-long"), "12 bytes"), ((*WEB_CHAP, "store", WEB_CHAP[1]), "both a host"),
    ((*WEB_CHAP, "store", DB_CHAP[1]), f"{DB} has one of these"), (("web",), "holds no CHAP"),
    (("web", "x" * 256), "255 bytes"), (("0xweb", WEB_CHAP[1]), "0x"),
    (("web", "has\ta tab in it"), "control character")])
def test_a_bad_secret_changes_nothing(server, chap, words):
    server.control(set_chap(DB, DB_CHAP))
    error = chap_set(server, WEB, chap, status=2).err
    assert words in error and not any(secret in error for secret in chap[1::2])
    assert [row[0] for row in server.rows("login_rules")] == [DB]


def test_a_chap_file_from_windows(server):
    server.system.write("/run/home/chap", "\r\n".join((*WEB_CHAP, " ", "")).encode("utf-16"))
    server.cli(f"chap set --host {WEB} --chap-file /run/home/chap")
    assert (server.attempt(WEB), server.attempt(WEB, WEB_CHAP)) == (NOT_AUTHENTICATED, IN)


def test_doubtful_secrets_are_warned_of(server):
    long = ("web", "seventeen letters")
    assert "Windows won't take" in chap_set(server, WEB, long).err
    assert f"{WEB} has that secret too" in chap_set(server, DB, long).err
    assert problems(server) == [f"{DB} and {WEB} share a CHAP secret"]
    assert f"secret that {DB} has now is forgotten" in \
        server.cli(f"chap clear --host {DB} --yes").err
    server.cli(f"chap clear --host {DB}", status=3)
    chap_set(server, "naa.5001405000000002", WEB_CHAP, status=2)


def test_secrets_are_durable_and_in_backups_but_in_no_output(lab):
    lab.start_helper()
    add_target(lab)
    lab.cli(f"create main --port {PORT} --logins granted --require-chap")
    listener = lab.machine.module("guest.audit").Listener()
    secrets = ("web", "hidden-secret-1", "store", "hidden-secret-2")
    outputs = [chap_set(lab, WEB, secrets), lab.cli(f"grant --host {WEB} --lun 0=a"),
               lab.cli(f"restrict --host {WEB} --from 127.0.0.1")]
    assert lab.attempt(WEB, DB_CHAP) == NOT_AUTHENTICATED
    outputs += [lab.cli(line, status=None) for line in (
        "show", "show --json", "export", "log --events", "doctor", f"explain {WEB}", "stats")]
    outputs.append(lab.sh(f"dmesg; find {MAIN} -type f -perm -o+r -exec cat {{}} +"))
    audited = "".join(listener.read_until("op=login-refused"))
    assert "op=set-chap" in audited
    assert "hidden" not in audited + "".join(each.out + each.err for each in outputs)
    assert all(secrets[3] in lab.cli(f"{verb} --secrets").out for verb in ("show", "export"))

    def answers():
        return [lab.attempt(WEB, secrets), lab.attempt(WEB), lab.attempt(DB),
                lab.attempt(WEB, secrets, source="127.0.0.2")]

    lab.cli("backup main /run/home/backup")
    lab.wait_for_state_file()
    restart(lab)
    assert answers() == [IN, NOT_AUTHENTICATED, FORBIDDEN, FORBIDDEN]
    lab.cli("destroy main --force")
    lab.cli("restore main /run/home/backup")
    assert answers() == [IN, NOT_AUTHENTICATED, FORBIDDEN, FORBIDDEN]


def test_format_8_opens(lab):
    lab.system.write(STATE, state_of_format(8))
    helper = lab.start_helper()
    add_target(lab)
    assert lab.grants() == {WEB: {0: "a"}}, helper.finish(15)
    assert [lab.attempt(WEB, chap) for chap in (MUTUAL, NEW_CHAP, ())] == \
        [IN, IN, NOT_AUTHENTICATED]
    assert (lab.attempt(DB, DB_CHAP), lab.attempt(STRANGER)) == (IN, FORBIDDEN)
    assert lab.attempt(WEB, MUTUAL, source="127.0.0.2") == FORBIDDEN


def test_show_explain_and_stats_tell_of_logins(server):
    chap_set(server, WEB, MUTUAL)
    server.cli(f"restrict --host {WEB} --from 127.0.0.0/31 --via iscsi/{STORE}")
    server.cli("set --logins granted")
    before = int(server.run("date", "+%s").out)
    server.chap_host(WEB, MUTUAL)
    assert server.attempt(WEB, MUTUAL, source="127.0.0.2", isid=2) == FORBIDDEN
    session, = server.json("show")["coordinators"][0]["sessions"]
    assert (session["from"], session["chap"], session["state"]) == (["127.0.0.1"], "mutual", "ok")
    assert before <= session["since"] // 1000 <= int(server.run("date", "+%s").out)
    assert re.search(rf"^ +{WEB} +{PORT} +127.0.0.2 .* wrong-network +1 refused$",
                     server.cli("show").out, re.M)
    assert 'reason="wrong-network"} 1' in server.cli("stats --prometheus").out

    assert verdicts(server, f"{WEB} --from 127.0.0.1") == [("allowed", None)]
    assert verdicts(server, f"main {WEB} --from 127.0.0.2") == [("refused", "wrong-network")]
    assert verdicts(server, BACKUP) == [("refused", "nothing-granted")]
    server.cli(f"admit --host {BACKUP}")
    assert (verdicts(server, BACKUP), server.attempt(BACKUP)) == ([("allowed", None)], IN)
    server.cli("set --require-chap --monitor")
    assert verdicts(server, DB) == [("monitored", "no-secret")]
    for network in ("127.0.0.1/8", "localhost", "10.0.0.0/33", ""):
        server.cli(f"restrict --host {WEB} --from", network, status=2)


def test_a_restriction_names_the_sessions_that_it_ends(server):
    web = server.chap_host(WEB).settle()
    line = f"restrict --host {WEB} --from 192.0.2.0/24"
    assert f"{WEB},i," in server.cli(line, "--dry-run").err and web.ready(0) == "good"
    server.cli(line)
    assert web.is_closed()
    assert "no session" in server.cli(f"logout --host {DB}").err


def test_doctor_takes_a_node_acls_own_demand_for_chap(lab):
    lab.add_target("a", demo_mode=False)
    lab.lio.add_acl(PORT, WEB, {0: 0})
    lab.lio.set_port(PORT, acl_chap(WEB, WEB_CHAP))
    lab.cli(f"adopt main --volatile --no-chap --port {PORT}")
    assert (problems(lab), lab.rows("login_rules")) == ([], [])
    lab.lio.set_port(PORT, {f"acls/{WEB}/attrib/authentication": 0})
    assert problems(lab) == [f"{PORT} asks for no CHAP, so any host can claim the name {WEB}"]


def test_doctor_counts_a_host_that_has_its_disks_by_enrollment(target):
    target.control(f"grant accessid.{ID_1.hex()} 0=a")
    assert (problems(target), target.host(WEB).enroll(ID_1)) == ([], "good")
    assert problems(target) == [f"{PORT} asks for no CHAP, so any host can claim the name {WEB}"]


def test_what_lio_would_refuse_is_told_before_any_login(lab):
    lab.add_target("a", "b", demo_mode=False)
    lab.lio.add_acl(PORT, DB, {0: 0}, read_only=(0,))
    lab.create()
    for host, lun, words in ((WEB, "0=a", "has no node ACL"), (DB, "1=b", "does not map"),
                             (DB, "0=a", "write-protected")):
        assert words in lab.cli(f"grant --host {host} --lun {lun}").err
    assert sorted((row["host"], row["backstore"], row["access"], row["reason"])
                  for row in lab.show()["limits"]) == [
        (DB, "a", "ro", "write-protected"), (DB, "b", "none", "not-mapped"),
        (WEB, "a", "none", "no-node-acl")]
    assert not re.search(r"\d rw( |$)", lab.cli("show").out, re.M)
    assert verdicts(lab, WEB) == [("refused", "no-node-acl")]
    assert "node ACL" in lab.cli(f"explain {DB} 1").out
    assert lab.cli("doctor", status=1).out.count("is granted") == 3
    assert lab.cli(f"grant --host {DB} --lun 0=a:ro").err == ""


def test_adopt_takes_the_secrets_and_tells_what_changes(lab):
    weak = ("db", "short")
    lab.add_target("a", "b", demo_mode=False)
    for host, chap, luns in ((WEB, MUTUAL, {0: 0}), (DB, weak, {1: 1})):
        lab.lio.add_acl(PORT, host, luns)
        lab.lio.set_port(PORT, acl_chap(host, chap))
    web, db = lab.chap_host(WEB, MUTUAL).settle(), lab.chap_host(DB, weak).settle()

    def answers():
        return [db.ready(0), *(db.send(0, bytes([0xA0, 0, select, 0, 0, 0, 0, 0, 1, 0, 0, 0]),
                                       length=256)[0] for select in (0x10, 0x11, 0x12))]

    before = answers()
    told = lab.cli(f"adopt main --volatile --monitor --port {PORT}").err
    assert all(words in told for words in (
        f"secret of {DB} is shorter than 12 bytes", f"{DB} has no LUN 0", "SELECT REPORT"))
    assert answers() == before == ["good"] * 4
    lab.cli("set --no-monitor --yes")
    assert (web.ready(0), db.ready(1)) == ("good", "good")
    assert [row[1] for row in lab.rows("login_rules")] == ["one-way", "mutual"]
    assert problems(lab) == [f"the CHAP secret of {DB} is shorter than 12 bytes"]
    assert lab.cli("chap adopt").out == "Nothing changes.\n"


def test_a_policy_file(server):
    server.chap_file("db.chap", DB_CHAP)
    grants = [{"hosts": [WEB], "luns": [{"lun": 0, "disk": "a"}]},
              {"groups": ["dbs"], "luns": [{"lun": 0, "disk": "b"}]}]
    rules = [{"hosts": [WEB], "chap": dict(zip(("user", "secret"), WEB_CHAP))},
             {"groups": ["dbs"], "chap_file": "db.chap", "from": "127.0.0.1", "via": [PORT]}]

    def apply(*options, status=0, **logins):
        server.write_json(POLICY, {"groups": {"dbs": [DB]}, "grants": grants,
                                   **({"logins": logins} if logins else {})})
        return server.cli(f"apply {POLICY}", *options, status=status)

    def answers():
        return [server.attempt(WEB), server.attempt(WEB, WEB_CHAP), server.attempt(DB, DB_CHAP),
                server.attempt(DB, DB_CHAP, source="127.0.0.2"), server.attempt(STRANGER)]

    shown = apply(allow="granted", require_chap=True, rules=rules)
    assert f"+ {WEB} chap" in shown.out and WEB_CHAP[1] not in shown.out + shown.err
    wanted = [NOT_AUTHENTICATED, IN, IN, FORBIDDEN, FORBIDDEN]
    assert answers() == wanted
    # A file that is silent about logins leaves them alone, and so does an export.
    assert apply().out == "Nothing changes.\n"
    for option in ("", "--secrets"):
        server.sh(f"lunguard export {option} >/run/home/exported")
        assert server.cli("apply /run/home/exported").out == "Nothing changes.\n"

    for bad, words in (({"hosts": [BACKUP], "chap": True}, "no secret to keep"),
                       ({"hosts": [DB], "from": []}, "at least one"),
                       ({"hosts": [DB], "from": "10.0.0.1/8"}, "rules[2].from"),
                       ({"hosts": [DB], "chap_file": "db.chap"}, "two secrets"),
                       ({"hosts": [BACKUP], "chap": {"user": "u", "secret": "x"}}, "12 bytes")):
        assert words in apply(rules=[*rules, bad], status=2).err
    assert answers() == wanted
    assert "is forgotten" in apply("--yes", rules=[]).err and answers() == [IN] * 5
    server.cli("apply /run/home/exported")
    assert answers() == wanted
