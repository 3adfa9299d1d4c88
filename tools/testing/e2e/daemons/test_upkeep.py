"""What the manager and the agent do without being told, and what they say of trouble."""

import signal

import pytest

import cbcs
import scsi
from fleet import HOME, MANAGER, POLICY, PORTS, SECOND, STORE_DIRECTORY, Agent, Manager, rule
from lab import MAIN, PORT, STORE, URL, WEB

pytestmark = pytest.mark.stock
NO_RIGHTS = "05/20/02"


@pytest.fixture
def shared(target):
    """The coordinator has a master key, and the manager every disk that there will be."""
    target.control(f"set-master-key @coordinator {cbcs.MASTER.hex()}; grant {WEB} all;"
                   f"grant {MANAGER} match=*:ro")
    return target


@pytest.fixture
def manager(target):
    target.control(f"protect a; set-master-key a {cbcs.MASTER.hex()}")
    return Manager(target, rule("web", "a"))


def allowed(manager, client, disk):
    issued = manager.obtain(client, manager.lab.naa(disk))
    return issued if isinstance(issued, str) else "issued"


def test_one_command_protects_one_more_disk(shared):
    lab = shared
    manager = Manager(lab, {**rule("web", ""), "units": ["store"]}, units="",
                      check_every="1h").start()
    lab.login(WEB)
    agent = Agent(lab, "web", manager)
    node = agent.wait_for("not-needed", 3)[1]["node"]
    lab.cli("cbcs enable main b --yes")
    assert lab.run("dd", f"if={node}", "count=1", "iflag=direct").data[:2] == b"b\0"
    assert [disk["node"] for disk in agent.wait_for()] == [node]
    assert manager.status("store/b")["found"]

    # Its tag is the manager's to keep, also while the target is away.
    manager.run("revoke store/b")
    tag = manager.status("store/b")["tag"]
    manager.stop()
    lab.lio.set_port(PORT, {"enable": 0})
    manager.start(wait=False)
    assert (manager.status("store/b")["tag"], allowed(manager, "web", "b")) == (tag, "issued")
    assert manager.ask("web", bytes(16)) == scsi.NOT_READY


def test_rules_name_found_units_by_pattern_and_as_text(shared):
    lab, odd = shared, "tank%data:v1"
    for lun, name in enumerate(("db-1", "DB-2", odd, "b-own"), 3):
        lab.lio.add_disk(name)
        lab.lio.add_lun(PORT, lun, name)
    lab.control("protect a; protect b; protect db-1; protect DB-2; protect tank%25data:v1;"
                f"protect b-own; set-master-key b-own {cbcs.MASTER.hex()}")
    manager = Manager(lab, rule("web", "db-* b"), rule("db", f"{odd} later"),
                      {**rule("all", ""), "units": ["*"]}, units="")
    # The configuration's name for disk a is the name of another backstore.
    manager.target["units"] = [{"name": "b", "lun": 0}]
    manager.configure()
    manager.start()
    assert [allowed(manager, "web", disk) for disk in ("a", "b", "db-1", "DB-2")] == \
        ["issued", NO_RIGHTS, "issued", NO_RIGHTS]
    assert [allowed(manager, "all", disk) for disk in ("b", "DB-2", "b-own", "c")] == \
        ["issued", "issued", NO_RIGHTS, NO_RIGHTS]
    assert allowed(manager, "db", "tank%25data:v1") == "issued"
    report = manager.report()
    assert [unit["name"] for unit in report["holders"]] == [
        "store", "store/b", f"store/naa.{lab.naa('b').hex()}", "store/db-1", "store/DB-2",
        "store/tank%25data:v1"]
    assert report["problems"] == ["a rule names store/later, which has not been found"]


