"""Choosing the wire format, and the command and the agent against 99-245r7."""

import re
import signal

import pytest

import r7
import scsi
from fleet import Agent
from lab import BACKUP, DB, MAIN, PORT, STATE, STRANGER, URL, WEB
from manual import script_of
from rig.image import TESTING
from scsi import ID_1, ID_2, KEY

pytestmark = pytest.mark.stock
APP = f"accessid.{ID_1.hex()}"


def test_the_format_is_chosen_and_stored(lab):
    lab.add_target("a")
    lab.start_helper()
    lab.cli(f"create main --port {PORT} --wire-format 99-245r7")
    assert lab.show()["wire_format"] + "\n" == lab.read(f"{MAIN}/wire_format") == "99-245r7\n"
    assert "99-245r7" in lab.cli("set main --wire-format 'spc4; enable'", status=2).err
    lab.sh(f"echo spc3 >{MAIN}/wire_format", status=1)
    lab.wait_for_state_file()
    assert re.search("restore 9\n.*\nset wire_format 99-245r7\n", lab.read(STATE), re.S)

    lab.system.write(f"{MAIN}/wire_format", "spc4\n")
    lab.wait_for_state_file()
    assert "wire_format" not in lab.read(STATE) and "wire_format=spc4" in lab.read(f"{MAIN}/events")
    lab.system.start_dbus()
    lab.run("lunguard-targetcli", "/lunguard/main set attribute wire_format=99-245r7")
    assert "wire format 99-245r7" in lab.cli("show").out


def test_format_5_opens(lab):
    lab.system.write(STATE, (TESTING / "fixtures/format-5.state").read_bytes())
    lab.start_helper()
    lab.add_target()
    for lun, name in enumerate("abc"):
        lab.lio.add_disk(name, serial=name * 4)
        lab.lio.add_lun(PORT, lun, name)
    web = lab.host(WEB)
    assert (web.luns(), web.disk_at(5)) == ([1, 5], scsi.PENDING)
    assert r7.ask(web, r7.REPORT_LOG, value=2)[8:] == (
        bytes.fromhex("00000001 6b49d200") + r7.iscsi_id(WEB) + r7.pairs(1, 0) + ID_1 + bytes(8)
        + r7.pairs(4, 0))
    assert lab.grants()["iqn." + "x" * 251] == {0: "b"}


def test_the_command_sends_the_proposals_bytes(proposed):
    proposed.control(f"grant {WEB} 0=a 1=b; grant {DB} 0=c")
    device = proposed.login(DB).sg(0)
    keyed = f"--key-file {proposed.secret_file('key', KEY)}"
    lent = proposed.secret_file("lent", r7.token(proposed.host(WEB), 0))

    def last_sent(verb, options):
        """What a dry run prints last. That is then run."""
        before = proposed.read(f"{MAIN}/changes")
        line = proposed.cli(f"{verb} {device} {options} --dry-run --sg-raw").out.splitlines()[-1]
        assert proposed.read(f"{MAIN}/changes") == before
        proposed.sh(line)
        data = re.match(r"echo (\w+)", line)
        return bytes.fromhex(line.rpartition("'")[2]), bytes.fromhex(data[1]) if data else b""

    def out(action, data):
        return scsi.access_out(action, len(data)), data

    for verb, options, sent in (
            ("grant", f"--host {WEB} --lun 7=2", r7.page(r7.GRANT, WEB, 7, 2)),
            ("revoke", f"--host {WEB} --lun 7", r7.page(r7.REVOKE, WEB, 2)),
            ("revoke", f"--host {DB}", r7.page(r7.REVOKE_ALL, DB))):
        assert last_sent(verb, f"{keyed} {options}") == out(0, r7.manage_acl(sent))
    assert last_sent("timer restart", "") == (r7.access_in(4, bytes(8), 0, 0), b"")
    assert last_sent("timer set", f"{keyed} --seconds 9") == (r7.access_in(4, KEY, 9, 8), b"")
    assert last_sent("log clear", f"{keyed} --portion conflicts") == \
        (r7.access_in(3, KEY, 2, 0), b"")
    assert last_sent("token revoke", f"--token-file {lent}") == \
        out(5, bytes.fromhex(proposed.read(lent)))
    assert (proposed.grants(), proposed.rows("tokens")) == ({WEB: {0: "a", 1: "b"}}, [])


