"""The lunguard command on a device node and on an iscsi:// URL."""

import re

import pytest

import scsi
from lab import BACKUP, DB, PORT, STORE, STRANGER, URL, WEB
from scsi import ID_1, KEY, UNMAPPED

pytestmark = pytest.mark.stock
ADMIN = "iqn.2026-01.org.example:admin"
KEYED = "--key-file /run/home/key"
AT = f"{URL}/0 --initiator {ADMIN}"


@pytest.fixture(params=["spc4", "99-245r7"])
def key(target, request):
    target.control(f"set wire_format {request.param}")
    target.secret_file("key", KEY)


@pytest.mark.parametrize("way", ["url", "node"])
def test_managing_from_afar(target, key, way):
    target.cli("set main --inband")
    at = f"{AT if way == 'url' else target.login(ADMIN).sg(scsi.W_ACCESS_CONTROLS)} {KEYED}"
    names = {name: f"naa.{target.naa(name).hex()}" for name in "abc"}
    access_id = f"--access-id-file {target.secret_file('id', ID_1)}"
    assert target.show(at)["status"] == "disabled"

    target.cli(f"grant {at} --host {WEB} --lun 7=1")
    target.cli(f"grant {at} --host {WEB.upper()} --lun 8={names['c']}:ro --lun 9=0")
    target.cli(f"revoke {at} --host {WEB} --lun 9")
    target.cli(f"grant {at} --host {DB} --all")
    target.cli(f"revoke {at} --host {DB} --lun 0")
    assert target.grants() == {WEB: {7: "b", 8: "c:ro"}, DB: {1: "b", 2: "c"}}
    assert target.grants(at)[WEB] == {7: names["b"], 8: names["c"] + ":ro"}
    assert [unit["bytes"] for unit in target.show(at)["units"]] == [4 << 20] * 3

    target.cli(f"grant {at} {access_id} --lun 4=0")
    backup = target.host(BACKUP)
    assert backup.enroll(ID_1) == "good"
    target.cli(f"grant {at} {access_id} --lun 5=1")
    assert (backup.disk_at(4), backup.disk_at(5)) == ("a", "b")
    target.cli(f"flush {at}")
    assert backup.disk_at(4) == scsi.PENDING

    target.cli(f"disable {at}")
    assert target.show()["status"] == "disabled"


def test_keys_timer_and_log(managed, key):
    managed.cli("key new /run/home/new")
    assert managed.run("stat", "-c%a", "/run/home/new").out == "600\n"
    managed.cli("key new /run/home/new", status=5)

    managed.cli(f"key set {AT} {KEYED} --new-key-file /run/home/new")
    assert "invalid mgmt id key (05/20/03)" in managed.cli(f"show {AT} {KEYED}", status=4).err
    at = f"{AT} --key-file /run/home/new"
    managed.cli(f"timer set {at} --seconds 5000")
    managed.cli(f"timer restart {AT}")
    managed.cli("set main --allow-override")
    assert "lockout" in managed.cli(f"key override {AT} --new-key-file /run/home/key", status=4).err

    # 99-245r7's log has no ISID.
    has_isid, local = managed.show(at)["wire_format"] == "spc4", managed.cli("log main --json").out
    assert managed.cli(f"log {at} --json").out == (local if has_isid else
                                                   re.sub(r",i,0x\w+", "", local))
    assert [portion["events"] for portion in managed.json(f"log {at}")["log"]] == [1, 1, 0]
    overrides = managed.cli(f"log {AT} --portion key-overrides").out
    assert ADMIN + (",i,0x" if has_isid else " ") in overrides
    timer = managed.json(f"timer {at}")["timer"]
    assert (timer["initial"], timer["overrides"]) == (5000, 1) and timer["running"] > 0

    managed.cli(f"log clear {at} --portion invalid-keys")
    managed.cli(f"timer set {at} --seconds 0")
    managed.cli(f"key override {AT} --new-key-file /run/home/key")
    assert [portion["events"] for portion in managed.json(f"log {AT} {KEYED}")["log"]] == [2, 0, 0]