def test_a_unit_that_has_gone_is_kept_while_it_has_credentials(shared, clock):
    shared.control("protect a; protect b")
    manager = Manager(shared, rule("web", "*"), units="", check_every="1s").start()
    assert allowed(manager, "web", "a") == "issued"
    manager.process.wait_for("store/b: all is well")
    for lun in (0, 1):
        shared.lio.remove_lun(PORT, lun)
    manager.process.wait_for("store/b: it has gone")
    assert "no longer among" in manager.run("revoke store/a", status=6).err
    clock(minutes=61)
    manager.process.wait_for("store/a: it has gone")
    assert shared.os.listdir(f"{STORE_DIRECTORY}/keys") == ["store.json"]


def test_three_causes_have_three_messages(target):
    target.control(f"grant {WEB} all")
    manager = Manager(target, rule("web", "a b"), units="ab").start(wait=False)
    manager.process.wait_for("store/a: the manager has no grant at this target; grant the disk "
                             f"to {MANAGER}")
    target.control(f"grant {MANAGER} 0=a:ro 7=c:ro")
    manager.process.wait_for("store/a: it is not under CbCS")
    manager.process.wait_for("store/b: there is no such LUN as 1; the manager has 0, 7")
    assert len(manager.run("status --check --json", status=1).err.splitlines()) == 2
    manager.run("status")


def test_it_starts_with_the_last_good_policy_and_keeps_trying(manager):
    lab = manager.lab
    lab.system.write(POLICY, "{")
    manager.run("serve", status=2)
    manager.set_policy(rule("web db", "a"))
    manager.start()
    manager.set_policy(rule("web", "a"))
    manager.run("reload")
    manager.stop()

    lab.system.write(POLICY, '{"rules": [,]}')
    manager.start()
    assert [allowed(manager, name, "a") for name in ("web", "db")] == ["issued", NO_RIGHTS]
    assert "the last good policy stays in force" in manager.run("status --check", status=1).err
    manager.set_policy(rule("db", "a"))
    manager.process.wait_for("is in force, with 1 rules")
    assert [allowed(manager, name, "a") for name in ("web", "db")] == [NO_RIGHTS, "issued"]
    manager.run("status --check")


@pytest.mark.parametrize("fault", ["lookup", "bind"])
def test_it_keeps_trying_to_listen(manager, fault):
    lab, hosts = manager.lab, manager.lab.read("/etc/hosts")
    manager.settings["listen"] = "late.test" if fault == "lookup" else "127.0.0.1"
    manager.configure()
    rival = manager.tls.Sinkhole(7326)
    manager.process = lab.background("lunguard-manager", "--config", f"{HOME}/manager.json",
                                     "serve")
    manager.process.wait_for("the manager keeps trying")
    assert "can't listen" in manager.run("status --check", status=1).err
    rival.close()
    lab.system.write("/etc/hosts", f"{hosts}127.0.0.1 late.test\n")
    manager.process.wait_for(": ready")
    lab.system.write("/etc/hosts", hosts)
    assert allowed(manager, "web", "a") == "issued"


def test_a_hangup_is_not_lost_while_the_agent_waits_for_the_manager(manager):
    lab = manager.start().lab
    lab.login(WEB)
    agent = Agent(lab, "web", manager)
    agent.wait_for()
    is_asking = "ss -Htn state established dport = :7326 | grep -q ."
    lab.wait_until(f"! {is_asking}")
    issued = manager.process.output().count("issued ")

    manager.process.signal(signal.SIGSTOP)
    agent.process.signal(signal.SIGHUP)
    lab.wait_until(is_asking)
    agent.process.signal(signal.SIGHUP)
    lab.wait_until(f"grep -Pq 'ShdPnd:\\s0+$' /proc/{agent.process.pid()}/status")
    manager.process.signal(signal.SIGCONT)
    lab.wait_until(f"(( $(grep -c 'issued ' /proc/{manager.process.pid()}/fd/2) == {issued + 2} ))")


