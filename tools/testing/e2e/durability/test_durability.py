"""lunguardd, with the module reloaded in place of a reboot. test_power.py has real ones."""

import hashlib
import signal

import pytest

import scsi
from lab import BACKUP, DB, MAIN, PORT, STATE, STATE_DIRECTORY, STRANGER, WEB
from scsi import ID_1, KEY, NOT_READY, PENDING, UNMAPPED, ace, luacd
from stored import NOT_SAVED, SERIALS, add_target, restart, state_of_format


@pytest.fixture
def helper(lab):
    add_target(lab)
    helper = lab.start_helper()
    lab.cli(f"create main --inband --port {PORT}")
    lab.control(f"grant {WEB} 0=a; set key {KEY.hex()}")
    lab.wait_for_state_file()
    return helper


def state_file(text):
    digest = hashlib.sha256(text.encode()).hexdigest()
    return f"lunguard-state 1 y\nlength {len(text)}\nsha256 {digest}\n\n{text}".encode()


def check_everything(lab):
    """The state that set_up_everything() leaves, and that the fixture of format 1 holds."""
    assert {host.partition(":")[0]: luns for host, luns in lab.grants().items()} == {
        "iqn.2026-01.org.example": {0: "c", 1: "b:ro"}, "naa.21000024ff314c48": {},
        "accessid": {4: "b"}}
    shown = lab.show()
    assert (shown["inband"], shown["allow_override"], shown["generation"] > 1) == (True, True, True)

    web, db, backup = lab.host(WEB), lab.host(DB), lab.host(BACKUP)
    assert (web.write(0, "for a"), web.write(1, "no")) == (UNMAPPED, scsi.PROTECTED)
    assert (db.disk_at(4), db.enroll(ID_1), db.disk_at(4)) == (PENDING, "good", "b")
    token = bytes.fromhex(lab.rows("tokens")[0][0])
    assert (backup.disk_at(9), backup.assign(token, 9), backup.disk_at(9)) == \
        (UNMAPPED, "good", "b")
    assert web.access_out(scsi.REVOKE_TOKEN, token) == "good" and backup.disk_at(9) == UNMAPPED

    assert scsi.records(web.log(scsi.INVALID_KEYS), 8) == \
        (1, [(b"\x86\0", scsi.iscsi_id(WEB, 1), scsi.WRONG_KEY)])
    assert [scsi.records(web.log(scsi.OVERRIDES), 4)[0], scsi.records(web.log(2), 24)[0]] == [1, 1]
    timer = lab.json("timer main")["timer"]
    assert timer["initial"] == 5000 and timer["running"] > 4000


def set_up_everything(lab):
    web, db = lab.host(WEB), lab.host(DB)
    assert web.write(0, "for a") == "good"
    lab.control(f"grant {WEB} 0=c 1=b:ro; grant naa.21000024ff314c48 all; set lockout 5000;"
                f"grant accessid.{ID_1.hex()} 4=b; set allow_override 1")
    assert (db.enroll(ID_1), web.enroll(ID_1)) == ("good", "05/20/0b")
    assert lab.host(BACKUP).assign(web.token(1), 9) == "good"
    web.access_in(scsi.REPORT_ACL, scsi.WRONG_KEY)
    web.access_out(scsi.OVERRIDE, scsi.keyed())
    lab.wait_until(f"grep -qx 0 {MAIN}/unsaved")


def test_all_that_is_persistent_comes_back(lab, helper):
    set_up_everything(lab)
    restart(lab)
    check_everything(lab)


def test_format_4_opens(lab):
    lab.system.write(STATE, state_of_format(4))
    lab.start_helper()
    lab.lio.add_iscsi_port(f"{PORT[:-1]}2", 3261)
    lab.control(f"add-port {PORT[:-1]}2")
    lab.lio.add_disk("clone", serial=SERIALS["a"])
    lab.lio.add_lun(f"{PORT[:-1]}2", 3, "clone")
    assert [row[4] for row in lab.rows("units")] == ["same-naa"]
    add_target(lab)
    assert [lab.host(WEB).disk_at(lun) for lun in (0, 1)] == ["a", UNMAPPED]


def test_format_1_opens(lab):
    lab.system.write(STATE, state_of_format(1))
    lab.start_helper()
    add_target(lab)
    check_everything(lab)