def test_the_command_explains_the_proposals_refusals(proposed):
    proposed.control(f"grant {WEB} 1=a; grant {APP} 4=a 5=c; grant accessid.{ID_2.hex()} 0=b;"
                     "set allow_override 1; set lockout 600")
    device, key = proposed.login(WEB).sg(1), proposed.secret_file("key", KEY)
    first, second = (proposed.secret_file(name, it) for name, it in (("1", ID_1), ("2", ID_2)))
    assert "without the LUNs that clash" in \
        proposed.cli(f"enroll {device} --access-id-file {first}", status=5).err
    assert "lunguard cancel" in \
        proposed.cli(f"enroll {device} --access-id-file {second}", status=5).err
    assert "override lockout" in \
        proposed.cli(f"key override {device} --new-key-file {key}", status=4).err
    proposed.cli(f"token request {device} --lun 1 --token-file /run/home/lent")
    assert "suggests LUN 6" in \
        proposed.cli(f"token assign {device} --lun 5 --token-file /run/home/lent", status=5).err

    logs = proposed.json(f"log {device} --key-file {key} --secrets")["log"]
    assert [(record["initiator"], record["access_id"]) for record in logs[2]["records"]] == \
        [(WEB, APP)]
    assert proposed.json(f"timer {device} --key-file {key}")["timer"]["initial"] == 600


def test_tokens_of_a_host_that_is_enrolled_in_part_or_de_enrolled(proposed):
    proposed.control(f"grant {WEB} 1=a; grant {APP} 4=a 5=c")
    device, access_id = proposed.login(WEB).sg(1), proposed.secret_file("id", ID_1)
    proposed.cli(f"token request {device} --lun 5 --access-id-file {access_id} "
                 "--token-file /run/home/lent")
    assert len(proposed.rows("tokens")) == 1
    proposed.control("flush")
    proposed.cli(f"token revoke {device} --lun 5")
    assert proposed.rows("tokens") == []


def test_applying_a_policy_file(proposed):
    proposed.control(f"grant {WEB} 0=a 1=b; grant {DB} 0=c; grant {BACKUP} 0=a:ro")
    at = f"{URL}/0 --initiator {DB} --key-file {proposed.secret_file('key', KEY)}"
    for change, action in ((f"grant {STRANGER} 5=a; revoke {BACKUP}", "00"),
                           (f"replace {WEB} 7=c; grant {BACKUP} 1=b:ro", "10")):
        proposed.cli("backup main /run/home/before")
        proposed.control(change)
        wanted = proposed.grants()
        proposed.system.write("/run/home/policy", proposed.cli(f"export {at}").out)
        proposed.cli("restore main /run/home/before --force")
        proposed.os.unlink("/run/home/before")
        assert f"' 87 {action} " in proposed.cli(f"apply {at} /run/home/policy --sg-raw").out
        assert proposed.grants() == wanted


def test_applying_takes_away_a_disk_that_is_absent(proposed):
    proposed.control(f"grant {WEB} 3=c; grant {DB} 0=c")
    at = f"{URL}/0 --initiator {DB} --key-file {proposed.secret_file('key', KEY)}"
    proposed.system.write("/run/home/policy", proposed.cli(f"export {at}").out)
    proposed.control(f"replace {WEB} 1=b")
    proposed.lio.remove_lun(PORT, 1)
    proposed.cli(f"apply {at} /run/home/policy")
    proposed.lio.add_lun(PORT, 1, "b")
    assert proposed.grants()[WEB] == {3: "c"}


def test_the_agent(proposed):
    proposed.control(f"grant {WEB} 1=a; grant {APP} 4=a 5=c; grant accessid.{ID_2.hex()} 6=b")
    proposed.login(WEB)
    for access_id, luns in ((ID_1, [1, 5]), (ID_2, [1, 6])):
        agent = Agent(proposed, "web", access_id=access_id)
        assert [disk["lun"] for disk in agent.wait_for("not-needed", 2)] == luns
        said = agent.process.finish(signal.SIGTERM)[1]
        assert ("are left out" in said, "can't" in said) == (access_id == ID_1, False)


@pytest.mark.parametrize("wire_format", ["spc4", "99-245r7"])
def test_access_controls_by_hand(target, wire_format):
    target.control(f"set wire_format {wire_format}; set inband 1")
    device = target.login(WEB).sg(scsi.W_ACCESS_CONTROLS)
    script = script_of("access-controls-by-hand", "Tools",
                       {"spc4": "As SPC-4 has it", "99-245r7": "As 99-245r7 has it"}[wire_format])
    said = target.sh(f"DEVICE={device} HOST={WEB}\n{script}").out.splitlines()
    assert said == re.findall(r"# (LUNs:.*)", script) and len(said) == 6
