"""Hosts whose agents look after them, with open-iscsi, ext4 and fio."""

import re
import signal

import pytest

import cbcs
from fleet import (FAKETIME, HOME, MANAGER, PORTS, SECOND, THIRD, Agent, Load, Manager, export,
                   guard, no_io_errors, rule)
from lab import DB, MAIN, PORT, STATE, STORE, WEB
from scsi import ID_1, ID_2


def restart_target(lab, helper, targets):
    """Nothing is left in the kernel of LIO's configuration or of lunguard."""
    lab.wait_until(f"grep -qx 0 {MAIN}/unsaved")
    lab.lio.clear_ports()
    lab.lio.remove_disk("a")
    lab.lio.remove_mapped_devices("slow")
    lab.sh(f"cp {STATE} {HOME}/kept; lunguard destroy main")
    helper.finish(signal.SIGTERM)
    lab.sh(f"rmmod lunguard; cp {HOME}/kept {STATE}; modprobe lunguard")
    lab.start_helper()
    export(lab, *targets)


@pytest.mark.parametrize("paths", [
    pytest.param((STORE,), marks=pytest.mark.stock, id="one path"),
    pytest.param((STORE, THIRD), marks=pytest.mark.stock, id="multipath")])
@pytest.mark.long
def test_no_event_causes_an_io_error(lab, paths):
    targets = (*paths, SECOND)
    helper = lab.start_helper()
    export(lab, *targets)
    guard(lab, *targets)
    manager = Manager(lab, rule("web", "a", lifetime="30s"), rule("db", "a")).start()
    web, db = Agent(lab, "web", manager, ID_1, paths), Agent(lab, "db", manager, None, [SECOND])
    logins = [lab.login(WEB, target, tcp_port=PORTS[target]) for target in paths]
    lab.login(DB, SECOND, tcp_port=PORTS[SECOND])
    nodes = [disk["node"] for disk in web.wait_for(count=len(paths))]
    other, = db.wait_for()
    for node in nodes:
        lab.wait_until(f"grep -qF [kyber] /sys/class/block/{node[5:]}/queue/scheduler")
    node = nodes[0]
    if len(paths) == 2:
        node = lab.lio.map_device("multipath", "0 65536 multipath 0 0 1 1 round-robin 0 2 1 "
                                  f"{nodes[0]} 1 {nodes[1]} 1")
    lab.check_kernel()
    load = Load(lab, node, "web")
    load.goes_on()
    device = f"/sys/class/block/{nodes[0][5:]}/device"
    lab.wait_until(f"(( $(<{device}/device_busy) >= $(<{device}/queue_depth) ))")

    def renewal():
        web.wait_for(count=len(paths), other_than=web.wait_for()[0]["audit"])

    def drop_connection():
        for state in (0, 1):
            lab.lio.set_port(PORT, {"enable": state})

    def restart_agent():
        web.process.finish(signal.SIGKILL)
        web.start()

    def restart_manager():
        manager.stop(signal.SIGKILL)
        manager.start()

    def fail_path():
        session = f"/sys/class/iscsi_session/{logins[1].name()}"
        lab.system.write(f"{session}/recovery_tmo", "1")
        lab.lio.set_port(f"iscsi/{THIRD}/1", {"enable": 0})
        lab.wait_until("dmsetup status multipath | grep -q ' F '")
        manager.run("revoke store/a")
        load.goes_on()
        lab.lio.set_port(f"iscsi/{THIRD}/1", {"enable": 1})
        lab.wait_until(f"grep -q LOGGED_IN {session}/state")
        lab.system.write(f"{session}/recovery_tmo", "120")
        for path in nodes:
            lab.run("dmsetup", "message", "multipath", "0", "reinstate_path", path)

    def held_off():
        return cbcs.reasons(lab).get("grace", 0)

    for event, interrupts in (
            (renewal, False),
            (lambda: (manager.run("rotate store/a"), renewal()), False),
            (lambda: manager.run("change-master-key store/a"), True),
            (drop_connection, None),
            (lambda: (db.wait_for(), lab.run("sg_reset", "-N", "-d", other["node"])), True),
            (restart_agent, False),
            (restart_manager, False),
            *[(fail_path, True)] * (len(paths) - 1),
            (lambda: restart_target(lab, helper, targets), None)):
        before = held_off()
        event()
        load.goes_on()
        web.wait_for(count=len(paths))
        # None is for events that may or may not catch a command before the agent has acted.
        assert interrupts is None or (held_off() > before) == interrupts
    load.finish()
    no_io_errors(lab, node)
    assert not {"unmapped", "no-permission"} & set(cbcs.reasons(lab))