@pytest.mark.stock
def test_backup_and_restore_on_another_server(lab, helper):
    set_up_everything(lab)
    lab.cli("backup main /run/home/backup")
    assert "exists" in lab.cli("restore main /run/home/backup", status=5).err
    lab.cli("destroy main --force")
    lab.wait_for_state_file()
    assert lab.os.listdir(STATE_DIRECTORY) == ["main.state.history-00000001"]

    restart(lab)
    lab.cli("restore main /run/home/backup")
    restart(lab)
    check_everything(lab)

    lab.cli("restore other /run/home/backup --volatile --port iscsi/iqn.other/1")
    assert (lab.show("other")["ports"][0]["port"], lab.show("other")["durable"]) == \
        ("iscsi/iqn.other/1", False)
    lab.sh("head -c -2 /run/home/backup >/run/home/cut")
    assert "/run/home/cut is truncated" in lab.cli("restore third /run/home/cut", status=2).err
    lab.cli("restore third /run/home/backup", status=5)
    assert sorted(lab.lio.coordinators()) == ["main", "other"]


def helper_only(*values):
    """To the module this is the same as the first case."""
    return pytest.param(*values, marks=pytest.mark.stock)


@pytest.mark.parametrize("damage, problem", [
    (lambda data: data[:-20], "is truncated"),
    helper_only(lambda data: b"", "is empty"),
    helper_only(lambda data: data.replace(b" 0=", b" 1="), "checksum"),
    helper_only(lambda data: data.replace(b"state 1", b"state 2"), "newer version"),
    (lambda data: state_file(data.decode().partition("\n\n")[2] + "frobnicate\n"), "refused"),
    helper_only(None, "is missing"),
], ids=["truncated", "empty", "changed", "newer", "refused", "missing"])
def test_a_state_that_cannot_be_read(lab, helper, damage, problem):
    lab.control(f"grant {DB} 0=b")
    lab.wait_for_state_file()
    lab.stop_everything()
    if damage:
        lab.system.write(STATE, damage(lab.system.read(STATE)))
    else:
        lab.os.unlink(STATE)
    files = lab.sh(f"sha256sum {STATE_DIRECTORY}/*").out

    said = lab.run("lunguardd", "--restore", status=1).err
    assert f"{STATE} " in said and problem in said and "lunguardd --" in said
    helper = lab.start_helper()
    add_target(lab)
    web = lab.host(WEB)
    assert (web.disk_at(0), web.manage_acl(generation=0)) == (NOT_READY, NOT_READY)
    assert web.data(0, scsi.INQUIRY, 96)[0] == 0x7F
    assert web.data(0, scsi.REQUEST_SENSE, 18)[12:14] == b"\4\1"

    for change in (f"grant main --host {WEB} --all", f"set main --add-port {PORT}", "destroy main",
                   "set main --volatile", "backup main /run/home/backup"):
        lab.cli(change, status=5)
    assert helper.finish(signal.SIGTERM)[0] == 0
    assert lab.sh(f"sha256sum {STATE_DIRECTORY}/*").out == files and web.disk_at(0) == NOT_READY

    lab.run("lunguardd", "--use-previous", "main")
    assert (web.disk_at(0), lab.grants()) == ("a", {WEB: {0: "a"}})
    assert lab.host(STRANGER).disk_at(0) == UNMAPPED


def test_a_damaged_state_is_replaced_only_on_request(lab, helper):
    lab.cli("backup main /run/home/backup")
    lab.run("lunguardd", "--discard", "main", status=5)
    lab.system.write(STATE, "garbage")
    assert "log tells why" in lab.cli(f"grant main --host {DB} --all", status=7).err
    assert "--discard" in helper.output() and lab.read(STATE) == "garbage"
    assert "is running" in lab.run("lunguardd", "--use-previous", "main", status=5).err

    restart(lab)
    assert "another state" in lab.cli("restore main /run/home/backup", status=5).err
    lab.run("lunguardd", "--discard", "main")
    lab.cli("restore main /run/home/backup")
    assert lab.host(WEB).disk_at(0) == "a"
    assert lab.sh(f"cat {STATE}.aside-*").out == "garbage"


