"""show, explain, doctor, events and stats."""

import json
import re
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

import cbcs
import scsi
from lab import BACKUP, CONFIGFS, DB, MAIN, PORT, STRANGER, WEB, Result
from scsi import ID_1, KEY

TRACING = "/sys/kernel/debug/tracing"


def table(text, heading):
    lines = [re.split(r"  +", line.strip()) for line in text.splitlines()]
    start = next(at for at, line in enumerate(lines) if line[0] == heading)
    return lines[start:[*lines, [""]].index([""], start)]


@pytest.mark.stock
def test_show_has_hosts_against_disks(target):
    target.control(f"grant {WEB} 5=a 6=c:ro; grant {DB} all")
    for isid in (1, 2):
        target.host(WEB, isid=isid).settle()
    assert table(target.cli("show").out, "HOST") == [
        ["HOST", "LOGGED IN", "a", "b", "c"], [DB, "no", "0 rw", "1 rw", "2 rw"],
        [WEB, "yes (2)", "5 rw", "-", "6 ro"]]
    target.lio.add_ramdisk("a")
    target.os.mkdir(lun := f"{target.lio.tpg(PORT).as_posix()}/lun/lun_9")
    target.os.symlink("/sys/kernel/config/target/core/rd_mcp_0/a", f"{lun}/link")
    assert table(target.cli("show").out, "HOST")[0][2:] == ["fileio/a", "b", "c", "ramdisk/a"]
    for lun in range(3, 8):
        target.lio.add_ramdisk(f"r{lun}")
        target.lio.add_lun(PORT, lun, f"r{lun}")
    shown = target.cli("show").out
    assert table(shown, "HOST") == [
        ["HOST", "LOGGED IN", "GROUPS", "OWN DISKS"], [DB, "no", "-", "all"],
        [WEB, "yes (2)", "-", "5=fileio/a 6=c:ro"]]
    assert re.search(rf"{WEB} +5 +rw +fileio/a\n +{WEB} +6 +ro +c\n", shown)


@pytest.mark.stock
def test_explain_says_what_then_happens(target):
    def check(name, host, *luns):
        found = []
        for lun in luns:
            answer, = target.json(f"explain {name} {lun}")["explanations"]
            happened = [host.send(lun, scsi.read(0), length=512)[0], host.write(lun, "x")]
            assert [answer[kind]["sense"] if answer[kind]["verdict"] == "refused" else "good"
                    for kind in ("read", "write")] == happened, answer
            found.append((answer["read"]["reason"], answer["write"]["reason"]))
        return found

    target.lio.add_acl(PORT, DB, {0: 0, 1: 1}, read_only=(1,))
    web, db = target.host(WEB).settle(), target.host(DB).settle()
    assert check(WEB, web, 0, 9) == [(None, None), ("unmapped", "unmapped")]
    target.control(f"grant {WEB} 0=b 4=a:ro; grant {DB} 1=b 2=c; grant accessid.{ID_1.hex()} 7=c")
    assert check(DB, db, 1, 2) == [(None, "read-only"), ("unmapped", "unmapped")]
    assert "node ACL" in target.cli(f"explain {DB} 2").out
    assert check(WEB, web, 0, 4) == [("moved", "moved"), (None, "read-only")]
    assert (web.enroll(ID_1), check(WEB, web, 7)) == ("good", [(None, None)])

    target.control(cbcs.protect("c"))
    assert check(WEB, web, 7) == [("no-credential", "no-credential")]
    client = cbcs.Client(web, 7)
    assert client.attach(client.credential(cbcs.READ)) == "good"
    assert check(WEB, web, 7) == [(None, "no-permission")]
    target.control("set-tag c 00000002")
    assert check(WEB, web, 7) == [("revoked", "revoked")]
    target.control("flush")
    assert check(WEB, web, 7) == [("pending-enrolled", "pending-enrolled")]
    target.control("set monitor 1")
    assert check(WEB, web, 1, 4, 7, 9) == [("unmapped", "unmapped"), (None, "read-only"),
                                           ("pending-enrolled",) * 2, ("unmapped", "unmapped")]
    assert check(DB, db, 1) == [(None, "read-only")]

    target.control(f"set monitor 0; grant {BACKUP} 3=a:ro; grant {STRANGER} all")
    web.logout()
    target.lio.add_disk("bare", serial="")
    target.lio.add_lun(PORT, 3, "bare")
    assert "pending-enrolled" in target.cli(f"explain {WEB} 7").out
    assert "since it has no unit serial" in target.cli(f"explain {STRANGER} 3").out
    assert re.fullmatch(rf"main: {BACKUP}, not logged in, LUN 3, which is a\n  read +allowed.*\n"
                        r"  write +REFUSED \(read-only, sense 07/27/00\).*\n",
                        target.cli(f"explain main {BACKUP.upper()} 3").out)


