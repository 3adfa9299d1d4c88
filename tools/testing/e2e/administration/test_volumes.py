"""The tools on a server with a target for each volume."""

import subprocess

import pytest

import scsi
import volumes
from fleet import MANAGER, Agent, Manager, rule
from lab import BACKUP, DB, MAIN, STATE, STRANGER, WEB
from rig.image import ROOT, TESTING
from scsi import ID_1, UNMAPPED
from volumes import PATTERN, PREFIX, port_of

FORMAT_6 = TESTING / "fixtures/format-6.state"


def names(rows):
    return [row["backstore"] for row in rows]


@pytest.mark.stock
def test_three_hundred_volumes(lab):
    count, hosts = 300, (WEB, DB, BACKUP)
    lab.start_helper()
    lab.cli(f"create main --port '{PATTERN}'")
    volumes.add(lab, *(f"v{number}" for number in range(count)))
    lab.lio.transact("main", "".join(f"grant-disk {hosts[number % 3]} v{number} exclusive\n"
                                     for number in range(count)))
    assert {(row[0], row[4]) for row in lab.rows("units")} == {("0", "ok")}
    for number in (0, 151, 299):
        assert [volumes.host(lab, host, f"v{number}").disk_at(0) for host in (*hosts, STRANGER)] \
            == [f"v{number}" if at == number % 3 else UNMAPPED for at in range(4)]
    assert sorted(names(lab.show(f"--host {DB}")["units"])) == \
        sorted(f"v{number}" for number in range(1, count, 3))
    lab.system.write("/run/home/policy", lab.cli("export").out)
    assert lab.cli("apply /run/home/policy").out == "Nothing changes.\n"


def set_up_everything(lab):
    """Target b shares its disk with a second one."""
    for name in "ab":
        lab.lio.add_disk(name, serial=4 * name)
    for target, name in (("b2", "b"), ("b", "b"), ("a", "a")):
        lab.lio.add_iscsi_port(port_of(target), 3260)
        lab.lio.add_lun(port_of(target), 0, name)


def check_everything(lab):
    assert [row[:2] for row in lab.rows("exports")] == \
        [[port_of("b2"), port_of("b")], [port_of("b2"), port_of("b2")], [port_of("a")] * 2]
    assert [volumes.host(lab, WEB, name).disk_at(0) for name in ("a", "b", "b2")] == ["a", "b", "b"]
    assert [volumes.host(lab, DB, name).disk_at(0) for name in "ab"] == ["a", UNMAPPED]
    assert [volumes.host(lab, BACKUP, name).disk_at(3) for name in "ab"] == \
        [UNMAPPED, scsi.PENDING]
    volumes.remove(lab, "a")
    volumes.add(lab, "a")
    assert volumes.host(lab, DB, "a").disk_at(0) == UNMAPPED


def test_a_restart_keeps_each_targets_own_state(lab):
    lab.start_helper()
    lab.cli(f"create main --port '{PATTERN}'")
    set_up_everything(lab)
    lab.control(f"grant {WEB} 0=a 0=b; grant {DB} match=a*; grant accessid.{ID_1.hex()} 3=a 3=b")
    assert volumes.host(lab, BACKUP, "b2").enroll(ID_1) == "good"
    assert volumes.host(lab, DB, "a", isid=2).write(0, "x") == "good"
    lab.machine.module("guest.iscsi").close_all()
    lab.lio.clear()
    lab.wait_until(f"grep -qx 0 {MAIN}/unsaved")
    lab.stop_everything()
    lab.start_helper()
    set_up_everything(lab)
    check_everything(lab)


def test_format_6_opens(lab):
    lab.system.write(STATE, FORMAT_6.read_bytes())
    lab.start_helper()
    set_up_everything(lab)
    check_everything(lab)


def test_show_and_explain(farm):
    farm.control(f"grant {WEB} 0=a 0=b:ro; grant {DB} match=b match=c")
    volumes.host(farm, WEB, "a")
    web, disk = farm.show(f"--host {WEB}"), farm.show("--disk c")
    assert (names(web["units"]), [host["host"] for host in web["hosts"]], len(web["sessions"])) == \
        (["a", "b"], [WEB], 1)
    assert (names(disk["exports"]), [names(host["matches"]) for host in disk["hosts"]],
            disk["sessions"]) == (["c"], [["c"]], [])
    shown = " ".join(farm.cli("show --disk c").out.split())
    assert f"{DB} 0 rw c (by rule) {port_of('c')}" in shown
    farm.cli("show --disk nothing", status=3)

    def verdicts(options):
        return {row["backstore"]: (row["port"], row["write"]["verdict"])
                for row in farm.json(f"explain {options}")["explanations"]}

    assert verdicts(f"{WEB} 0") == {"a": (port_of("a"), "allowed"), "b": (None, "refused")}
    assert verdicts(f"{DB} 0 --disk c") == {"c": (None, "allowed")}
    assert verdicts(f"{STRANGER} 0") == {None: (None, "refused")}


def test_a_policy_file(farm):
    luns = [{"lun": 0, "disk": name} for name in "ab"]
    policy = {"grants": [{"hosts": [WEB], "luns": luns},
                         {"hosts": [DB], "rules": [{"match": "*", "access": "ro"}]}]}
    path = farm.write_json("/run/home/policy", policy)
    assert f"+ {DB} match=*:ro" in farm.cli(f"apply {path}").out
    assert [volumes.host(farm, host, "c").disk_at(0) for host in (WEB, DB)] == [UNMAPPED, "c"]
    farm.system.write(path, farm.cli("export").out)
    assert farm.cli(f"apply {path}").out == "Nothing changes.\n"

    policy["grants"][1]["rules"][0]["match"] = "a"
    said = farm.cli("apply", farm.write_json(path, policy)).out
    assert [line for line in said.splitlines() if line.startswith("!")] == \
        [f"! {DB} loses fileio/b", f"! {DB} loses fileio/c"]
    farm.lio.add_disk("a2")
    farm.lio.add_lun(port_of("a"), 1, "a2")
    luns.append({"lun": 0, "disk": "a2"})
    assert "two disks at that LUN" in \
        farm.cli("apply", farm.write_json(path, policy), status=2).err