def test_the_configuration_reloads(manager):
    lab = manager.lab
    lab.control(f"protect b; set-master-key b {cbcs.MASTER.hex()}")
    manager.start()
    manager.target["units"].append({"name": "b", "lun": 1, "master_key_file": "missing"})
    manager.configure()
    manager.set_policy(rule("web", "a b"))
    assert "missing" in manager.run("reload", status=2).err
    assert [allowed(manager, "web", disk) for disk in "ab"] == ["issued", NO_RIGHTS]

    manager.target["units"][1]["master_key_file"] = "master"
    manager.configure()
    manager.run("reload")
    assert [allowed(manager, "web", disk) for disk in "ab"] == ["issued", "issued"]
    manager.run("reload")
    manager.settings["rotate_every"] = "2d"
    manager.configure()
    manager.process.signal(signal.SIGHUP)
    lab.wait_until(f"(( $(grep -c ready /proc/{manager.process.pid()}/fd/2) == 3 ))")
    assert manager.process.output().count("starts anew") == 2 and manager.stop()[0] == 0


def test_a_rotation_that_would_use_up_the_versions_is_a_mistake(manager):
    for period, status in (("61m", 0), ("never", 0), ("1h", 2)):
        manager.settings |= {"max_lifetime": "14h", "rotate_every": period}
        manager.configure()
        manager.run("check", status=status)
    # It is no reason to stay down after an upgrade.
    assert "would use up the 15 key versions" in manager.start().run("status --check",
                                                                     status=1).err


def test_both_take_lists_of_addresses(manager):
    lab = manager.lab
    lab.os.mkdir(f"/sys/kernel/config/target/iscsi/{STORE}/tpgt_1/np/127.0.0.1:3261")
    manager.target["url"] = [URL.replace(".1/", f".1:{port}/") for port in (3299, 3260, 3261)]
    manager.configure()
    manager.start()
    lab.login(WEB, tcp_port=3261)
    agent = Agent(lab, "web", manager, addresses=["127.0.0.1:7399", "localhost"])
    first, = agent.wait_for()
    lab.os.rmdir(f"/sys/kernel/config/target/iscsi/{STORE}/tpgt_1/np/127.0.0.1:3260")
    manager.run("revoke store/a")
    agent.wait_for(other_than=first["audit"])
    assert agent.status()["manager"] == "localhost"
    agent.run("status", "--check")


def test_an_entry_of_targets_that_matches_nothing_is_named(target):
    target.login(WEB)
    agent = Agent(target, "web", targets=["IQN.2026-01.org.example:st*", SECOND])
    assert agent.status()["unmatched_targets"] == [SECOND]
    assert f'"targets" has {SECOND},' in agent.run("status", "--check", status=1).err
    assert len(agent.status()["paths"]) == 1


def test_a_change_to_one_unit_is_work_for_that_unit_alone(target):
    lab = target
    for name in "ab":
        lab.control(f"protect {name}; set-master-key {name} {cbcs.MASTER.hex()}")
    manager = Manager(lab, rule("web", "a b"), units="ab", check_every="1h").start()
    lab.login(WEB)
    agent = Agent(lab, "web", manager)
    a, b = agent.wait_for(count=2)
    checked, seen = manager.status("store/b")["checked"], len(lab.rows("events"))
    manager.run("revoke store/a")
    agent.wait_for(count=2, other_than=a["audit"])
    assert [row[-1] for row in lab.rows("events")[seen:] if row[3] == "op=attach"
            and row[4].startswith(f"host={WEB}")] == [f"audit={agent.disks()[0]['audit']}"]
    assert (agent.disks()[1]["audit"], manager.status("store/b")["checked"]) == \
        (b["audit"], checked)


def test_more_paths_than_descriptors(manager):
    lab, port = manager.lab, f"iscsi/{SECOND}/1"
    manager.start()
    lab.lio.add_iscsi_port(port, PORTS[SECOND])
    lab.lio.add_lun(port, 0, "a")
    lab.control(f"add-port {port}")
    agent = Agent(lab, "web", manager, targets=[SECOND])
    lab.run("prlimit", "--nofile=20:20", "--pid", agent.process.pid())
    for number in range(14):
        lab.login(f"{WEB}{number}", SECOND, tcp_port=PORTS[SECOND])
    first = agent.wait_for(count=14)[0]
    manager.run("revoke store/a")
    agent.wait_for(count=14, other_than=first["audit"])
    assert lab.read(f"{MAIN}/credentials").count(WEB) >= 14
