"""The resource agents, on one guest that plays each node in turn."""

import hashlib
import json
import signal
from contextlib import closing

import pytest

import cbcs
from chap import DB_CHAP, IN, NOT_AUTHENTICATED, set_chap
from fleet import CONFIG, FAKETIME, HOME, STORE_DIRECTORY, Manager, rule
from lab import BACKUP, DB, MAIN, PORT, STATE, STATE_DIRECTORY, STORE, STRANGER, WEB, Lab
from names import acl, add_host, history, of_nodes
from pair import primitive
from rig.machine import Machine
from scsi import ID_1, NOT_READY, UNMAPPED
from stored import add_target

AGENTS = "/usr/lib/ocf/resource.d/lunguard"
SHARED = f"{HOME}/shared"
PARAMETERS = {"name": "main", "directory": SHARED, "ports": f"iscsi/{STORE}"}
OCF_ERR_GENERIC, OCF_ERR_ARGS, OCF_ERR_INSTALLED, OCF_ERR_CONFIGURED = 1, 2, 5, 6
OCF_NOT_RUNNING = 7


def call(lab, agent, action, status, parameters):
    return lab.run("env", "OCF_ROOT=/usr/lib/ocf", "OCF_RESOURCE_INSTANCE=test",
                   f"CIB_file={HOME}/cib.xml",
                   *(f"OCF_RESKEY_{name}={value}" for name, value in parameters.items()),
                   f"{AGENTS}/{agent}", action, status=status).err


def ocf(lab, action, status=0, **parameters):
    return call(lab, "coordinator", action, status, PARAMETERS | parameters)


def cib(resources, constraints=""):
    return ('<cib validate-with="pacemaker-3.0" epoch="1" num_updates="0" admin_epoch="0">'
            f"<configuration><crm_config/><nodes/><resources>{resources}</resources>"
            f"<constraints>{constraints}</constraints></configuration><status/></cib>")


@pytest.fixture
def node(lab):
    lab.start_helper()
    add_target(lab)
    return lab


def reboot(lab, as_other_node=False):
    """With no stop, and with the target coming up before the cluster does."""
    lab.system.stop_background()
    lab.lio.leave_cluster()
    lab.stop_everything()
    if as_other_node:
        lab.lio.empty(STATE_DIRECTORY)
    lab.start_helper()
    add_target(lab)


def rewrite_state(lab, edit):
    text = edit(lab.read(f"{SHARED}/main.state").partition("\n\n")[2]).encode()
    lab.system.write(f"{SHARED}/main.state", f"lunguard-state 1 y\nlength {len(text)}\nsha256 "
                     f"{hashlib.sha256(text).hexdigest()}\n\n".encode() + text)


def test_all_that_was_acknowledged_is_on_the_other_node(node):
    lab = node
    ocf(lab, "monitor", OCF_NOT_RUNNING)
    assert lab.host(STRANGER).disk_at(0) == NOT_READY
    ocf(lab, "start")
    assert lab.host(STRANGER).disk_at(0) == UNMAPPED
    lab.control(f"grant {WEB} 0=c 1=b; grant {DB} 0=a; grant accessid.{ID_1.hex()} 4=b:ro;"
                f"{cbcs.protect('a')}; set-tag a 00000007; suspend {STRANGER};"
                f"{set_chap(f'{DB}2', DB_CHAP)}")
    web, db = lab.host(WEB), lab.host(DB)
    assert web.write(0, "for c") == "good"
    lab.control(f"grant {WEB} 0=a")
    # These are saved only a moment later, or by the stop.
    token = web.token(1)
    assert (db.enroll(ID_1), db.access_out(0x18, b"\1\0\0\x64")) == ("good", "good")
    ocf(lab, "stop")
    assert (db.disk_at(4), lab.host(STRANGER).disk_at(0)) == (NOT_READY, NOT_READY)
    assert "node that has it" in lab.cli(f"grant --host {STRANGER} --all", status=5).err
    kept = lab.sh(f"cd {SHARED}; sha256sum *").out

    reboot(lab, as_other_node=True)
    ocf(lab, "monitor", OCF_NOT_RUNNING)
    assert lab.sh(f"cd {SHARED}; sha256sum *").out == kept
    ocf(lab, "start")
    backup, db = lab.host(BACKUP), cbcs.Client(lab.host(DB), 0)
    assert (backup.assign(token, 9), backup.disk_at(9)) == ("good", "b")
    assert (lab.host(WEB).disk_at(0), lab.host(STRANGER).write(0, "x")) == (UNMAPPED, "05/20/02")
    assert (db.host.disk_at(0), db.host.disk_at(4)) == (NOT_READY, NOT_READY)
    assert (db.attach(db.credential(tag=7)), db.host.disk_at(0)) == ("good", "a")
    assert [lab.attempt(f"{DB}2", chap) for chap in ((), DB_CHAP)] == [NOT_AUTHENTICATED, IN]


