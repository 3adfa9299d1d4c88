"""With a disk or lunguardd stalled, all else goes on, and a change tells what became of it."""

import json
import signal

import pytest

import scsi
from lab import BACKUP, CONFIGFS, DB, MAIN, PORT, STRANGER, URL, WEB
from scsi import KEY, UNMAPPED

OTHER_STORE = "iqn.2026-01.org.example:other"
OTHER_PORT = f"iscsi/{OTHER_STORE}/1"
FENCED = "05/20/02"
STILL_RUNNING = f"a forbidden write of {WEB},i,0x000000000001 is still running"


def add_other(lab):
    lab.add_target("other", port=OTHER_PORT, tcp_port=3261)
    lab.cli(f"create other --port {OTHER_PORT}")
    lab.cli(f"grant other --host {DB} --lun 0=other")


def all_else_goes_on(lab):
    """Each of these would wait for as long as the stall lasts, and that is until they are over."""
    lab.system.write(f"{CONFIGFS}/other/control", f"suspend {DB}; unsaved")
    assert lab.host(DB, OTHER_STORE, tcp_port=3261).write(0, "no") == FENCED
    assert {row["name"] for row in lab.json("show")["coordinators"]} == {"main", "other"}
    lab.cli("stats main")
    assert "hooks" in lab.cli("doctor", status=None).out
    lab.lio.add_disk("more")
    lab.lio.add_lun(PORT, 9, "more")
    lab.lio.remove_lun(PORT, 9)


def start_write(lab):
    """Returns the host whose write is now in the stalled disk."""
    web = lab.host(WEB).settle()
    lab.lio.stall("stuck")
    web.start(0, scsi.write(1), b"in time".ljust(512, b"\0"))
    web.ping()
    return web


@pytest.fixture
def stuck(lab):
    lab.start_helper()
    lab.add_target()
    lab.lio.add_block("stuck", stalls=True)
    lab.lio.add_lun(PORT, 0, "stuck")
    lab.lio.add_disk("sound")
    lab.lio.add_lun(PORT, 1, "sound")
    lab.cli(f"create main --inband --port {PORT}")
    lab.control(f"grant {WEB} 0=stuck; grant {BACKUP} 1=sound; set key {KEY.hex()}")
    return lab


def test_a_stuck_disk_holds_up_only_its_own_revocation(stuck):
    lab = stuck
    add_other(lab)
    web = start_write(lab)
    revocation = lab.background("lunguard", "revoke", "main", "--host", WEB, "--json")
    lab.wait_until(f"grep -q {WEB} {MAIN}/draining")
    lab.control(f"suspend {BACKUP}")
    assert lab.rows("suspended") == [[BACKUP, "suspended"]]
    all_else_goes_on(lab)
    assert lab.machine.image.is_debug or revocation.status() is None

    status, said = revocation.finish()
    assert status == 1 and f"{STILL_RUNNING} on stuck" in said and "'lunguard drain'" in said
    change = json.loads(said[said.index("{"):said.rindex("}") + 1])["change"]
    assert [change[name] for name in ("applied", "saved", "drained")] == [True, True, False]
    assert [(row["initiator"], row["port"], row["backstore"]) for row in change["draining"]] == \
        [(f"{WEB},i,0x000000000001", PORT, "stuck")]
    assert STILL_RUNNING in lab.cli("show main").err
    assert WEB in lab.cli("doctor", status=1).out
    in_band = f"{URL}/0 --initiator {BACKUP} --key-file {lab.secret_file('key', KEY)}"
    lab.control(f"resume {BACKUP}")
    for target in ("main", in_band):
        assert WEB in lab.cli(f"drain {target} --timeout 0", status=1).err

    drain = lab.background("lunguard", "drain", "main")
    lab.run("sleep", "1")
    assert (drain.status(), lab.text_on("stuck")) == (None, "")
    lab.lio.unstall()
    assert (drain.finish(), lab.text_on("stuck"), web.finish()[0]) == ((0, ""), "in time", "good")
    assert lab.json(f"drain {in_band}") == {"draining": []}


