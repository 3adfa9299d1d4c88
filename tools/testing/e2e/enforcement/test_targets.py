"""One coordinator for many targets, each with its own LUN numbers."""

import signal

import pytest

import cbcs
import scsi
import volumes
from lab import BACKUP, CONFIGFS, DB, MAIN, PORT, STORE, STRANGER, WEB
from scsi import ID_1, UNMAPPED
from volumes import PATTERN, PREFIX, port_of

APP = f"accessid.{ID_1.hex()}"


def disks(lab, initiator, names="abc", lun=0):
    return [volumes.host(lab, initiator, name).disk_at(lun) for name in names]


def refusal(lab, statements, name="main"):
    lab.sh(f"echo '{statements}' >{CONFIGFS}/{name}/control", status=1)
    return lab.read(f"{CONFIGFS}/{name}/error").split()[0]


def test_each_host_has_only_its_volumes(farm):
    farm.control(f"grant {WEB} 0=a 0=b; grant {DB} 0=c:ro; grant {BACKUP} all")
    assert disks(farm, WEB) == ["a", "b", UNMAPPED]
    assert disks(farm, DB) == [UNMAPPED, UNMAPPED, "c"]
    assert disks(farm, BACKUP) == ["a", "b", "c"]
    assert volumes.host(farm, WEB, "b").write(0, "mine") == "good"
    assert [farm.text_on(name) for name in "abc"] == ["", "mine", ""]
    assert refusal(farm, f"revoke {WEB} 0") == "ambiguous-lun"


def test_a_new_target_is_guarded_from_its_first_command(farm):
    farm.control(f"grant {WEB} 0=a")
    farm.lio.add_disk("d")
    farm.lio.add_iscsi_port(port_of("d"), 3260)
    early = volumes.host(farm, WEB, "d")
    farm.lio.add_lun(port_of("d"), 0, "d")
    assert (early.disk_at(0), disks(farm, STRANGER, "d")) == (UNMAPPED, [UNMAPPED])
    farm.control(f"grant-disk {WEB} d")
    assert (early.disk_at(0), disks(farm, WEB, "a")) == ("d", ["a"])


def test_a_target_with_odd_characters_does_not_escape_the_pattern(farm):
    volumes.add(farm, "x+y")
    assert disks(farm, STRANGER, ["x+y"]) == [UNMAPPED]
    farm.control(f"grant-disk {WEB} x+y")
    farm.lio.transact("main", farm.read(f"{MAIN}/state"))
    assert disks(farm, WEB, ["x+y"]) == ["x+y"]


@pytest.mark.parametrize("listed, found", [(f"iscsi/{STORE}", UNMAPPED), (PORT, "a")])
def test_another_portal_group(lab, listed, found):
    lab.add_target("a")
    lab.create(listed)
    lab.control(f"grant {WEB} 0=a")
    lab.lio.add_iscsi_port(f"iscsi/{STORE}/1034", 3261)
    lab.lio.add_lun(f"iscsi/{STORE}/1034", 0, "a")
    assert lab.host(STRANGER, tcp_port=3261).settle().disk_at(0) == found
    told = any({"op=exposed", f"port=iscsi/{STORE}/1034"} <= set(row) for row in lab.rows("events"))
    left_out = [row["finding"] for row in lab.json("doctor", status=1)["findings"]
                if "left out" in row["finding"]]
    assert (told, [finding.split()[0] for finding in left_out]) == \
        ((True, [f"iscsi/{STORE}/1034"]) if found == "a" else (False, []))


def test_ports_that_are_named_one_by_one_share_their_numbers_unless_those_clash(lab):
    volumes.add(lab, "a", "b", "c")
    lab.lio.remove_lun(port_of("c"), 0)
    lab.lio.add_lun(port_of("c"), 1, "c")
    lab.create(port_of("a"))
    lab.control(f"add-port {port_of('c')}; grant {WEB} 5=a; grant {WEB} 5=c")
    assert (lab.grants(), "\ntarget " in lab.read(f"{MAIN}/state")) == ({WEB: {5: "c"}}, False)
    lab.control(f"add-port {port_of('b')}; grant {WEB} 5=b")
    assert disks(lab, WEB, lun=5) == [UNMAPPED, "b", "c"]