@pytest.mark.parametrize("ports", [[PATTERN], [f"iscsi/{PREFIX}{name}" for name in "abc"],
                                   [port_of(name) for name in "abc"]],
                         ids=["pattern", "targets", "ports"])
def test_adopting(lab, ports):
    volumes.add(lab, "a", "b", "c", demo_mode=False)
    for name, host in zip("abc", (WEB, WEB, DB)):
        lab.lio.add_acl(port_of(name), host, {0: 0})
    assert f"--port iscsi/{PREFIX}a --port" in lab.cli("adopt", status=2).err
    web = volumes.host(lab, WEB, "b")
    assert web.write(0, "x") == "good"
    change = lab.json("adopt --volatile " + " ".join(f"--port '{port}'" for port in ports))
    assert sorted((edit["backstore"], edit["host"], edit["lun"], edit["port"])
                  for edit in change["change"]["edits"]) == \
        [(name, host, 0, port_of(name)) for name, host in zip("abc", (WEB, WEB, DB))]
    assert (web.ready(0), web.write(0, "y")) == ("good", "good")


@pytest.mark.stock
def test_the_targetcli_tree(farm):
    farm.system.start_dbus()
    host = f"/lunguard/main/hosts/{WEB}"
    said = farm.run("lunguard-targetcli", stdin="\n".join([
        f"/lunguard/main/hosts create {WEB} any a", f"{host} create 0 b", f"{host} create match c*",
        f"ls {host}", f"{host} delete lun0-a", "set global auto_save_on_exit=false",
        "exit"]).encode()).out
    assert all(name in said for name in ("lun0-a", "lun0-b", "c* (rw)")), said
    assert [volumes.host(farm, WEB, name).disk_at(0) for name in "abc"] == [UNMAPPED, "b", "c"]


@pytest.mark.stock
def test_the_manager_and_the_agent(farm):
    farm.control(f"grant {MANAGER} all; grant {WEB} 0=a 0=b; protect a; protect b")
    manager = Manager(farm, rule("web", "a b"), units="")
    farm.cli("cbcs set-master-key --master-key-file /run/home/master")
    manager.target |= {"url": volumes.url_of("c"), "master_key_file": "master", "units": [
        {"name": name, "url": volumes.url_of(name), "lun": 0} for name in "ab"]}
    manager.configure()
    manager.start()
    logins = [farm.login(WEB, PREFIX + name) for name in "ab"]
    Agent(farm, "web", manager, targets=[PREFIX + name for name in "ab"]).wait_for(count=2)
    assert [farm.run("dd", f"if={login.disks()[0]}", "count=1", "iflag=direct").data[:2]
            for login in logins] == [b"a\0", b"b\0"]


@pytest.mark.long
@pytest.mark.stock
def test_cinder(lab):
    """The calls of Cinder's LIO driver, and beside each the one of lunguard."""
    tool = subprocess.run([ROOT / "tools/testing/rig/cinder.sh"], check=True, text=True,
                          stdout=subprocess.PIPE).stdout.strip()
    chap = ("user", "a-long-password")
    names = [f"iqn.2010-10.org.openstack:volume-{number}" for number in range(2)]

    def cinder(*words):
        lab.run("env", f"PYTHONPATH={tool}/usr/lib/python3/dist-packages",
                f"{tool}/usr/bin/cinder-rtstool", *words)

    def attach(host, name, option):
        cinder("add-initiator", name, *chap, host)
        edit, = (edit for edit in lab.json(f"grant --host {host} --disk {name} {option}")
                 ["change"]["edits"] if edit["host"] == host)
        assert (edit["port"], edit["lun"]) == (f"iscsi/{name}/1", 0)
        return lab.login(host, name, chap=chap)

    lab.start_helper()
    lab.cli("create main --port 'iscsi/iqn.2010-10.org.openstack:*'")
    lab.cli("enable")
    lab.run("modprobe", "loop")
    for name in names:
        lab.run("truncate", "-s", "4M", file := lab.lio.disk_path(name))
        cinder("create", lab.run("losetup", "--find", "--show", file).out.strip(), name, *chap,
               "False", STRANGER, "-a127.0.0.1")
    assert lab.login(STRANGER, names[0], chap=chap).disks() == {}

    logins = [attach(WEB, name, "--exclusive") for name in names]
    for login, text in zip(logins, (b"first", b"second")):
        lab.run("dd", f"of={login.disks()[0]}", "conv=sync,fsync", "oflag=direct", stdin=text)
    successor = attach(DB, names[0], "--take")
    lab.run("dd", f"of={logins[0].disks()[0]}", "conv=sync", "oflag=direct", stdin=b"x", status=1)
    assert [lab.run("dd", f"if={login.disks()[0]}", "count=1", "iflag=direct").data.rstrip(b"\0")
            for login in (successor, logins[1])] == [b"first", b"second"]

    lab.open_iscsi.logout_all()
    cinder("delete-initiator", names[0], DB)
    for host, name in zip((DB, WEB), names):
        cinder("delete", name)
        for _ in range(2):
            lab.cli(f"revoke --host {host} --disk {name} --if-granted --release")
    assert (lab.rows("acl"), lab.rows("units")) == ([], [])