def test_nor_does_the_deletion_of_its_lun_which_lio_makes_wait(stuck):
    add_other(stuck)
    start_write(stuck)
    deletion = stuck.background("rm", f"{stuck.lio.port_path(PORT)}/lun/lun_0/link")
    stuck.wait_until(f"grep -qE 'clear_lun_ref|tpg_remove_lun' /proc/{deletion.pid()}/wchan")
    stuck.control(f"suspend {BACKUP}")
    all_else_goes_on(stuck)
    assert deletion.status() is None
    stuck.lio.unstall()
    assert deletion.finish() == (0, "")


@pytest.mark.stock
@pytest.mark.long
def test_in_band_a_revocation_that_has_not_drained_fails_too(stuck):
    start_write(stuck)
    said = stuck.cli(f"revoke {URL}/0 --initiator {BACKUP} --host {WEB} --key-file",
                     stuck.secret_file("key", KEY), status=1).err
    assert "'lunguard drain'" in said and WEB not in stuck.grants()


def test_ctrl_c_during_the_drain_says_that_the_change_was_made(stuck):
    start_write(stuck)
    revocation = stuck.background("lunguard", "revoke", "main", "--host", WEB)
    stuck.wait_until(f"grep -q {WEB} {MAIN}/draining")
    status, said = revocation.finish(signal.SIGINT)
    assert status == 1 and "interrupted; the change was made" in said and STILL_RUNNING in said
    assert WEB not in stuck.grants()


def test_a_port_that_has_changed_hands_is_drained_by_whoever_gave_it_up(stuck):
    stuck.cli("create farm --port 'iscsi/iqn.2026-01.org.example:sto*/*'")
    stuck.system.write(f"{CONFIGFS}/farm/control", "enable")
    web = start_write(stuck)
    handover = stuck.background("lunguard", "set", "main", "--remove-port", PORT, "--force")
    stuck.wait_until(f"grep -qs {WEB} {CONFIGFS}/*/draining")
    assert handover.finish(signal.SIGINT)[0] == 1
    assert STILL_RUNNING in stuck.cli("drain main --timeout 0", status=1).err
    stuck.lio.unstall()
    stuck.cli("drain main")
    assert (stuck.text_on("stuck"), web.finish()[0]) == ("in time", "good")


def test_a_drain_follows_a_port_that_changes_hands_meanwhile(stuck):
    lab = stuck
    lab.control(f"remove-port {PORT}; add-port iscsi/iqn.2026-01.org.example:sto*/*")
    lab.cli("create other --port iscsi/iqn.none/1")
    lab.cli("enable other")
    start_write(lab)
    revocation = lab.background("lunguard", "revoke", "main", "--host", WEB)
    lab.wait_until(f"grep -q {WEB} {MAIN}/draining")
    handover = lab.background("lunguard", "set", "other", "--add-port", PORT, "--force")
    lab.wait_until(f"grep -q {WEB} {CONFIGFS}/other/draining")
    lab.run("sleep", "1")
    assert revocation.finish(signal.SIGINT)[0] == 1
    assert STILL_RUNNING in lab.cli("drain main --timeout 0", status=1).err
    lab.lio.unstall()
    assert handover.finish()[0] == 0


def test_an_old_stuck_write_hides_no_new_one_of_a_host_that_has_enrolled_again(stuck):
    def cancel():
        """Returns whether it was still waiting."""
        command = stuck.background("lunguard", "cancel", "main", "--host", DB)
        stuck.wait_until(f"! grep -q accessid {MAIN}/initiators")
        return "is still running" in command.finish(signal.SIGINT)[1]

    stuck.control(f"grant accessid.{scsi.ID_1.hex()} 0=stuck")
    db = stuck.host(DB)
    for _ in range(2):
        assert db.access_out(scsi.ENROLL, scsi.ID_1 + bytes(8), scsi.W_ACCESS_CONTROLS) == "good"
        db.settle()
        stuck.lio.stall("stuck")
        db.start(0, scsi.write(1), bytes(512))
        db.ping()
        assert cancel()
        stuck.lio.unstall()
        assert db.finish()[0] == "good"