def test_a_discarded_state_keeps_the_ports_closed_after_a_restart(lab, helper):
    lab.system.write(STATE, "garbage")
    lab.run("lunguardd", "--discard", "main")
    assert "was discarded" in restart(lab).output()
    assert lab.host(STRANGER).disk_at(0) == NOT_READY

    lab.cli("destroy main --force")
    restart(lab)
    assert (lab.lio.coordinators(), lab.host(STRANGER).disk_at(0)) == ([], "a")


def test_a_new_coordinator_does_not_overwrite_a_stored_one(lab, helper):
    lab.stop_everything()
    stored = lab.read(STATE)
    lab.create()
    assert "volatile coordinator" in lab.start_helper().output()
    lab.cli("set main --durable", status=5)
    assert lab.read(STATE) == stored


@pytest.mark.parametrize("seal, kept", [("y", {DB: {0: "b"}}), ("n", {WEB: {0: "a"}})])
def test_a_save_that_was_interrupted_counts_if_it_was_sealed(lab, helper, seal, kept):
    lab.stop_everything()
    text = f"restore 1\nadd-port {PORT}\ngrant {DB} 0=naa.6001405bbbb{'0' * 21}\n"
    lab.system.write(f"{STATE}.new", state_file(text).replace(b"1 y", f"1 {seal}".encode(), 1))
    restart(lab)
    assert lab.grants() == kept


def refuse_changes(lab, sense, words):
    web = lab.host(WEB)
    assert words in lab.cli(f"grant main --host {DB} --lun 0=b", status=7).err
    assert web.manage_acl(ace(DB, luacd(0, 1))) == sense
    assert (lab.grants(), web.write(0, "goes on")) == ({WEB: {0: "a"}}, "good")


def test_a_killed_helper(lab, helper):
    web = lab.host(WEB)
    token = web.token(0)
    helper.finish(signal.SIGKILL)
    refuse_changes(lab, NOT_SAVED, "not running")
    web = lab.host(WEB)
    assert web.access_out(scsi.REVOKE_TOKEN, token) == NOT_SAVED
    lab.cli("destroy main", status=7)

    assert "unsaved" in lab.cli(f"revoke main --host {WEB} --unsaved").err
    assert (web.disk_at(0), lab.show()["unsaved"]) == (UNMAPPED, True)
    lab.start_helper()
    lab.wait_until(f"grep -qx 0 {MAIN}/unsaved")
    restart(lab)
    assert (lab.grants(), lab.show()["status"]) == ({}, "enabled")


def test_a_stopped_helper(lab, helper):
    helper.signal(signal.SIGSTOP)
    manager = lab.host(WEB, isid=2).settle()
    data = scsi.manage_acl(ace(DB, luacd(0, 1)))
    manager.start(0, scsi.access_out(scsi.MANAGE_ACL, len(data)), data)
    # The same connection goes on while that command waits.
    assert manager.command(0, scsi.read(0), length=512) == ("good", b"a".ljust(512, b"\0"))
    assert manager.finish()[0] == NOT_SAVED
    assert "in time" in lab.cli(f"grant main --host {DB} --lun 0=b", status=7).err

    helper.signal(signal.SIGCONT)
    assert helper.finish(signal.SIGTERM)[0] == 0
    restart(lab)
    assert lab.grants() == {WEB: {0: "a"}}


@pytest.mark.parametrize("signal_name, call, status, grants", [
    ("STOP", "fsync", 7, {WEB: {0: "a"}}),
    ("KILL", "fsync", 7, {WEB: {0: "a"}}),
    ("KILL", "link", 0, {WEB: {0: "a"}, DB: {0: "b"}}),
])
def test_a_signal_in_the_middle_of_a_save(lab, helper, signal_name, call, status, grants):
    tracer = lab.background("strace", "-p", helper.pid(), "-e",
                            f"inject={call}:signal={signal_name}:when=1")
    tracer.wait_for("attached")
    lab.cli(f"grant main --host {DB} --lun 0=b", status=status)
    if signal_name == "STOP":
        tracer.finish(signal.SIGKILL)
        helper.signal(signal.SIGCONT)
        helper.wait_for("timed out")
    restart(lab)
    assert lab.grants() == grants