@pytest.mark.stock
def test_explain_tells_of_a_login_at_an_unguarded_port(target):
    other = "iqn.2026-01.org.example:open"
    target.lio.add_iscsi_port(f"iscsi/{other}/1", 3261)
    target.lio.add_lun(f"iscsi/{other}/1", 0, "a")
    target.control(f"grant {DB} 0=a")
    assert [target.host(WEB, other, tcp_port=3261).disk_at(0), target.host(DB).disk_at(0)] == \
        ["a", "a"]
    assert f"logged in at iscsi/{other}/1" in target.cli(f"explain {WEB} 0").err
    assert not target.cli(f"explain {DB} 0").err


@pytest.mark.stock
def test_a_coordinator_may_be_named_like_a_verbs_second_word(target):
    target.os.mkdir(f"{CONFIGFS}/clear")
    target.system.write(f"{CONFIGFS}/clear/control", "set durable 0")
    assert len(json.loads(target.cli("--json log -- clear").out)["log"]) == 3
    assert "there are several coordinators" in target.cli("log clear", status=2).err


@pytest.mark.stock
@pytest.mark.ftrace
def test_doctor_finds_each_fault_with_its_remedy(lab):
    def problems():
        result = lab.cli("doctor --json", status=None)
        found = [row for row in json.loads(result.out)["findings"] if row["state"] != "ok"]
        assert result.status == bool(found) and all(row["remedy"] for row in found)
        return sorted(row["check"] for row in found)

    lab.add_target("a", demo_mode=False)
    lab.lio.add_acl(PORT, WEB, {0: 0})
    lab.lio.set_port(PORT, {"attrib/authentication": 1})
    helper = lab.start_helper()
    lab.cli(f"adopt main --port {PORT}")
    assert problems() == [] and len(re.findall("^ok ", lab.cli("doctor").out, re.M)) == 9

    units = "/etc/systemd/system"
    drop_in = f"{units}/rtslib-fb-targetctl.service.d"
    port = f"/sys/kernel/config/target/iscsi/{PORT.split('/')[1]}/tpgt_1"
    for check, harm, cure in (
            ("hooks", f"grep -v lookup_cmd {TRACING}/enabled_functions >/run/home/list;"
             f"mount --bind /run/home/list {TRACING}/enabled_functions",
             f"umount {TRACING}/enabled_functions"),
            ("boot", f"mkdir {drop_in}; touch {drop_in}/lunguard.conf", f"rm -r {drop_in}"),
            ("boot", f"ln -s /dev/null {units}/lunguard-restore.service", f"rm {units}/lunguard-*"),
            ("boot", "mkdir /lib/modules/9; echo a/target_core_mod.ko: >/lib/modules/9/modules.dep",
             "rm -r /lib/modules/9"),
            ("authentication", *(f"echo {on} >{port}/attrib/authentication" for on in "01")),
            ("authentication", *(f"echo {on} >{port}/acls/{WEB}/attrib/authentication"
                                 for on in (0, -1))),
            ("authentication",
             f"echo 1 >{port}/attrib/generate_node_acls; lunguard grant --host {DB} --lun 0=a",
             f"echo 0 >{port}/attrib/generate_node_acls; lunguard revoke --host {DB}"),
            ("policy", "lunguard set main --monitor", "lunguard set main --no-monitor"),
            ("helper", "lunguard set main --volatile", "lunguard set main --durable")):
        lab.sh(harm)
        found = problems()
        lab.sh(cure)
        assert found == [check], harm

    lab.lio.add_iscsi_port("iscsi/iqn.2026-01.org.example:open/1", 3261)
    lab.lio.add_lun("iscsi/iqn.2026-01.org.example:open/1", 0, "a")
    helper.finish(15)
    assert problems() == ["exposure", "helper"]
    helper = lab.start_helper()
    lab.cli("destroy main")
    helper.finish(15)
    lab.run("rmmod", "lunguard")
    assert "not loaded" in lab.cli("doctor", status=1).out