def test_a_name_beats_a_pattern_and_patterns_do_not_overlap(farm):
    farm.control(f"grant {WEB} all")
    web = volumes.host(farm, WEB, "b")
    farm.os.mkdir(f"{CONFIGFS}/other")
    farm.system.write(f"{CONFIGFS}/other/durable", "0")
    for pattern, reason in ((PATTERN, "port-taken"), (f"iscsi/{PREFIX}b", "patterns-overlap"),
                            ("iscsi/*x/7", "patterns-overlap"), ("iscsi/a/1*", "bad-port")):
        assert refusal(farm, f"add-port {pattern}", "other") == reason
    farm.control("protect b")
    assert refusal(farm, f"add-port {port_of('b')}", "other") == "exposed"
    farm.control("unprotect b")

    assert web.write(0, "x") == "good"
    farm.system.write(f"{CONFIGFS}/other/control", f"add-port {port_of('b')}; grant {DB} 0=b")
    assert (web.disk_at(0), disks(farm, DB)) == (UNMAPPED, [UNMAPPED, "b", UNMAPPED])
    assert [row[2] for row in farm.rows("units")] == ["fileio/a", "fileio/c"]
    farm.system.write(f"{CONFIGFS}/other/control", "destroy")
    assert (web.disk_at(0), disks(farm, DB, "b")) == ("b", [UNMAPPED])


def test_a_clone_at_another_target_is_refused(farm):
    for name in ("original", "clone"):
        farm.lio.add_disk(name, serial="b56fbecf")
        farm.lio.add_iscsi_port(port_of(name), 3260)
        farm.lio.add_lun(port_of(name), 0, name)
    farm.control(f"grant {WEB} 0=original")
    assert disks(farm, WEB, ["original", "clone"]) == ["original", UNMAPPED]
    volumes.remove(farm, "original")
    assert disks(farm, WEB, ["clone"]) == [UNMAPPED]
    farm.control("claim clone")
    assert disks(farm, WEB, ["clone"]) == ["clone"]


def test_a_moved_lun_is_closed_only_at_its_own_target(farm):
    farm.lio.add_disk("a2")
    farm.lio.add_lun(port_of("a"), 1, "a2")
    farm.control(f"grant {WEB} 0=a 0=b")
    at_a, at_b = (volumes.host(farm, WEB, name) for name in "ab")
    assert (at_a.write(0, "x"), at_b.write(0, "x")) == ("good", "good")
    farm.control(f"grant {WEB} 0=a2")
    assert (at_b.ready(0), at_a.disk_at(0), at_b.disk_at(0)) == ("good", UNMAPPED, "b")
    farm.control(f"revoke-disk {WEB} b release; grant-disk {WEB} c; force")
    assert at_a.disk_at(0) == UNMAPPED
    farm.control(f"release {WEB}")
    assert at_a.disk_at(0) == "a2"


def test_enrollments_resets_and_tokens_reach_no_further_than_their_target(farm):
    farm.control(f"grant {APP} 0=a 0=b 0=c; grant {DB} 0=a")
    at_a, at_b, at_c = (volumes.host(farm, WEB, name) for name in "abc")
    assert (at_a.enroll(ID_1), at_b.enroll(ID_1)) == ("good", "good")
    assert [host.disk_at(0) for host in (at_a, at_b, at_c)] == ["a", "b", UNMAPPED]
    token = at_b.token(0)
    db = volumes.host(farm, DB, "a")
    assert (db.assign(token, 3), at_c.assign(token, 3)) == (scsi.BAD_TOKEN, scsi.BAD_TOKEN)
    assert db.manage(scsi.LUN_RESET, 0) == scsi.COMPLETE
    assert (at_b.ready(0), at_a.disk_at(0)) == ("good", scsi.PENDING)
    assert db.manage_acl(scsi.page(3), scsi.ace(ID_1), flush=True) == "good"
    assert (at_b.ready(0), at_a.disk_at(0), len(farm.rows("tokens"))) == ("good", UNMAPPED, 1)


def test_in_band_management_sees_and_changes_only_its_target(farm):
    farm.control(f"grant {WEB} 0=a 0=b; grant {DB} 0=b; grant {BACKUP} all")
    manager = volumes.host(farm, STRANGER, "a")
    generation = manager.generation()
    assert manager.access_in(scsi.REPORT_ACL)[1][8:] == \
        scsi.ace(BACKUP, code=1) + scsi.ace(WEB, scsi.luacd(0, 0))
    units = manager.access_in(scsi.REPORT_UNITS)[1]
    assert (int.from_bytes(units[4:8], "big"), farm.naa("a") in units) == (1, True)

    volumes.add(farm, "d")
    assert manager.manage_acl(scsi.ace(WEB), scsi.ace(BACKUP), scsi.ace(DB, code=1),
                              generation=generation) == "good"
    assert [disks(farm, host) for host in (WEB, DB, BACKUP)] == \
        [[UNMAPPED, "b", UNMAPPED], ["a", "b", UNMAPPED], [UNMAPPED, "b", "c"]]