def test_tokens(managed, key):
    managed.control(f"grant accessid.{ID_1.hex()} 4=b; grant {BACKUP} 0=a")
    access_id = f"--access-id-file {managed.secret_file('id', ID_1)}"
    backup = managed.login(BACKUP).sg(0)

    def request(name):
        managed.cli(f"token request {AT} --lun 4 {access_id} --token-file /run/home/{name}")

    def live():
        return [token["token"] for token in managed.json(f"token list {AT} {KEYED}")["tokens"]]

    request("one")
    managed.cli(f"token request {AT} --lun 4 {access_id} --token-file /run/home/one", status=5)
    assert len(live()) == 1 and managed.read("/run/home/one").strip() not in live()
    taken = managed.cli(f"token assign {backup} --token-file /run/home/one --lun 0", status=5)
    assert "suggests LUN 1" in taken.err
    managed.cli(f"token assign {backup} --token-file /run/home/one --lun 1")
    managed.cli(f"token release {backup} --lun 1")
    assert [row[2] for row in managed.rows("luns")] == ["0"]

    # Each run is the same initiator port, so it may revoke what the last one got.
    managed.cli(f"token revoke {AT} --token-file /run/home/one")
    assert live() == []
    for name in ("two", "three", "four"):
        request(name)
    managed.cli(f"token revoke {AT} {KEYED} --token {live()[0]}")
    assert len(live()) == 2
    managed.cli(f"token revoke {backup} {KEYED} --all")
    assert live() == []

    assert "pending-enrolled" in managed.cli(
        f"token request {AT} --lun 4 --token-file /run/home/five", status=4).err
    managed.cli(f"cancel {AT}")
    managed.lio.wait_for_logouts(STORE)
    assert ADMIN not in managed.cli("show").out


def test_a_stale_generation_is_read_again(managed, key):
    luns = f"{managed.lio.tpg(PORT).as_posix()}/lun"
    swap = (f"cd {luns}; b=$(readlink -f lun_1/link); c=$(readlink -f lun_2/link); "
            "rm lun_[12]/link; ln -s $c lun_1/link; ln -s $b lun_2/link")
    relay = managed.background("python3", "-B", "-m", "guest.relay", swap)
    relay.wait_for("listening")

    managed.cli(f"grant iscsi://127.0.0.1:3270/{STORE}/0 --initiator {ADMIN} {KEYED} "
                f"--host {WEB} --lun 7=1")
    assert relay.finish()[1].count("87h") == 2
    assert managed.grants() == {WEB: {7: "b"}}


def test_chap(managed, key):
    managed.lio.set_port(PORT, {"auth/userid": "admin", "auth/password": "opensesame12",
                                "attrib/authentication": 1})
    assert "can't log in" in managed.cli(f"show {AT} {KEYED}", status=6).err

    managed.system.write("/run/home/chap", "admin\r\nopensesame12\r\n")
    assert managed.show(f"{AT} {KEYED} --chap-file /run/home/chap")["status"] == "enabled"
    shown = managed.cli(f"show iscsi://admin%opensesame12@127.0.0.1/{STORE}/0 "
                        f"--initiator {ADMIN} {KEYED}")
    assert "enabled" in shown.out and "opensesame" not in shown.out + shown.err


def test_printed_commands_do_the_same(managed, key):
    device = managed.login(ADMIN).sg(scsi.W_ACCESS_CONTROLS)
    script = managed.cli(f"grant {device} {KEYED} --host {WEB} --lun 7=1 --sg-raw --dry-run").out
    assert managed.grants() == {}
    managed.sh(script)
    assert managed.grants() == {WEB: {7: "b"}}


def test_exit_statuses(managed, key):
    managed.add_target("d", port="iscsi/iqn.other/1", tcp_port=3261)
    for line, status, words in (
        (f"show {AT}", 2, "--key-file"),
        (f"grant {AT} {KEYED} --host {WEB} --lun 0=a", 2, "default LUN"),
        (f"grant {AT} {KEYED} --host {WEB} --lun 0=0 --lun 1=0", 2, "twice"),
        (f"grant {AT} {KEYED} --host {WEB} --lun 0=9", 3, "no disk 9"),
        (f"revoke {AT} {KEYED} --host {STRANGER}", 3, "nothing is granted"),
        (f"enroll {AT} --access-id-file {managed.secret_file('id', ID_1)}", 4, "no access rights"),
        (f"show /dev/sg99 {KEYED}", 6, "can't open"),
        (f"show /dev/null {KEYED}", 6, "no answer"),
        (f"show iscsi://127.0.0.1:3269/{STORE}/0 --initiator {ADMIN} {KEYED}", 6, "can't log in"),
        (f"show iscsi://127.0.0.1:3261/iqn.other/0 --initiator {ADMIN} {KEYED}", 6,
         "no coordinator"),
    ):
        assert words in managed.cli(line, status=status).err
    assert managed.host(WEB).disk_at(0) == UNMAPPED


def test_a_key_file_as_people_save_it(managed):
    text = KEY.hex()
    for contents in (text.encode(), f"\ufeff{text.upper()}\r\n".encode(),
                     f"{text}\r\n".encode("utf-16"),
                     text.encode("utf-16-be"), f" 0x{text}\n\n".encode(), KEY.hex(":").encode()):
        managed.system.write("/run/home/key", contents)
        assert managed.show(f"{AT} {KEYED}")["status"] == "enabled"
    for contents in (b"", text[:-1].encode(), f"{text}0".encode(), KEY, f"{text}\n{text}".encode()):
        managed.system.write("/run/home/key", contents)
        assert "/run/home/key" in managed.cli(f"show {AT} {KEYED}", status=2).err