def test_events_reach_the_audit_log_the_tracepoints_and_a_follower(managed):
    lab = managed
    lab.sh(f"echo >{TRACING}/trace; echo 1 >{TRACING}/events/lunguard/enable")
    listener = lab.machine.module("guest.audit").Listener()
    follower = lab.background("lunguard", "log", "--follow")
    follower.wait_for("enabled=1")

    lab.control(f"grant {WEB} 3=a:ro; grant accessid.{ID_1.hex()} 0=b;" + cbcs.protect("a"))
    admin, start = lab.host(BACKUP), time.monotonic()
    assert admin.manage_acl(scsi.ace(WEB), new_key=bytes(range(8))) == "good"
    assert lab.host(STRANGER).repeat(300, 4, scsi.read(0), length=512)[-1][0] == scsi.UNMAPPED
    for lun in range(100, 140):
        admin.ready(lun)
    intervals = (time.monotonic() - start) // 5 + 1
    lab.host(DB).ready(1)
    follower.wait_for(f"host={DB}")

    naa, by = f"naa.{lab.naa('a').hex()}", f"by={BACKUP},i,0x000000000001"
    logs = [follower.output(), "\n".join(listener.read_until(f"host={DB}")),
            lab.sh(f"cat {TRACING}/trace; echo 0 >{TRACING}/events/lunguard/enable").out]
    for log in logs:
        for event in (f"op=set-host by=local host={WEB} luns=3:{naa}:ro", "host=accessid luns=0:",
                      f"op=set-master-key by=local unit={naa}", f"op=remove-host {by} host={WEB}",
                      f"op=set-management-key {by}", f"op=set-key by=local unit={naa} version=1",
                      f"op=refused host={STRANGER},i,0x000000000001 port={PORT} lun=4 opcode=28 "
                      "reason=unmapped count=1"):
            assert event in log
        assert log.count(f"refused host={STRANGER}") <= intervals
        assert log.count(f"refused host={BACKUP}") <= 8 * intervals
        for secret in (ID_1, KEY, bytes(range(8)), cbcs.MASTER[:16], cbcs.WORKING[:16]):
            assert secret.hex() not in log
    assert re.search(r"op=set-host .* pid=\d+ auid=\d+ uid=0", logs[1])
    assert "lunguard_key: coordinator=main" in logs[2] and cbcs.reasons(lab)["unmapped"] == 341
    last = json.loads(lab.cli("log main --events --json").out.splitlines()[-1])
    assert (last["kind"], last["lun"], last["reason"]) == ("refusal", "1", "unmapped")


@pytest.mark.stock
def test_refusals_silence_no_attach_and_push_out_no_change(protected):
    protected.control(f"grant {WEB} 0=a")
    while int(protected.rows("events")[-1][0]) < 300:
        for isid in range(1, 14):
            stranger = protected.host(STRANGER, isid=isid)
            for lun in range(8):
                stranger.ready(lun)
            stranger.close()
    web = cbcs.Client(protected.host(WEB), 0)
    for lun in range(1, 9):
        web.host.ready(lun)
    assert [web.attach(web.credential()) for _ in range(20)] == ["good"] * 20
    operations = [row[3] for row in protected.rows("events")]
    assert (len(operations), operations.count("op=attach"), operations.count("op=set-host")) == \
        (256, 20, 1)
    assert protected.cli("log --events").err.count("were missed") == 1


@pytest.mark.stock
def test_a_follower_tells_each_event_once(target):
    follower = target.background("lunguard", "log", "--follow")
    target.control(f"grant {WEB} 0=a")
    target.sh("date -s '-5 seconds'")
    target.control(f"grant {DB} 0=a")
    target.sh("date -s '+5 seconds'")
    follower.wait_for(DB)
    target.cli("destroy main")
    target.create()
    target.control(f"grant {BACKUP} 0=a")
    follower.wait_for(BACKUP)
    assert [follower.output().count(f"set-host by=local host={host} ")
            for host in (WEB, DB, BACKUP)] == [1] * 3
    assert follower.output().count("'main' has been destroyed") == 1
    target.os.mkdir(f"{MAIN}.2")
    target.system.write(f"{MAIN}.2/control", "set durable 0; set monitor 1")
    follower.wait_for("main.2")
    target.cli("destroy main.2")
    follower.wait_for("'main.2' has been destroyed")