def test_a_credential_serves_only_its_own_volume(farm):
    farm.control(f"grant {WEB} all; {cbcs.protect('a')}; {cbcs.protect('b')}")
    assert disks(farm, WEB) == [scsi.BAD_CDB, scsi.BAD_CDB, "c"]
    key = farm.secret_file("working", cbcs.WORKING)
    farm.cli(f"cbcs issue a --working-key-file {key} --allow read --expires 1h "
             "--credential-file /run/home/credential")
    for name, status in (("a", 0), ("b", 4)):
        sent = farm.cli(f"cbcs send {volumes.url_of(name)}/0 --initiator {WEB} --read 512 "
                        f"--credential-file /run/home/credential --cdb {scsi.read(0).hex()}",
                        status=status)
        assert sent.data.rstrip(b"\0") == (b"" if status else b"a")


def test_a_rule_follows_a_disk_that_is_made_anew_and_a_grant_does_not(farm):
    farm.cli(f"grant --host {WEB} --match 'fileio/a*' --match '*:ro'")
    farm.cli(f"grant --host {DB} --disk a")
    web, old = volumes.host(farm, WEB, "a"), f"naa.{farm.naa('a').hex()}"
    assert (web.write(0, "x"), volumes.host(farm, WEB, "b").write(0, "x")) == \
        ("good", scsi.PROTECTED)
    web.logout()

    volumes.remove(farm, "a")
    volumes.add(farm, "a", "later")
    assert (disks(farm, WEB, ["a", "later"]), disks(farm, DB, "a")) == (["a", "later"], [UNMAPPED])
    assert f"{old} (unavailable: a was made anew as naa.{farm.naa('a').hex()})" in \
        farm.cli("show --disk a").out
    assert "made anew" in farm.cli(f"explain {DB} 0").out


def test_what_a_rule_gives_is_not_revoked_in_name_only(farm):
    farm.control(f"grant {WEB} match=a match=b:ro")
    changes = farm.read(f"{MAIN}/changes")
    for line in (f"revoke --host {WEB} --disk a --if-granted", f"revoke --host {WEB} --lun 0",
                 f"grant --host {DB} --disk a --take"):
        assert "a rule gives" in farm.cli(line, status=5).err
    farm.cli(f"grant --host {DB} --disk a --exclusive", status=5)
    farm.cli(f"revoke --host {WEB} --match c", status=3)
    for pattern in ("a?", "''", "filio/a"):
        assert "not a pattern" in farm.cli(f"grant --host {WEB} --match {pattern}", status=2).err
    assert volumes.host(farm, DB, "a").manage_acl(scsi.ace(WEB)) == scsi.BAD_LIST
    assert farm.read(f"{MAIN}/changes") == changes

    farm.cli(f"grant --host {DB} --disk b --exclusive")
    farm.cli(f"revoke --host {WEB} --match a")
    assert disks(farm, WEB) == [UNMAPPED, "b", UNMAPPED]


def test_revoking_a_rule_stops_a_write_that_waits_for_its_data(farm):
    farm.control(f"grant {WEB} match=*")
    farm.lio.add_acl(port_of("b"), WEB, {0: 0})
    farm.lio.set_port(port_of("b"), {f"acls/{WEB}/attrib/dataout_timeout": 60})
    web = volumes.host(farm, WEB, "b")
    web.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    farm.control(f"replace {WEB} match=a")
    web.send_data(*wanted)
    assert (web.finish()[0], farm.text_on("b")) == (scsi.NOT_READY, "")


@pytest.mark.parametrize("first", ["main", "other"])
def test_two_administrators_at_once_cannot_expose_a_protected_unit(farm, first):
    statements = {"main": "protect b", "other": f"add-port {port_of('b')}"}
    second, = set(statements) - {first}
    helper = farm.start_helper()
    farm.os.mkdir(f"{CONFIGFS}/other")
    for name in statements:
        farm.system.write(f"{CONFIGFS}/{name}/durable", str(int(name == first)))

    helper.signal(signal.SIGSTOP)
    saving = farm.background("sh", "-c", f"echo {statements[first]} >{CONFIGFS}/{first}/control")
    farm.wait_until(f"grep -qs lg_channel_wait /proc/{saving.pid()}/stack")
    refused = refusal(farm, statements[second], second)
    helper.signal(signal.SIGCONT)
    assert (refused, saving.finish()[0]) == ("exposed", 0)


def test_a_unit_counts_as_protected_until_its_unprotect_is_saved(farm):
    helper = farm.start_helper()
    farm.control("set durable 1; protect a; protect b")
    farm.os.mkdir(f"{CONFIGFS}/other")
    farm.system.write(f"{CONFIGFS}/other/durable", "0")

    helper.signal(signal.SIGSTOP)
    saving = farm.background("sh", "-c", f"echo unprotect b >{MAIN}/control")
    farm.wait_until(f"grep -qs lg_channel_wait /proc/{saving.pid()}/stack")
    refused = refusal(farm, f"add-port {port_of('b')}", "other")
    helper.signal(signal.SIGCONT)
    assert (refused, saving.finish()[0]) == ("exposed", 0)