@pytest.fixture
def helper(lab):
    lab.add_target("a")
    helper = lab.start_helper()
    lab.cli(f"create main --port {PORT}")
    lab.control(f"grant {WEB} 0=a")
    return helper


def grant_in_background(lab, host):
    return lab.background("sh", "-c", f"echo grant {host} 0=a >{MAIN}/control")


def test_an_unsaved_revocation_overtakes_changes_that_wait_for_lunguardd(lab, helper):
    helper.signal(signal.SIGSTOP)
    grants = [grant_in_background(lab, f"{DB}{number}") for number in range(6)]
    lab.wait_until("(( $(grep -ls lg_transact /proc/*/stack | wc -l) >= 5 ))")
    lab.cli(f"revoke --host {WEB} --unsaved")
    assert [grant.status() for grant in grants].count(None) >= 3
    assert lab.host(WEB).write(0, "no") == UNMAPPED

    helper.signal(signal.SIGCONT)
    granted = {f"{DB}{number}" for number, grant in enumerate(grants) if not grant.finish()[0]}
    assert set(lab.grants()) == granted
    lab.wait_until(f"grep -qx 0 {MAIN}/unsaved")
    lab.stop_everything()
    lab.start_helper()
    assert set(lab.grants()) == granted


def test_ctrl_c_before_the_save_says_that_nothing_was_changed(lab, helper):
    helper.signal(signal.SIGSTOP)
    grant = lab.background("lunguard", "grant", "--host", DB, "--lun", "0=a")
    lab.wait_until("grep -qs lg_channel_wait /proc/*/stack")
    status, said = grant.finish(signal.SIGINT)
    assert status == 1 and "interrupted; nothing was changed" in said
    helper.signal(signal.SIGCONT)
    lab.control(f"grant {BACKUP} 0=a")
    assert set(lab.grants()) == {WEB, BACKUP}


@pytest.mark.parametrize("ending", ["timeout", "kill", "crash"])
def test_a_state_disk_that_stalls_during_the_seal(lab, ending):
    directory = lab.lio.mount_stallable("state", delay_ms=150)
    helper = lab.start_helper("--state-dir", directory)
    lab.add_target("a")
    lab.cli(f"create main --port {PORT}")
    lab.control(f"grant {WEB} 0=a")
    add_other(lab)
    writer = lab.machine.module("guest.seal").stall(
        "state", helper.pid(), ["lunguard", "grant", "main", "--host", STRANGER, "--lun", "0=a"],
        f"revoke {STRANGER}")
    if ending == "timeout":
        status, said = writer.finish()
        assert status == 7 and "may be on disk" in said and "nothing was changed" not in said
    else:
        assert writer.finish(signal.SIGKILL)[0] == -signal.SIGKILL
        lab.wait_until("! grep -qs lg_transact /proc/*/stack")
    if ending != "crash":
        lab.cli(f"suspend main --host {WEB} --unsaved")
        assert lab.host(WEB).write(0, "no") == FENCED
        all_else_goes_on(lab)
    assert (lab.host(STRANGER).disk_at(0), lab.read(f"{MAIN}/unsaved")) == (UNMAPPED, "1\n")

    if ending == "crash":
        helper.signal(signal.SIGKILL)
    lab.lio.unstall()
    if ending != "crash":
        lab.wait_until(f"grep -qx 0 {MAIN}/unsaved")
    lab.stop_everything()
    lab.start_helper("--state-dir", directory)
    assert set(lab.grants()) in [{WEB}] + [{WEB, STRANGER}] * (ending == "crash")
    assert lab.rows("suspended") == [[WEB, "suspended"]] * (ending != "crash")