def test_after_a_crash_the_ports_are_closed_until_it_starts(node):
    ocf(node, "start")
    node.cli(f"grant --host {WEB} --lun 0=a")
    node.control("add-port iscsi/iqn.added/1")
    ocf(node, "monitor")
    reboot(node)
    assert "iscsi/iqn.added/1" in node.read(f"{MAIN}/ports")
    assert (node.read(f"{MAIN}/status"), node.host(WEB).disk_at(0)) == ("standby\n", NOT_READY)
    for verb in ("export", f"backup main {HOME}/backup", "destroy main --yes"):
        node.cli(verb, status=5)
    ocf(node, "start")
    web = node.host(WEB)
    # A helper that restarts leaves it running, and saves to the right place.
    node.system.stop_background()
    node.start_helper()
    node.cli(f"grant --host {DB} --lun 0=b")
    ocf(node, "monitor")
    node.wait_until(f"grep -q {DB} {SHARED}/main.state")
    assert web.disk_at(0) == "a" and DB not in node.read(STATE)


def test_a_port_that_was_added_on_one_node_is_closed_on_the_other(node):
    added = "iqn.2026-01.org.example:added"
    node.system.write(f"{HOME}/cib.xml", cib(""))
    ocf(node, "start")
    node.cli(f"set main --add-port iscsi/{added}/1")
    ocf(node, "monitor")
    reboot(node, as_other_node=True)
    node.add_target("d", port=f"iscsi/{added}/1", tcp_port=3261)
    ocf(node, "monitor", OCF_NOT_RUNNING)
    assert node.host(STRANGER, added, tcp_port=3261).disk_at(0) == NOT_READY


@pytest.mark.stock
@pytest.mark.parametrize("fault, status", [
    ("exit 2", OCF_ERR_CONFIGURED), ("exit 1", OCF_ERR_GENERIC), ("kill -9 $$", OCF_ERR_GENERIC),
    ("exec /missing/program", OCF_ERR_INSTALLED)])
def test_only_wrong_parameters_ban_it_from_every_node(lab, fault, status):
    lab.sh(f"printf '#!/bin/sh\\n%s\\n' '{fault}' >{HOME}/broken; chmod +x {HOME}/broken;"
           f"mount --bind {HOME}/broken /usr/sbin/lunguardd")
    try:
        ocf(lab, "start", status)
    finally:
        lab.run("umount", "/usr/sbin/lunguardd")


def test_a_node_forgets_what_the_other_has_released(node):
    ocf(node, "start")
    node.control(f"grant {WEB} 0=a")
    assert node.host(WEB).write(0, "for a") == "good"
    node.machine.module("guest.iscsi").close_all()
    node.lio.wait_for_logouts(STORE)
    node.control(f"grant {WEB} 0=b")
    ocf(node, "stop")
    rewrite_state(node, lambda text: "".join(line for line in text.splitlines(True)
                                             if not line.startswith("wrote")))
    ocf(node, "start")
    assert node.host(WEB, isid=9).disk_at(0) == "b"