@pytest.mark.stock
def test_after_a_revocation_no_write_reaches_the_disk(lab):
    lab.start_helper()
    export(lab, STORE, SECOND)
    guard(lab, STORE, SECOND)
    manager = Manager(lab, rule("web db", "a")).start()
    web, db = Agent(lab, "web", manager, ID_1), Agent(lab, "db", manager, None, [SECOND])
    lab.login(WEB)
    lab.login(DB, SECOND, tcp_port=PORTS[SECOND])
    (ours,), (theirs,) = web.wait_for(), db.wait_for()
    lab.check_kernel()
    # web writes fresh data to the last quarter of the disk, past the end of db's file system.
    steady = Load(lab, theirs["node"], "db", blocks="16M")
    writer = lab.background(
        "fio", "--name=web", f"--filename={ours['node']}", "--offset=24M", "--size=8M", "--thread",
        "--rw=randwrite", "--direct=1", "--ioengine=libaio", "--iodepth=64", "--bs=128k",
        "--refill_buffers", "--time_based", "--runtime=600", "--clocksource=clock_gettime")
    steady.goes_on()
    lab.wait_until(f"(( $(awk '{{print $5}}' /sys/class/block/{ours['node'][5:]}/stat) > 200 ))")

    manager.set_policy(rule("db", "a"))
    quarter = f"tail -c 8M {lab.lio.disk_path('a')}"
    lab.sh(f"lunguard-manager --config {HOME}/manager.json revoke store/a; {quarter} >{HOME}/then")
    assert writer.finish()[0] and web.wait_for("refused")
    db.wait_for(other_than=theirs["audit"])
    steady.finish()
    lab.sh(f"{quarter} | cmp - {HOME}/then; ! cmp -s -n 8M /dev/zero {HOME}/then")
    no_io_errors(lab, theirs["node"])


@pytest.mark.stock
def test_partitions_status_and_a_manager_outage(target):
    lab = target
    lab.sh(f"echo ',1M' | sfdisk -q {lab.lio.disk_path('a')}")
    lab.control(f"protect a; protect b; set-master-key a {cbcs.MASTER.hex()};"
                f"grant {MANAGER} 0=a:ro; grant {WEB} 0=a 1=b 2=c:ro")
    node = lab.login(WEB).disks()[0]
    assert not lab.exists(f"{node}1")

    manager = Manager(lab, rule("web", "a", "read", "1h")).start()
    agent = Agent(lab, "web", manager)
    agent.wait_for("refused")
    lab.wait_until(f"test -b {node}1")
    assert [(disk["lun"], disk["access"], disk["credential"], disk["allow"])
            for disk in agent.disks()] == [
        (0, "rw", "attached", "read"), (1, "rw", "refused", None), (2, "ro", "not-needed", None)]
    assert re.search(rf"{node} +\S+:0 +rw +attached +read +59m\d+s +naa", agent.run("status").out)

    manager.stop()
    agent.process.finish(signal.SIGKILL)
    for state in (0, 1):
        lab.lio.set_port(PORT, {"enable": state})
    agent.start()
    lab.run("dd", f"if={node}1", "of=/dev/null", "count=1", "iflag=direct")
    agent.process.wait_for("the manager: can't connect")
    assert "can't connect" in agent.run("status").err