def test_a_full_disk(lab):
    add_target(lab)
    small = ("--state-dir", "/run/home/small")
    lab.sh("mkdir /run/home/small; mount -t tmpfs -o size=64k none /run/home/small")
    lab.start_helper(*small)
    lab.cli(f"create main --inband --port {PORT}")
    lab.control(f"grant {WEB} 0=a; set key {KEY.hex()}")
    lab.sh("cat /dev/zero >/run/home/small/filler", status=1)

    refuse_changes(lab, scsi.NO_RESOURCES, "no space")
    restart(lab, *small)
    assert lab.grants() == {WEB: {0: "a"}}
    lab.os.unlink("/run/home/small/filler")
    lab.cli(f"grant main --host {DB} --lun 0=b")


@pytest.mark.stock
def test_a_state_file_that_is_a_link(lab, helper):
    lab.sh(f"mkdir /run/home/real; mv {STATE} /run/home/real/it; ln -s /run/home/real/it {STATE}")
    lab.cli(f"grant main --host {DB} --lun 0=b")
    restart(lab)
    assert (lab.os.readlink(STATE), DB in lab.grants()) == ("/run/home/real/it", True)

    lab.stop_everything()
    lab.os.rename("/run/home/real", "/run/home/unmounted")
    assert "is missing" in lab.run("lunguardd", "--restore", status=1).err


@pytest.mark.stock
def test_another_user_finds_no_secret(lab, helper):
    set_up_everything(lab)
    lab.wait_for_state_file()
    token = lab.rows("tokens")[0][0]
    lab.sh("chmod 755 /run/home; umask 0; lunguard backup main /run/home/backup")
    assert all(secret in lab.read(STATE) for secret in (KEY.hex(), ID_1.hex(), token))

    seen = lab.sh(f"""set +e; lunguard show --secrets; lunguard backup main -; ps axeww
                      cat {STATE}* /run/home/* /dev/lunguard
                      find {MAIN} -type f -exec cat {{}} +""", user=65534, status=None)
    everything = seen.out + seen.err + lab.run("dmesg").out + helper.output()
    assert "enabled" in seen.out and "lunguardd" in seen.out
    assert not any(secret in everything for secret in (KEY.hex(), ID_1.hex(), token, "0badc0de"))
    assert lab.run("stat", "-c%a", STATE_DIRECTORY, STATE, f"{STATE}.old", "/run/home/backup",
                   "/dev/lunguard").out.split() == ["700", "600", "600", "600", "600"]


def test_thousands_of_mappings_come_back(lab, helper):
    hosts = [f"{DB}{number}" for number in range(2000)]
    lab.system.write("/run/home/text", "".join(f"grant {host} 0=a 1=b 2=c\n" for host in hosts))
    lab.sh(f"cd {MAIN}/transactions; mkdir t; cat /run/home/text >t/statements; echo 1 >t/commit")
    before = lab.read(f"{MAIN}/acl")
    restart(lab)
    assert lab.read(f"{MAIN}/acl") == before and before.count("\n") == 6001


@pytest.mark.stock
def test_a_flood_of_wrong_keys_causes_few_syncs(lab, helper):
    tracer = lab.background("strace", "-p", helper.pid(), "-ttt", "-e", "fsync,fdatasync,sync")
    tracer.wait_for("attached")
    stranger = lab.host(STRANGER)
    for _ in range(10):
        replies = stranger.repeat(1000, 0, scsi.access_in(0, scsi.WRONG_KEY, 8), length=8)
        assert {outcome for outcome, _ in replies} == {scsi.BAD_KEY}
    lab.wait_until(f"grep -qx 0 {MAIN}/unsaved")

    # Saves are spaced by the module's clock, so a slow machine can only make them fewer.
    times = [float(line.split()[0]) for line in tracer.output().splitlines() if "sync(" in line]
    assert 2 <= len(times) <= 4 + 3 * (times[-1] - times[0])
    assert "events invalid-keys 10000\n" in lab.read(STATE)


def test_only_one_helper_and_none_for_a_volatile_coordinator(lab, helper):
    assert "another lunguardd" in lab.run("lunguardd", status=5).err
    lab.cli("set main --volatile")
    lab.wait_until(f"! ls {STATE_DIRECTORY}/* | grep -v history")
    helper.finish(signal.SIGKILL)
    lab.cli(f"grant main --host {DB} --lun 0=b")