def test_a_coordinator_is_moved_in_and_a_stale_one_set_aside(node):
    node.cli(f"create main --port iscsi/{STORE}")
    node.control(f"grant {WEB} 0=a; grant {STRANGER} 0=a; {cbcs.protect('a')}")
    web = cbcs.Client(node.host(WEB), 0)
    assert web.attach(web.credential()) == "good"
    node.wait_until(f"grep -qx 0 {MAIN}/unsaved")
    node.sh(f"cp {STATE} {HOME}/stale")
    for action, status in (("monitor", OCF_NOT_RUNNING), ("stop", 0), ("start", 0), ("monitor", 0)):
        ocf(node, action, status)
        assert web.host.disk_at(0) == "a"
    assert "key" not in node.read(STATE)
    for verb in ("set main --volatile", "destroy main --force --yes"):
        node.cli(verb, status=7)
    node.cli(f"revoke --host {STRANGER}")
    ocf(node, "stop")

    node.run("cp", f"{HOME}/stale", STATE)
    reboot(node)
    # It does not serve on even if the start fails.
    node.sh(f"cd {SHARED}; mv main.state ../good; echo >main.state")
    assert "main.state.aside-" in ocf(node, "start", OCF_ERR_GENERIC)
    assert node.host(STRANGER).disk_at(1) == NOT_READY
    node.sh(f"cd {SHARED}; mv ../good main.state")
    ocf(node, "start")
    assert list(node.grants()) == [WEB]


def test_a_move_that_was_cut_short_is_taken_up_again(node):
    node.cli(f"create main --port iscsi/{STORE}")
    node.control(f"grant {WEB} 0=a")
    # There is room for the directory and the marker, but not for the state.
    node.sh(f"mkdir {SHARED}; mount -t tmpfs -o nr_inodes=2 none {SHARED}")
    assert "main.state: No space" in ocf(node, "start", OCF_ERR_GENERIC)
    reboot(node)
    assert node.host(WEB).disk_at(0) == NOT_READY
    node.run("umount", SHARED)
    ocf(node, "start")
    assert node.host(WEB).disk_at(0) == "a"


def test_a_first_start_that_fails_leaves_the_other_node_no_empty_policy(node):
    node.cli(f"create main --port {PORT}")
    node.cli("create other --port iscsi/iqn.other/1")
    node.control(f"grant {WEB} 0=a")
    ocf(node, "start", OCF_ERR_ARGS, ports=f"iscsi/{STORE} iscsi/iqn.other/1")
    assert node.host(WEB).disk_at(0) == "a"
    node.run("cp", STATE, f"{HOME}/kept")

    reboot(node, as_other_node=True)
    assert "has yet to move it in" in ocf(node, "start", OCF_ERR_ARGS)
    assert node.host(WEB).disk_at(0) == NOT_READY

    node.run("cp", f"{HOME}/kept", STATE)
    reboot(node)
    web = node.host(WEB)
    ocf(node, "start")
    assert web.disk_at(0) == "a" and not node.exists(f"{SHARED}/main.awaited")
    assert f"add-port iscsi/{STORE}/*" in node.read(f"{SHARED}/main.state")


def test_back_to_one_node_with_the_keys(node):
    ocf(node, "start")
    node.control(f"grant {WEB} 0=a; {cbcs.protect('a')}")
    ocf(node, "stop")
    node.cli("destroy main --force")
    node.cli(f"restore main {SHARED}/main.state")
    reboot(node)
    web = cbcs.Client(node.host(WEB), 0)
    assert (web.attach(web.credential()), web.host.disk_at(0)) == ("good", "a")


def test_a_stop_closes_the_ports_though_one_has_gone_to_another_coordinator(node):
    ports = f"iscsi/{STORE} iscsi/iqn.other/1"
    ocf(node, "start", ports=ports)
    node.control(f"grant {WEB} 0=a; remove-port iscsi/iqn.other/1")
    node.cli("create other --port iscsi/iqn.other/1")
    for _ in range(2):
        ocf(node, "stop", ports=ports)
        assert node.host(WEB).disk_at(0) == NOT_READY


