"""lunguard export and apply."""

import json

import pytest

import scsi
from lab import BACKUP, DB, MAIN, PORT, URL, WEB
from scsi import ID_1, KEY

pytestmark = pytest.mark.stock
FILE = "/run/home/policy.json"
WWPN = "21:00:00:24:ff:31:4c:48"


def policy(a="a", b="b", c="c"):
    return {"groups": {"front": [WEB, WWPN]},
            "grants": [{"groups": ["front"], "luns": [{"lun": 5, "disk": a},
                                                      {"lun": 6, "disk": b, "access": "ro"}]},
                       {"hosts": [WEB, DB], "luns": [{"lun": 0, "disk": c}]},
                       {"hosts": [BACKUP], "all": True}]}


GRANTS = {WEB: {0: "c", 5: "a", 6: "b:ro"}, DB: {0: "c"}, BACKUP: {},
          "naa.21000024ff314c48": {5: "a", 6: "b:ro"}}


def apply(lab, text, options="", **more):
    lab.system.write(FILE, text if isinstance(text, (str, bytes)) else json.dumps(text, indent=1))
    return lab.cli(f"apply {options} {FILE}", **more)


def changes(lab):
    return int(lab.read(f"{MAIN}/changes"))


def test_it_applies_the_difference_and_says_who_loses(target):
    target.control(f"grant {WEB} 5=a 6=b 7=c; grant {DB} 0=c; grant iqn.gone 0=a")
    web, db = target.host(WEB).settle(), target.host(DB).settle()
    before = changes(target)
    said = ["- iqn.gone 0=fileio/a", "! iqn.gone loses fileio/a", f"- {WEB} 6=fileio/b 7=fileio/c",
            f"+ {WEB} 0=fileio/c 6=fileio/b:ro", f"! {WEB} can no longer write to fileio/b",
            f"! {WEB} loses fileio/c at LUN 7",
            f"+ {BACKUP} all", "+ naa.21000024ff314c48 5=fileio/a 6=fileio/b:ro"]
    tried = apply(target, policy(), "--dry-run main")
    assert sorted(tried.out.splitlines()) == sorted([*said, "4 hosts would change."])
    assert f"{WEB},i,0x000000000001 is logged in" in tried.err and changes(target) == before

    assert apply(target, policy()).out == tried.out.replace("would change", "changed")
    assert (target.grants(), changes(target)) == (GRANTS, before + 1)
    assert (db.ready(0), web.ready(5)) == ("good", scsi.LUNS_CHANGED)
    assert (web.write(0, "new"), web.write(6, "new")) == ("good", scsi.PROTECTED)
    assert (target.text_on("b"), target.text_on("c")) == ("", "new")


def test_a_second_run_changes_nothing_and_no_host_notices(managed):
    wanted = policy()
    wanted["grants"].append({"hosts": [f"accessid.{ID_1.hex()}"],
                             "luns": [{"lun": 9, "disk": "b"}]})
    assert ID_1.hex() not in apply(managed, wanted).out
    db = managed.host(DB)
    assert db.enroll(ID_1) == "good" and db.settle()
    before = changes(managed), managed.read(f"{MAIN}/state")
    exported = managed.cli("export").out
    assert ID_1.hex() not in exported and ID_1.hex() in managed.cli("export main --secrets").out
    for text in (wanted, exported):
        assert apply(managed, text).out == "Nothing changes.\n"
    assert (changes(managed), managed.read(f"{MAIN}/state")) == before
    assert (db.ready(0), db.ready(9)) == ("good", "good")

    # An enrollment outlasts a change that moves none of its LUNs.
    wanted["grants"][-1]["luns"].append({"lun": 8, "disk": "a"})
    apply(managed, wanted)
    assert db.disk_at(8) == "a"


def test_in_band(target):
    target.control("set inband 1")
    remote = f"--initiator iqn.admin --key-file {target.secret_file('key', KEY)} {URL}/0"
    assert "as a number" in apply(target, policy(), remote, status=2).err
    assert "enabled" in apply(target, policy(0, 1, 2), remote).out
    assert target.grants() == GRANTS
    exported = target.cli(f"export {remote}").out
    assert apply(target, exported, remote).out == apply(target, exported).out == \
        "Nothing changes.\n"

    before = changes(target)
    smaller = {"grants": [{"hosts": [DB],
                           "luns": [{"lun": 3, "disk": f"naa.{target.naa('a').hex()}"}]}]}
    assert f"! {WEB} loses naa." in apply(target, smaller, f"--dry-run {remote}").out
    apply(target, smaller, remote)
    assert (target.grants(), changes(target)) == ({DB: {3: "a"}}, before + 1)
    target.lio.remove_lun(PORT, 0)
    assert f"! {DB} loses disks that are absent" in apply(target, {"grants": []}, remote).out
    assert target.grants() == {}
    apply(target, {"enabled": False, "grants": []}, remote)
    assert json.loads(target.cli("export").out) == {"format": 1, "enabled": False, "grants": []}


