"""The members of the group lunguard look, and can do nothing else."""

import json
import shlex
import signal

import pytest

import cbcs
import scsi
from lab import DB, MAIN, STATE, STRANGER, WEB
from names import add_host, history, revision, start_durably
from scsi import ID_1

GROUP = 4242
AS_OPERATOR = ("setpriv", "--reuid=1234", "--regid=1234", f"--groups={GROUP}")
AS_ANOTHER = ("setpriv", "--reuid=1235", "--regid=1235", "--clear-groups")
SOCKET = "/run/lunguard-reporter.socket"
CHAP = ("web", "secret-of-the-web", "store", "secret-of-the-store")
WRONG_KEY = bytes.fromhex("a1b2c3d4e5f60718")
REPORTS = ("show", "show --json", f"show --host {WEB}", "show --at 4", "show --disk b",
           f"explain {WEB} 0", f"explain {WEB}", "stats", "doctor", "export", "history",
           "history --disk a --json", "log", "log --events", "token list", "suspended", "timer",
           "cbcs status", "unused --for 1d")
ASK = """
import socket, sys
for request in sys.argv[1:]:
    with socket.socket(socket.AF_UNIX) as peer:
        peer.connect("/run/lunguard-reporter.socket")
        peer.sendall(request.encode() + b"\\n")
        sys.stdout.buffer.write(peer.makefile("rb").read())
"""


def look(lab, line, who=AS_OPERATOR, **options):
    return lab.run(*who, "lunguard", *shlex.split(line), **options)


def ask(lab, *requests):
    return lab.run(*AS_OPERATOR, "python3", "-c", ASK, *requests).out


@pytest.fixture
def server(lab):
    """With a secret of each kind."""
    lab.sh(f"grep -q ^lunguard: /etc/group || echo lunguard:x:{GROUP}: >>/etc/group")
    lab.helper = start_durably(lab)
    add_host(lab, "node1")
    lab.cli("grant --host node1 --disk c --reason why")
    lab.control(f"set inband 1; set key {scsi.KEY.hex()}; grant {WEB} 0=a; grant {DB} 0=a;"
                f"grant accessid.{ID_1.hex()} 1=b; suspend {STRANGER}; {cbcs.protect('c')}")
    lab.cli(f"chap set --host {WEB} --chap-file", lab.chap_file("web.chap", CHAP))
    host = lab.host(DB).settle()
    assert (host.enroll(ID_1), host.write(1, "used")) == ("good", "good")
    assert host.access_in(scsi.REPORT_ACL, WRONG_KEY)[0] == scsi.BAD_KEY
    lab.secrets = [ID_1.hex(), host.token(0).hex(), WRONG_KEY.hex(), scsi.KEY.hex(), *CHAP[1::2],
                   cbcs.MASTER.hex()[:32]]
    lab.wait_until(f"grep -qx 0 {MAIN}/unsaved && ! test -e {STATE}.new")
    return lab


def test_an_operator_sees_what_root_does_and_others_nothing(server):
    for line in REPORTS:
        ours, roots = look(server, line, status=None), server.cli(line, status=None)
        assert (ours, ours.status) == (roots, int(line == "doctor")), line
    assert server.cli("stats --prometheus").out == look(server, "stats --prometheus").out
    loads = json.loads(look(server, "top --json --interval 1").out)["usage"]
    assert [row["host"] for row in loads] == [DB, DB]
    for line in ("show", "doctor", "history", "log", "export", "stats", f"explain {WEB} 0"):
        assert not look(server, line, AS_ANOTHER, status=4).out


def test_an_operator_compares_a_file_but_no_secret(server):
    policy = json.loads(server.cli("export").out)
    secret = json.loads(server.cli("export --secrets").out)

    def check(text, status):
        return look(server, "apply - --check", stdin=json.dumps(text).encode(), status=status)

    assert check(policy, 0).out == check({**secret, "logins": policy["logins"]}, 0).out == \
        "Nothing changes.\n"
    assert "only root can compare a secret" in check(secret, 4).err
    policy["grants"] = policy["grants"][1:]
    assert check(policy, 5).out == \
        server.cli("apply - --check", stdin=json.dumps(policy).encode(), status=5).out
    for options in ("", "--dry-run"):
        look(server, f"apply - {options}", stdin=json.dumps(policy).encode(), status=4)


def test_an_operator_changes_nothing_and_gets_no_secret(server):
    before = revision(server)
    for line in (f"grant --host {WEB} --lun 1=b", f"revoke --host {WEB}", f"suspend --host {DB}",
                 f"resume --host {STRANGER}", f"logout --host {DB}", "destroy main --force",
                 "rollback --to 2", "log clear --portion invalid-keys", "timer restart",
                 "create other --port iscsi/iqn.other", "backup main -", "show --secrets",
                 "export --secrets", "log --secrets", "token list --secrets"):
        assert not look(server, line, status=4).out, line
    assert revision(server) == before

    server.helper.finish(signal.SIGTERM)
    files = server.os.listdir(MAIN)
    everything = ask(server, *(f"listing main {name}" for name in files), "doctor",
                     "file main.state.history-00000001", "file main.state.usage")
    assert everything.count("accessid.") >= 3 and '"uses"' in everything
    assert [secret for secret in server.secrets if secret in everything] == []
    refused = ["listing main state", "listing ../lunguard/main acl", "listing main ../main/state",
               "listing main", "file main.state", "file main.state.old", "file ../main.state.usage",
               "file /etc/shadow", "file -", "segments main.state", "segments", "doctor --help", ""]
    assert ask(server, *refused) == "13 0\n" * len(refused)


def test_it_needs_no_helper_and_a_stalled_operator_holds_nothing_up(server):
    idle = server.background(*AS_OPERATOR, "python3", "-c", f"""
import socket, time
peers = [socket.socket(socket.AF_UNIX) for _ in range(4)]
for peer, request in zip(peers, (b"listing main acl", b"doctor", b"segments main.state.history-")):
    peer.connect("{SOCKET}")
    peer.send(request + b"\\n")
peers[-1].connect("{SOCKET}")
print("ready", flush=True)
time.sleep(999)""")
    idle.wait_for("ready")
    server.cli(f"revoke --host {WEB} --reason later")
    assert history(server)[-1]["reason"] == "later"
    server.helper.signal(signal.SIGSTOP)
    assert look(server, "show").out == server.cli("show").out
    server.helper.finish(signal.SIGKILL)
    assert "lunguardd is not running" in look(server, "doctor", status=1).out
    assert "\nlunguard_helper_up 0\n" in look(server, "stats --prometheus").out
    assert "later" in look(server, "history").out

    server.sh("pkill -f 'lunguard-reporte[r]$'; while pgrep -f 'lunguard-reporte[r]$'; do :; done")
    assert "lunguard-reporter does not answer" in look(server, "show", status=6).err