@pytest.mark.parametrize("is_writable", [True, False])
def test_a_stop_tells_if_it_loses_changes(node, is_writable):
    node.sh(f"mkdir {SHARED}; mount -t tmpfs none {SHARED}")
    ocf(node, "start")
    node.control(f"grant {WEB} 0=a")
    node.wait_until(f"grep -qx 0 {MAIN}/unsaved && mount -o remount,ro {SHARED}")
    web = node.host(WEB)
    assert len(web.token(0)) == 8
    if is_writable:
        node.run("mount", "-o", "remount,rw", SHARED)
    assert ("could not be saved" in ocf(node, "stop")) != is_writable
    assert web.disk_at(0) == NOT_READY
    assert ("token" in node.read(f"{SHARED}/main.state")) == is_writable
    node.run("mount", "-o", "remount,rw", SHARED)
    # Right after a start it counts as behind, though there is nothing to save.
    options = f"main --directory {SHARED} --port iscsi/{STORE}"
    assert node.sh(f"lunguardd --start {options}; lunguardd --stop {options}").err == ""


def test_a_standby_opens_a_port_that_is_taken_out_of_the_parameter(node):
    gone, kept = "iqn.2026-01.org.example:gone", "iqn.2026-01.org.example:kept"
    for target in (gone, kept):
        node.lio.add_iscsi_port(f"iscsi/{target}/1", 3260)
        node.lio.add_lun(f"iscsi/{target}/1", 0, "a")

    def answers():
        return [node.host(STRANGER, target).disk_at(0) for target in (STORE, gone, kept)]

    both = f"iscsi/{STORE} iscsi/{gone}"
    ocf(node, "monitor", OCF_NOT_RUNNING, ports=both)
    assert answers() == [NOT_READY, NOT_READY, "a"]
    ocf(node, "monitor", OCF_NOT_RUNNING)
    assert answers() == [NOT_READY, "a", "a"] and gone not in node.read(STATE)

    # A start that fails opens nothing, and neither does a monitor what only the state has had.
    ocf(node, "start", ports=both)
    node.control(f"add-port iscsi/{kept}/1")
    ocf(node, "stop", ports=both)
    ocf(node, "start", OCF_ERR_ARGS, directory=f"{HOME}/no/such")
    ocf(node, "stop")
    assert answers() == [NOT_READY, NOT_READY, NOT_READY]
    ocf(node, "monitor", OCF_NOT_RUNNING)
    assert answers() == [NOT_READY, "a", NOT_READY]
    ocf(node, "start")
    assert answers() == [UNMAPPED, UNMAPPED, UNMAPPED]
    ocf(node, "stop")
    ocf(node, "monitor", OCF_NOT_RUNNING)
    assert answers() == [NOT_READY, "a", NOT_READY]


def test_several_resources_beside_a_local_coordinator(node):
    others = {name: f"iqn.2026-01.org.example:{name}" for name in ("second", "third", "open")}
    for name, target in others.items():
        node.lio.add_iscsi_port(f"iscsi/{target}/1", 3260)
        node.lio.add_disk(name)
        node.lio.add_lun(f"iscsi/{target}/1", 0, name)
    node.cli(f"create third --port iscsi/{others['third']}")
    node.cli(f"grant third --host {WEB} --all")
    ocf(node, "start")
    node.cli(f"grant main --host {WEB} --all")
    ocf(node, "monitor", OCF_NOT_RUNNING, name="second", ports="iscsi/iqn.*:sec*, iscsi/iqn.none/1")
    assert [node.host(WEB, target).disk_at(0) for target in (STORE, *others.values())] == \
        ["a", NOT_READY, "third", "open"]
    ocf(node, "start", OCF_ERR_ARGS, name="fourth", ports=f"iscsi/{others['third']}")
    assert not node.exists(f"{STATE_DIRECTORY}/fourth.state")


@pytest.mark.stock
def test_a_start_before_the_file_system_opens_nothing_and_is_noticed(node):
    node.sh(f"mkdir {SHARED} {HOME}/real; mount -t tmpfs none {HOME}/real")
    ocf(node, "start", directory=f"{HOME}/real")
    node.cli(f"grant --host {WEB} --all")
    ocf(node, "stop", directory=f"{HOME}/real")
    ocf(node, "start")
    assert node.host(STRANGER).disk_at(0) == UNMAPPED
    node.run("mount", "--bind", f"{HOME}/real", SHARED)
    assert "no longer keeps its state" in ocf(node, "monitor", OCF_ERR_GENERIC)
    ocf(node, "stop")
    ocf(node, "start")
    assert node.host(WEB).disk_at(0) == "a"