def test_a_terminal_is_asked_before_a_file_disables_access_controls(target):
    target.control(f"grant {WEB} 0=a")
    target.write_json(FILE, {"enabled": False, "grants": []})
    status, shown = target.system.run_on_terminal(["lunguard", "apply", FILE], "[y/N]", "n\n")
    assert (status, target.grants()) == (5, {WEB: {0: "a"}}) and "key is forgotten" in shown


def test_files_as_people_save_them(target):
    plain = json.dumps({"comment": "Größe", **policy()}, indent=1, ensure_ascii=False)
    respelled = policy("/backstores/fileio/A", "fileio/b ", f"NAA.{target.naa('c').hex().upper()}")
    respelled["groups"] = {"FRONT": [f" {WEB}".upper(), "0x21000024FF314C48",
                                     "naa.21000024ff314c48"]}
    respelled = json.dumps(respelled).replace('"lun"', '"LUN"').replace('"ro"', '"RO"')
    apply(target, plain)
    assert target.grants() == GRANTS
    for text in (plain.encode("utf-8-sig"), plain.encode("utf-16"), plain.encode("utf-16-be"),
                 plain.encode("utf-32"), plain.encode("cp1252"), plain.replace("\n", "\r\n"),
                 plain.replace("\n", "\r").encode("utf-16-le"), respelled):
        assert apply(target, text).out == "Nothing changes.\n"
    assert target.cli("apply -", stdin=plain.encode()).out == "Nothing changes.\n"


def test_a_mistake_gets_its_place_and_changes_nothing(target):
    def one(**entry):
        return {"grants": [policy()["grants"][1], {"hosts": [WEB], **entry}]}

    def luns(*mappings):
        return one(luns=[dict(zip(("lun", "disk", "access"), mapping)) for mapping in mappings])

    target.control(f"grant {DB} 1=a")
    before = changes(target)
    for text, said in (
            ("", "is empty"), (b"\x7fELF\2\1\0\0\0\1", "not a text file"), ("[]", "an object"),
            ("{}", "grants: this is missing"), ('{"grants": [\n\n{]}', "line 3"),
            ('{"grants": []} {}', "line 1"), ("{'grants': []}", "double quotes"),
            ('{"grants": [],\n"gr\\u0061nts": []}', "line 2: the key"),
            ('{"groups": {"a": [],\n"A": []}, "grants": []}', 'line 2: the key "A" is repeated'),
            ('{"grants\\u0000x": []}', "NUL"), ("[" * 100_000, "nesting too deep"),
            ({"grants": [], "format": 3}, "another version"),
            ({"grants": [], "grant\x1b[2J\n": 1}, r'no key "grant\x1b[2J\x0a"'),
            ({"grants": None}, "grants: this must be a list"),
            ({**one(all=True), "enabled": False}, "nothing can be granted"),
            (one(), 'grants[1]: give either "luns"'), (one(all=True), 'both "all" and LUNs'),
            (one(all=1), "grants[1].all: this must be true or false"),
            (one(all=True, groups=["x"]), 'grants[1].groups[0]: there is no group "x"'),
            (one(all=True, hosts=["a; disable"]), "grants[1].hosts[0]: this is not a host's name"),
            *((one(all=True, hosts=[WEB + mark]), f"grants[1].hosts[0]: this has {name}")
              for mark, name in (("\u00a0", "a no-break space"), ("\u200b", "an invisible"),
                                 ("\ufeff", "an invisible"), ("\u2013", "a long dash"))),
            (json.dumps(one(all=True, hosts=[f"{WEB}\xa0"]), ensure_ascii=False).encode("cp1252"),
             "grants[1].hosts[0]: this has a no-break space"),
            (one(all=True, hosts=["accessid:00000000"]), "has that fingerprint"),
            (one(all=True, hosts=[f"{DB},i,0x000000000001"]), f"grants[1]: {DB} is named both"),
            (luns((16384, "a")), "grants[1].luns[0].lun: this must be from 0 to 16383"),
            (luns((-1, "a")), "from 0 to"), (luns((1.5, "a")), "a whole number"),
            (luns((1, "z\n; disable")), "grants[1].luns[0].disk: no guarded port exports"),
            (luns((1, "a", "read")), 'luns[0].access: write "rw" or "ro"'),
            (luns((1, "a"), (0, "b")),
             f"grants[1].luns[1]: {WEB} would have two disks at that LUN"),
            (luns((1, "c")), "that disk at two LUNs"), (luns((0, "c", "ro")), "both ro and rw")):
        result = apply(target, text, status=2)
        assert said in result.err and result.err.count("\n") == 1 and not result.out, text
    target.os.truncate(FILE, (64 << 20) + 1)
    assert "larger than 64 MiB" in target.cli(f"apply {FILE}", status=2).err
    assert changes(target) == before


