"""The lunguard command on a local coordinator."""

import errno
import json
import re

import pytest

import scsi
from lab import CONFIGFS, DB, MAIN, PORT, STRANGER, WEB
from scsi import UNMAPPED

pytestmark = pytest.mark.stock
NASTY = ["../x", "a/b", "..", "two\nlines", "\x1b[2Jclear", "\x9b2J", "a b", "a;destroy", "a#b",
         "%"]


def is_plain(text):
    return re.fullmatch(r"[ -~\n]*", text)


def test_create_grant_revoke_show_destroy(lab):
    lab.add_target("a", "b")
    assert "no coordinator" in lab.cli("").out
    lab.cli(f"create main --port {PORT} --volatile")
    lab.cli(f"grant main --host {WEB} --lun 7=a:ro --lun 8=b")
    lab.cli(f"grant main --host {DB} --lun 0=b")
    lab.cli(f"revoke main --host {WEB} --lun 8")
    web = lab.host(WEB).settle()

    shown = lab.show()
    assert {key: shown[key] for key in ("name", "status", "durable", "inband", "generation")} == \
        {"name": "main", "status": "enabled", "durable": False, "inband": False, "generation": 1}
    assert shown["ports"] == [{"port": PORT, "luns": 2}]
    assert shown["units"][1] == {
        "default_lun": 1, "naa": f"naa.{lab.naa('b').hex()}", "plugin": "fileio", "backstore": "b",
        "bytes": 4 << 20, "state": "ok", "exposure": "guarded"}
    assert shown["initiators"] == [{"initiator": f"{WEB},i,0x000000000001", "port": PORT,
                                    "enrollment": "not-enrolled", "access_id": None}]
    assert lab.grants() == {WEB: {7: "a:ro"}, DB: {0: "b"}}
    assert re.search(rf"{WEB} +7 +ro +a\n", lab.cli("show").out)

    lab.os.mkdir(f"{MAIN}/transactions/left-behind")
    lab.cli("destroy main")
    assert (lab.lio.coordinators(), web.disk_at(0)) == ([], "a")


def test_each_spelling_of_an_iscsi_name_is_the_same_host(target):
    target.cli("grant main --host IQN.2026-01.ORG.Example:Web --lun 0=b")
    assert target.host("iqn.2026-01.org.EXAMPLE:web").disk_at(0) == "b"
    target.cli(f"revoke main --host {WEB}")
    assert target.grants() == {}


def test_each_spelling_of_a_wwpn_is_the_same_host(target):
    fc = target.loop("fc.2000001405000001", "fc.21000024ff314c48")
    spellings = ["21:00:00:24:FF:31:4C:48", "0x21000024ff314c48", "naa.21000024FF314C48"]
    for lun, spelling in enumerate(spellings):
        target.cli(f"grant main --host {spelling} --lun {lun}={'cab'[lun]}")
    assert target.grants() == {"naa.21000024ff314c48": {0: "c", 1: "a", 2: "b"}}
    assert target.sg_raw(fc.sg(0), scsi.read(0).hex(), length=512)[1][:4] == b"c\0".hex()

    # An iSCSI host may call itself anything.
    assert target.host("naa.21000024ff314c48").disk_at(0) == UNMAPPED

    target.cli("revoke main --host 21000024ff314c48")
    assert target.sg_raw(fc.sg(0), scsi.read(0).hex(), length=512)[0] == UNMAPPED


def test_names_that_are_not_plain_are_refused(target):
    for name in NASTY:
        for words, status in ((["create", name, "--volatile", "--port", "iscsi/iqn.x/1"], 2),
                              (["create", "x", "--volatile", "--port", f"iscsi/{name}/1"], 2),
                              (["grant", "main", "--host", name, "--lun", "0=a"], 2),
                              (["grant", "main", "--host", WEB, "--lun", f"0={name}"], 3),
                              (["destroy", name], 3)):
            result = target.cli("", *words, status=status)
            assert is_plain(result.err) and not result.data
            assert all(line.startswith("lunguard: ") for line in result.err.splitlines())
    for name in ("two\nlines", "\x1b[2J", "-x", "x" * 65):
        with pytest.raises(OSError) as raised:
            target.os.mkdir(f"{CONFIGFS}/{name}")
        assert raised.value.errno == errno.EINVAL
    assert (target.lio.coordinators(), target.grants()) == (["main"], {})