@pytest.mark.stock
def test_what_it_refuses_leaves_the_ports_closed_and_the_state_alone(node):
    ocf(node, "start")
    node.control(cbcs.protect("a"))
    ocf(node, "stop")
    good = node.read(f"{SHARED}/main.state")

    def refused(status, reason, **parameters):
        before = node.read(f"{SHARED}/main.state")
        assert reason in ocf(node, "start", status, **parameters)
        ocf(node, "stop", **parameters)
        assert (node.host(WEB).disk_at(1), node.read(f"{SHARED}/main.state")) == (NOT_READY, before)
        node.system.write(f"{SHARED}/main.state", good)

    rewrite_state(node, lambda text: text.replace("restore 9", "restore 99"))
    refused(OCF_ERR_INSTALLED, "too old for the state")
    node.system.write(f"{SHARED}/main.state", good.replace("lunguard-state 1", "lunguard-state 2"))
    refused(OCF_ERR_INSTALLED, "newer version")
    node.system.write(f"{SHARED}/main.state", good[:-9])
    refused(OCF_ERR_GENERIC, "is truncated")
    for parameters in ({"name": "../x"}, {"ports": ""}, {"ports": "iscsi"}, {"directory": "here"},
                       {"max_skew": "soon"}):
        refused(OCF_ERR_CONFIGURED, "lunguardd: ", **parameters)
    node.run("touch", "-d", "+1 hour", f"{SHARED}/main.clock")
    refused(OCF_ERR_ARGS, "s behind that of the last node")
    node.run("touch", "-d", "-1 hour", f"{SHARED}/main.clock")
    refused(OCF_ERR_ARGS, "s older than this node has seen it")
    ocf(node, "start", max_skew=0)


@pytest.mark.stock
@pytest.mark.long
def test_both_pass_ocf_tester_beside_a_sandboxed_helper(image):
    with closing(Machine(image, systemd=True)) as machine:
        lab = Lab(machine)
        lab.run("systemctl", "start", "storage.target")
        lab.lio.load()
        add_target(lab)
        parameters = PARAMETERS | {"directory": "/srv/lunguard"}
        Manager(lab, rule("web", "a"))
        for agent, given in (("coordinator", parameters), ("manager", {"config": CONFIG})):
            options = " ".join(f"-o {name}={value}" for name, value in given.items())
            assert "passed all tests" in lab.sh(f"ocf-tester -n it {options} {AGENTS}/{agent}").out
        ocf(lab, "start", **parameters)
        for host in (WEB, DB):
            lab.cli(f"grant --host {host} --lun 0=a")
            lab.run("systemctl", "restart", "lunguardd")
            assert host in lab.read("/srv/lunguard/main.state")
        lab.check_kernel()


@pytest.mark.stock
def test_the_managers_agent(target):
    target.control(f"protect a; set-master-key a {cbcs.MASTER.hex()}")
    manager = Manager(target, rule("web", "a"))

    def agent(action, status=0, config=CONFIG):
        return call(target, "manager", action, status, {"config": config})

    agent("monitor", OCF_NOT_RUNNING, f"{HOME}/absent.json")
    assert "absent.json" in agent("start", OCF_ERR_GENERIC, f"{HOME}/absent.json")
    agent("start")
    manager.settings["rotate_every"] = "2d"
    manager.configure()
    manager.run("reload")
    agent("monitor")
    assert len(manager.obtain("web", target.naa("a"))) == 2
    agent("stop")
    agent("monitor", OCF_NOT_RUNNING)
    manager.run("status", status=6)


@pytest.mark.stock
@pytest.mark.long
def test_a_second_manager_on_a_copy_of_the_store_stops(target):
    target.control(f"protect a; set-master-key a {cbcs.MASTER.hex()}")
    first = Manager(target, rule("web", "a")).start()
    target.run("cp", "-a", STORE_DIRECTORY, f"{HOME}/copy")
    first.run("rotate store/a")
    first.run("revoke store/a")
    keys = target.rows("cbcs")
    config = target.write_json(f"{HOME}/second.json", first.settings | {
        "state_directory": "copy", "listen": "127.0.0.2"})
    second = target.background("lunguard-manager", "--config", config, "serve")
    status, said = second.finish()
    assert (status, target.rows("cbcs")) == (5, keys) and "with a copy of this store" in said
    first.run("status --check")

    # Once the first has gone for good, the copy is what there is.
    first.stop(signal.SIGKILL)
    target.background("lunguard-manager", "--config", config, "serve").wait_for("all is well")