@pytest.mark.stock
def test_stats(target):
    target.control(f"grant {WEB} 0=a 1=b:ro; grant {DB} all; protect c")
    web = target.host(WEB)
    assert [web.write(1, "x"), web.write(1, "x"), web.write(2, "x")] == \
        [scsi.PROTECTED, scsi.PROTECTED, scsi.UNMAPPED]
    target.os.mkdir(f"{MAIN}.2")
    samples = {(sample.name, *sample.labels.values()): (family.type, sample.value)
               for family in text_string_to_metric_families(target.cli("stats --prometheus").out)
               for sample in family.samples}
    assert samples["lunguard_refusals_total", "main", "read-only"] == ("counter", 2)
    assert [samples[f"lunguard_{name}", "main"] for name in (
        "hosts", "mappings", "disks", "protected_disks", "sessions", "monitor")] == \
        [("gauge", value) for value in (2, 2, 3, 1, 1, 0)]
    assert samples["lunguard_enabled", "main.2"] == ("gauge", 0)
    stats, = target.json("stats main")["stats"]
    assert (stats["changes"], stats["refusals"]["unmapped"]) == (2, 1)
    assert ["main", "refusals: read-only", "2"] in table(target.cli("stats").out, "COORDINATOR")


@pytest.mark.stock
def test_hostile_names_stay_text_in_every_output(lab):
    lab.system.start_dbus()
    disk, host = 'x\n1 1 policy op="forged"\x1b[2J..', 'iqn.a\nb"\x1b]0;/../x op=forged'
    lab.add_target(disk)
    lab.lio.add_iscsi_port("iscsi/iqn.2026-01.org.example:open/1", 3261)
    lab.lio.add_lun("iscsi/iqn.2026-01.org.example:open/1", 0, disk)
    session = lab.host(host).settle()
    lab.sh(f"echo >{TRACING}/trace; echo 1 >{TRACING}/events/lunguard/enable")
    listener = lab.machine.module("guest.audit").Listener()
    outputs = [lab.cli(f"adopt main --volatile --monitor --port {PORT}")]
    (name, *_), = lab.rows("sessions")
    assert lab.grants() == {} and session.disk_at(0) == disk
    lab.control(f"grant {WEB} all")
    assert session.write(0, "x") == "good"
    lab.write_json(policy := "/run/home/policy.json",
                   {"grants": [{"hosts": ["iscsi:%2F..%2Fx%22%3B"],
                                "luns": [{"lun": 1, "disk": disk}]}]})
    outputs += [lab.cli(f"apply {policy} --dry-run"),
                Result(0, "\n".join(listener.read_until("op=monitored")).encode(), ""),
                lab.sh(f"cat {TRACING}/trace; echo 0 >{TRACING}/events/lunguard/enable")]
    assert all("forged" in result.out for result in outputs[1:])
    outputs += [lab.cli(line, status=None) for line in (
        "stats", "stats --json",
        "show", "export", f"explain {name} 0", f"explain {name} 0 --json", "doctor",
        f"explain {name}",
        "doctor --json", "log --events", "log --events --json", "stats --prometheus",
        "set main --no-monitor")]
    # targetcli itself can't show such a backstore.
    lab.control("grant iscsi:%2F..%2Fx%22%3B all")
    lab.lio.clear()
    outputs.append(lab.run("lunguard-targetcli", "/lunguard", "ls"))
    for result in outputs:
        text = re.sub(r"\x1b\[[0-9;]*m", "", result.out + result.err)
        assert text and text.replace("\n", "").isprintable(), text
        assert "op=forged" not in text and '"forged"' not in text and "/../" not in text


@pytest.mark.stock
def test_bash_completion(target):
    target.control(f"grant {WEB} 0=a")
    target.lio.add_disk("$(reboot)")
    target.lio.add_lun(PORT, 3, "$(reboot)")
    script = ('. /usr/share/bash-completion/bash_completion;'
              '. /usr/share/bash-completion/completions/lunguard;'
              'for COMP_LINE; do COMP_POINT=${#COMP_LINE}; read -ra COMP_WORDS <<<"$COMP_LINE";'
              '[[ $COMP_LINE != *" " ]] || COMP_WORDS+=(""); COMP_CWORD=$((${#COMP_WORDS[@]} - 1));'
              '_lunguard "${COMP_WORDS[0]}"; echo "${COMPREPLY[*]}"; done')
    expected = {"lunguard ex": "explain export", "lunguard cbcs set-": "set-master-key set-key",
                "lunguard grant ": "main", "lunguard grant main --ho": "--host",
                "lunguard cbcs revoke main ": "a b c", "lunguard grant main --lun 7=": "a b c",
                "lunguard revoke main --host iqn": WEB, "lunguard adopt x --port is": PORT[:-2],
                "lunguard-manager ro": "rotate", "lunguard-agent st": "status"}
    assert target.run("bash", "-c", script, "bash", *expected).out.splitlines() == \
        list(expected.values())