def test_without_a_manager_it_enrolls(target):
    lab = target
    lab.control(f"grant accessid.{ID_1.hex()} 3=a")
    lab.add_target("plain", port=f"iscsi/{SECOND}/1", tcp_port=PORTS[SECOND])
    plain = lab.login(DB, SECOND, tcp_port=PORTS[SECOND])
    agent = Agent(lab, "web", access_id=ID_1, targets=[STORE, SECOND])
    login = lab.login(WEB)
    first, = agent.wait_for("not-needed")
    write = f"echo new | dd of={first['node']} seek=1 conv=sync oflag=direct"

    login.forget(0xC102)
    lab.control("flush")
    lab.sh(write)
    lab.control(f"grant accessid.{ID_1.hex()} 4=b")
    agent.wait_for("not-needed", 2)
    assert sorted(login.disks()) == [3, 4] and plain.luns() == [0]

    # This ends the enrollment. Enrolling again must not let the old device write to c.
    lab.control(f"grant accessid.{ID_1.hex()} 3=c")
    lab.wait_until(f"grep -q ' enrolled' {MAIN}/initiators")
    lab.sh(write, status=1)
    assert [lab.text_on(name) for name in "ac"] == ["new\n", ""]

    login.logout()
    agent.process.wait_for("the path is gone")
    assert agent.status()["paths"] == [] and ID_1.hex() not in agent.process.output()


@pytest.mark.stock
def test_another_access_id_takes_the_place_of_the_old_one(target):
    target.control(f"grant accessid.{ID_1.hex()} 3=a; grant accessid.{ID_2.hex()} 4=b")
    target.login(WEB)
    for access_id, lun in ((ID_1, 3), (ID_2, 4)):
        agent = Agent(target, "web", access_id=access_id)
        assert [disk["lun"] for disk in agent.wait_for("not-needed")] == [lun]
        agent.process.finish(signal.SIGTERM)


@pytest.mark.stock
def test_a_target_that_is_not_listed_gets_no_command(target):
    target.add_target(port=f"iscsi/{SECOND}/1", tcp_port=PORTS[SECOND])
    target.lio.add_lun(f"iscsi/{SECOND}/1", 0, "a")
    target.control(f"add-port iscsi/{SECOND}/1; grant {WEB} 0=a; grant {DB} 0=a")
    listed, other = target.login(WEB), target.login(DB, SECOND, tcp_port=PORTS[SECOND])
    agent = Agent(target, "web")
    agent.wait_for("not-needed")
    assert (listed.luns(), other.luns()) == ([0, 0xC102, 0xC104], [0])


@pytest.mark.stock
def test_an_srp_target_is_listed_by_its_ioc_guid(lab):
    port, host = lab.rdma.add_srp_port(), lab.rdma.srp_host()
    lab.lio.add_disk("a")
    lab.lio.add_lun(port, 0, "a")
    lab.lio.add_acl(port, host, {0: 0})
    lab.create(port)
    lab.control(f"grant accessid.{ID_1.hex()} 3=a")
    guid = lab.read(f"/sys/class/scsi_host/{lab.rdma.srp_login().scsi_host()}/ioc_guid").strip()
    agent = Agent(lab, "web", access_id=ID_1, targets=[guid])
    assert [disk["lun"] for disk in agent.wait_for("not-needed")] == [3]


@pytest.mark.stock
@pytest.mark.parametrize("listed", [False, True])
def test_a_fibre_channel_target_is_found_when_its_link_comes_up(target, listed):
    port, host = target.fcoe.add_port(), target.fcoe.wwpn("host0")
    target.lio.add_lun(port, 0, "a")
    target.lio.add_acl(port, host, {0: 0})
    target.control(f"add-port {port}; grant accessid.{ID_1.hex()} 3=a; grant {MANAGER} 0=a:ro;"
                   f"protect a; set-master-key a {cbcs.MASTER.hex()}")
    manager = Manager(target, rule("web", "a")).start()
    agent = Agent(target, "web", manager, ID_1, [port.split("/")[1]] if listed else None)
    target.fcoe.login()
    disk, = agent.wait_for()
    assert disk["lun"] == 3
    assert target.run("dd", f"if={disk['node']}", "count=1", "iflag=direct").data[:2] == b"a\0"


@pytest.mark.stock
@pytest.mark.long
def test_a_listed_target_is_found_however_late_it_is_guarded(lab):
    lab.add_target("a")
    lab.login(WEB)
    lab.run("dmesg", "--clear")
    agent = Agent(lab, "web", prefix=("env", f"LD_PRELOAD={FAKETIME}", "FAKETIME=+0 x40"))
    # One that is not listed is given up after 11 scans, which take the agent 256 s.
    lab.wait_until("(( $(dmesg | grep -ci 'NON_EXISTENT_LUN.*c102') > 20 ))")
    lab.cli(f"adopt main --volatile --port {PORT}")
    agent.process.wait_for("found lunguard")
    assert [disk["lun"] for disk in agent.wait_for("not-needed")] == [0]