@pytest.mark.stock
def test_credentials_go_by_the_targets_clock(target):
    target.control(f"protect a; set-master-key a {cbcs.MASTER.hex()}")
    manager = Manager(target, rule("web", "a"))
    for offset in ("-50m", "+3h"):
        manager.start("env", f"LD_PRELOAD={FAKETIME}", f"FAKETIME={offset}",
                      "DONT_FAKE_MONOTONIC=1")
        capability, _ = manager.obtain("web", target.naa("a"))
        assert round((int.from_bytes(capability[6:12], "big") - cbcs.now(target)) / 600_000) == 6
        manager.stop()


FILES = primitive("files", "heartbeat:Filesystem", directory=HOME)
GUARD = primitive("guard", "lunguard:coordinator", **PARAMETERS)
TARGET = primitive("target", "heartbeat:iSCSITarget", iqn=STORE)
MANAGER = primitive("manager", "lunguard:manager", config=CONFIG)
IN_A_SET = ('<resource_set id="{0}-set"><resource_ref id="files"/><resource_ref id="guard"/>'
            '<resource_ref id="target"/></resource_set></{0}>')
ORDER = '<rsc_order id="order" kind="Mandatory">' + IN_A_SET.format("rsc_order")
COLOCATION = '<rsc_colocation id="place" score="INFINITY">' + IN_A_SET.format("rsc_colocation")


@pytest.mark.stock
def test_doctor_checks_order_and_colocation(node):
    def findings(resources, constraints=""):
        node.system.write(f"{HOME}/cib.xml", cib(resources, constraints))
        shown = node.run("env", f"CIB_file={HOME}/cib.xml", "lunguard", "doctor", "--json",
                         status=None).out
        return [row["finding"] for row in json.loads(shown)["findings"]
                if row["check"] == "cluster" and row["state"] != "ok"]

    def group(*members):
        return f'<group id="store">{"".join(members)}</group>'

    assert findings(group(FILES, GUARD, TARGET)) == \
        ["the ports of 'main' are not closed on this node"]
    ocf(node, "start")
    assert findings(group(FILES, GUARD, TARGET)) == []
    assert findings(FILES + GUARD + TARGET, ORDER + COLOCATION) == []
    assert findings(group(FILES, TARGET, GUARD)) == ["target is not ordered after guard"]
    assert findings(FILES + GUARD + TARGET, ORDER.replace("Mandatory", "Optional") + COLOCATION) \
        == ["guard is not ordered after files", "target is not ordered after guard"]
    assert findings(group(FILES, GUARD) + TARGET, ORDER) == ["target is not colocated with guard"]
    assert findings(group(GUARD, TARGET)) == \
        [f"no Filesystem resource has {SHARED}, which guard needs"]
    assert findings(group(FILES, GUARD, MANAGER)) == ["manager follows no floating address"]
    assert findings(group(FILES, TARGET)) == ["target can move, but 'main' stays on this node"]
    node.control("add-port iscsi/iqn.more/1")
    assert findings(group(FILES, GUARD, TARGET)) == \
        ["'main' guards iscsi/iqn.more/1, which is open on the other nodes"]


def test_names_expiries_and_the_history_follow_the_resource(node, clock):
    lab = node
    lab.cli(f"create main --port iscsi/{STORE} --reason alone")
    add_host(lab, "node1")
    ocf(lab, "start")
    lab.cli("grant --host node1 --disk a --for 5h --reason long")
    lab.cli(f"grant --host {BACKUP} --disk b --for 1h --reason short")
    clock(minutes=120)
    reboot(lab, as_other_node=True)
    ocf(lab, "monitor", OCF_NOT_RUNNING)
    ocf(lab, "start")
    assert acl(lab) == of_nodes(node1="0=a")
    assert [row["reason"] or row["route"] for row in history(lab)] == \
        ["alone", "local", "long", "short", "expiry"]