def test_the_limits(target):
    def hosts(count):
        return {"grants": [{"hosts": [f"iqn.{number}" for number in range(half, count, 2)],
                            "all": True} for half in (0, 1)]}

    def luns(count):
        return {"grants": [{"hosts": [WEB], "luns": [{"lun": lun, "disk": f"naa.6{lun:031x}"}
                                                     for lun in range(count)]}]}

    for make, limit in ((luns, 2048), (hosts, 16384)):
        before = changes(target)
        assert str(limit) in apply(target, make(limit + 1), status=8).err
        assert changes(target) == before
        apply(target, make(limit))
        assert len(target.rows("acl")) == limit

    target.control(f"set inband 1; set key {KEY.hex()}")
    assert target.host("iqn.0").manage_acl(scsi.ace(WEB, code=1)) == scsi.NO_RESOURCES


def test_an_export_fits_names_that_are_not_plain(target):
    odd = 'x y;"\x1b[2J\n..'
    target.lio.add_disk("données")
    target.lio.add_lun(PORT, 5, "données")
    target.lio.add_disk(odd)
    target.lio.add_disk("a", hba=1, serial="abcdef")
    target.lio.add_lun(PORT, 3, odd)
    target.os.mkdir(lun := f"/sys/kernel/config/target/iscsi/{PORT.split('/')[1]}/tpgt_1/lun/lun_4")
    target.os.symlink("/sys/kernel/config/target/core/fileio_1/a", f"{lun}/link")
    apply(target, {"grants": [{"hosts": ["iscsi:a%3Bb", "iqn.größe", WEB], "luns": [
        {"lun": 0, "disk": odd}, {"lun": 1, "disk": 4}, {"lun": 3, "disk": "données"},
        {"lun": 2, "disk": "naa.6" + "1" * 31}]}]})
    exported = target.cli("export").out
    assert exported.replace("\n", "").isprintable() and len(json.loads(exported)["grants"]) == 1
    assert apply(target, exported).out == "Nothing changes.\n"
    assert "several backstores" in apply(target, policy(), status=2).err


def policy_with(lun, disk):
    return f'{{"grants": [{{"hosts": ["{WEB}"],\n"luns": [{{"lun": {lun}, "disk": {disk}}}]}}]}}'


@pytest.mark.parametrize("lun, disk", [('"7"', '"1"'), ("7.0", "1.0"), ('" 7 "', '"b"')])
def test_numbers_as_spreadsheets_write_them(target, lun, disk):
    target.cli("apply main -", stdin=policy_with(lun, disk).encode())
    assert target.grants() == {WEB: {7: "b"}}


@pytest.mark.parametrize("text, cause", [
    (policy_with("7.5", "1").encode(), "lun: this must be a whole number"),
    (policy_with('"7x"', "1").encode(), "lun: this must be a whole number"),
    (policy_with("7", '"a,}",').encode(), "line 2: JSON allows no trailing comma"),
    (policy_with("7", '"a" // pages\n').encode(), "line 2: JSON allows no comments"),
    (b"# mine\n" + policy_with("7", "1").encode(), "line 1: JSON allows no comments"),
    (policy_with("7", '"b\xfccher"').encode("latin-1"), "line 2 is in a legacy code page")],
    ids=["fraction", "letter", "comma", "slashes", "hash", "code page"])
def test_the_cause_is_named(target, text, cause):
    assert cause in target.cli("apply main -", stdin=text, status=2).err
    assert target.grants() == {}


def test_a_file_past_the_limits_is_refused_before_it_is_built(target):
    target.system.write("/run/home/big", b'{"grants": [' + b"{}," * 2_000_000 + b"{}]}")
    refused = target.sh("ulimit -v 100000; lunguard apply main /run/home/big", status=8)
    assert "more entries than the limits allow" in refused.err


def test_a_dash_is_standard_input_even_if_that_is_a_socket(target):
    target.run("python3", "-c", f"""
import socket, subprocess
ours, theirs = socket.socketpair()
ours.sendall(b'{{"grants": [{{"hosts": ["{WEB}"], "luns": [{{"lun": 3, "disk": "a"}}]}}]}}')
ours.close()
subprocess.run(["lunguard", "apply", "main", "-"], stdin=theirs, check=True)""")
    assert target.grants() == {WEB: {3: "a"}}