def test_names_that_others_chose_stay_text(target):
    name = "x y\n\x1b[2J;=%:ro"
    target.lio.add_disk(name)
    target.lio.add_lun(PORT, 5, name)
    target.cli(f"grant main --host {WEB} --lun", f"0={name}:rw")
    assert target.host(WEB).write(0, "written") == "good"
    target.control("set inband 1")
    forger = target.host("iqn.x\nlunguard: forged \x1b[2J/../")
    assert forger.access_in(scsi.REPORT_ACL, scsi.WRONG_KEY)[0] == scsi.BAD_KEY

    outputs = [target.cli(line) for line in ("show", "show --json", "log main", "log main --json",
                                             "disable main --dry-run", "backup main -")]
    for text in [result.out + result.err for result in outputs]:
        assert is_plain(text) and "\nlunguard: forged" not in text
    assert "iqn.x%0alunguard:%20forged%20%1b%5b2j%2f..%2f" in outputs[0].out

    # What show prints can be given back.
    printed = json.loads(outputs[1].out)["coordinators"][0]["units"][3]["backstore"]
    target.cli(f"grant main --host {DB} --lun", f"0={printed}:ro")
    assert target.host(DB).disk_at(0) == name


def test_errors_name_the_cause_and_the_remedy(target):
    target.control(f"grant {WEB} 0=a")
    for line, status, cause, remedy in (
        (f"grant other --host {WEB} --lun 0=a", 3, "no coordinator 'other'", "lunguard create"),
        (f"grant main --host {WEB} --lun 1=b --lun 2=z", 3, "2=z: no guarded port", "targetcli"),
        (f"grant main --host {WEB} --lun 1", 2, "names no disk", "LUN=BACKSTORE"),
        (f"grant main --host {WEB}", 2, "one of --lun --all", "--help"),
        ("grant main --host web --lun 0=a", 2, "'web' is not", "iqn."),
        (f"grant main --ho {WEB} --lun 0=a", 2, "unknown option --ho", "--help"),
        (f"revoke main --host {DB}", 3, f"{DB}: nothing is recorded", "lunguard show"),
        (f"revoke main --host {WEB} --lun 4", 3, "no disk at that LUN", "lunguard show"),
        (f"create main --port {PORT}", 5, "it exists", "another name"),
        ("create other", 2, "needs a port", "--port"),
        ("create other --port iscsi/iqn.x/1", 7, "lunguardd is not running", "--volatile"),
        ("enroll main", 2, "for a host to send", "/dev/sg"),
        ("frobnicate", 2, "no command", "--help"),
    ):
        error = target.cli(line, status=status).err
        assert cause in error and remedy in error, error
    assert "root" in target.cli("show", user=65534, status=4).err
    assert "root" in target.cli(f"revoke main --host {WEB}", user=65534, status=4).err
    assert (target.lio.coordinators(), target.grants()) == (["main"], {WEB: {0: "a"}})


def test_without_the_module(lab):
    lab.run("rmmod", "lunguard")
    assert "modprobe lunguard" in lab.cli("show", status=6).err
    assert "grant TARGET" in lab.cli("--help").out


@pytest.mark.parametrize("answer, status, after", [("n\n", 5, "a"), ("y\n", 0, UNMAPPED)])
def test_a_terminal_is_asked_before_a_host_is_cut_off(target, answer, status, after):
    target.control(f"grant {WEB} 0=a")
    web = target.host(WEB).settle()

    result, shown = target.system.run_on_terminal(
        ["lunguard", "revoke", "main", "--host", WEB], "[y/N]", answer)
    assert (result, web.disk_at(0)) == (status, after)
    assert shown.index(WEB) < shown.index("[y/N]")


def test_no_question_when_nobody_is_cut_off(target):
    target.control(f"grant {WEB} 0=a; grant {DB} 0=b")
    target.host(WEB).settle()
    for words in (["revoke", "main", "--host", DB],
                  ["grant", "main", "--host", WEB, "--lun", "1=c"]):
        assert target.system.run_on_terminal(["lunguard", *words], "[y/N]", "n\n") == (0, "")


def test_a_dry_run_names_who_would_be_cut_off(target):
    stranger = target.host(STRANGER).settle()
    assert STRANGER in target.cli(f"grant main --host {WEB} --lun 0=a --dry-run").err
    assert (stranger.disk_at(0), target.show()["status"]) == ("a", "disabled")


def test_adding_a_port_names_who_is_logged_in_there(managed):
    other = "iqn.2026-01.org.example:other"
    managed.add_target("d", port=f"iscsi/{other}/1", tcp_port=3261)
    stranger = managed.host(STRANGER, other, tcp_port=3261).settle()

    assert STRANGER in managed.cli(f"set main --add-port iscsi/{other}/1").err
    assert stranger.disk_at(0) == UNMAPPED