@pytest.mark.stock
def test_an_outage_of_the_manager_across_an_expiry(target, clock):
    target.control(f"protect a; set-master-key a {cbcs.MASTER.hex()}")
    manager = Manager(target, rule("web", "a", lifetime="1h")).start()
    target.login(WEB)
    agent = Agent(target, "web", manager)
    first, = agent.wait_for()
    read = ("dd", f"if={first['node']}", "of=/dev/null", "count=1", "iflag=direct")

    manager.stop()
    clock(minutes=50)
    agent.process.wait_for("the manager: can't connect")
    target.run(*read)
    assert "grace" not in cbcs.reasons(target)

    clock(minutes=10)
    reader = target.background(*read)
    target.wait_until(f"grep -q '^grace [1-9]' {MAIN}/refusals")
    manager.start()
    assert reader.finish()[0] == 0 and agent.wait_for(other_than=first["audit"])


@pytest.mark.stock
def test_a_disk_is_protected_while_it_is_in_use(target):
    target.control(f"grant {WEB} 0=a; grant {MANAGER} 0=a:ro")
    manager = Manager(target, rule("web", "a")).start(wait=False)
    target.login(WEB)
    agent = Agent(target, "web", manager)
    disk, = agent.wait_for("not-needed")
    writer = target.background(
        "bash", "-ec", f"until test -e {HOME}/enough; do dd if=/dev/zero of={disk['node']} count=1 "
        "oflag=direct; sleep 0.1; done")
    writer.wait_for("records out")
    target.cli(f"cbcs enable main a --master-key-file {HOME}/master")
    agent.wait_for()
    target.system.write(f"{HOME}/enough", "")
    assert writer.finish()[0] == 0


@pytest.mark.stock
def test_linux_learns_of_another_disk_and_of_another_access_mode(target):
    target.lio.add_disk("large", 8)
    target.sh(f"echo ',1M' | sfdisk -q {target.lio.disk_path('a')}")
    target.lio.add_lun(PORT, 3, "large")
    target.control(f"grant {WEB} 0=a:ro")
    target.login(WEB)
    disk, = Agent(target, "web").wait_for("not-needed")
    block = disk["node"].replace("/dev", "/sys/class/block")
    target.wait_until(f"test -e {block}1")
    assert target.read(f"{block}/ro") == "1\n"
    target.control(f"grant {WEB} 0=a")
    target.wait_until(f"grep -qx 0 {block}/ro")
    target.control(f"grant {WEB} 0=large")
    target.wait_until(f"grep -qx 16384 {block}/size && ! test -e {block}1")
    assert target.read(f"{block}/device/wwid") == f"naa.{target.naa('large').hex()}\n"


@pytest.mark.stock
def test_it_asks_no_manager_whose_certificate_has_another_name(target):
    target.control(f"protect a; set-master-key a {cbcs.MASTER.hex()}")
    manager = Manager(target, rule("web", "a"), listen="127.0.0.2").start()
    target.login(WEB)
    agent = Agent(target, "web", manager)
    agent.process.wait_for("mismatch")
    assert "issued" not in manager.process.output()

    manager.run("init 127.0.0.2")
    manager.process.signal(signal.SIGHUP)
    assert agent.wait_for()[0]["allow"] == "read,write"


@pytest.mark.stock
def test_it_loads_no_scheduler_since_that_can_deadlock_with_a_disks_probe(lab, request):
    lab.start_helper()
    export(lab, STORE)
    guard(lab, STORE)
    lab.wait_until("rmmod kyber_iosched")
    request.addfinalizer(lambda: lab.run("modprobe", "kyber_iosched"))
    manager = Manager(lab, rule("db", "a")).start()
    agent = Agent(lab, "db", manager)
    lab.login(DB)
    name = agent.wait_for()[0]["node"].removeprefix("/dev/")
    agent.process.wait_for("no I/O scheduler")
    assert lab.read(f"/sys/block/{name}/queue/scheduler").split() == ["[none]"]
    assert f"warning: {name} has no I/O scheduler" in agent.process.output()

    lab.run("modprobe", "kyber_iosched")
    agent.process.finish(signal.SIGTERM)
    agent.start()
    agent.process.wait_for(f"{name} had no I/O scheduler, and now has kyber")
