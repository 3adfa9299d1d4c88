"""Protecting a disk that is in use, and a host's first login."""

import signal

import pytest

import cbcs
import scsi
from fleet import MANAGER, Agent, Load, Manager, no_io_errors, rule
from lab import DB, MAIN, WEB

pytestmark = pytest.mark.stock
ENABLE = "cbcs enable main a"


@pytest.fixture
def site(lab):
    lab.add_target("a", "b", "c", mebibytes=16)
    lab.create()
    lab.control(f"grant {WEB} 0=a; set-master-key @coordinator {cbcs.MASTER.hex()}")
    return lab


def start_manager(lab, *rules, **options):
    manager = Manager(lab, *rules, units="", **options).start()
    lab.wait_until(f"grep -q ',[0-9]*=' {MAIN}/cbcs")
    return manager


def lacks(lab, status=5):
    """What a dry run and the real command both say is not ready."""
    before = lab.read(f"{MAIN}/revision")
    dry, real = ([line.partition("not ready: ")[2].partition(";")[0]
                  for line in lab.cli(f"{ENABLE} {option}", status=status).err.splitlines()
                  if "not ready" in line] for option in ("--dry-run", "--yes"))
    assert dry == real and (lab.read(f"{MAIN}/revision") == before) == bool(status)
    return real


def warnings(lab):
    return [row["finding"] for row in lab.json("doctor", status=None)["findings"]
            if row["check"] == "credentials" and row["state"] != "ok"]


def test_each_thing_that_is_not_ready_is_named(site):
    node = site.login(WEB).disks()[0]
    manager = Manager(site, rule("db", "*"), units="")
    agent = Agent(site, "web", manager)
    agent.wait_for("not-needed")
    early = ["the coordinator has no working key", "no manager has logged in lately"]
    assert lacks(site) == [*early, f"for a, {WEB} can't reach its manager"]
    assert warnings(site) == early

    manager.start()
    site.wait_until(f"grep -q ',[0-9]*=' {MAIN}/cbcs")
    assert lacks(site) == [f"for a, {MANAGER} is the manager, and has no grant of the disk",
                           f"for a, {WEB} has no rule at its manager"]
    site.control(f"grant {MANAGER} 0=a:ro; grant {DB} 0=a:ro")
    manager.set_policy(rule("web", "a"))
    manager.run("reload")
    other = site.host(DB).settle()
    assert lacks(site) == [f"for a, {DB} has no agent, and no credential"]
    other.logout()

    load = Load(site, node, "web", rate=50)
    load.goes_on()
    assert site.cli(ENABLE).err == "lunguard: the manager, its rules and the agent of each host " \
        "that is logged in are ready\n"
    agent.wait_for()
    load.finish()
    no_io_errors(site, node)
    assert warnings(site) == []


def test_a_stalled_agent_and_force(site):
    site.control(f"grant {MANAGER} 0=a:ro")
    site.login(WEB).disks()
    agent = Agent(site, "web", start_manager(site))
    agent.wait_for("not-needed")
    site.run("kill", f"-{signal.SIGSTOP}", agent.process.pid())
    assert f"{WEB} has an agent that does not answer" in site.cli(ENABLE, status=5).err
    site.run("kill", f"-{signal.SIGCONT}", agent.process.pid())
    assert "has no rule at its manager" in site.cli(f"{ENABLE} --force --yes").err
    agent.wait_for("refused")
    assert warnings(site) == [f"for a, {WEB} has no rule at its manager, or is refused by it"]


@pytest.mark.parametrize("occasion", ["enable", "login"])
def test_an_old_refusal_does_not_outlast_a_new_rule(site, occasion):
    site.control(f"grant {MANAGER} 0=a:ro")
    login = site.login(WEB)
    node = login.disks()[0]
    manager = start_manager(site)
    agent = Agent(site, "web", manager)
    site.cli(f"{ENABLE} --force --yes")
    agent.wait_for("refused")
    manager.set_policy(rule("web", "a"))
    manager.run("reload")
    if occasion == "enable":
        site.cli("cbcs disable main a --yes")
        assert "are ready" in site.cli(ENABLE).err
    else:
        login.logout()
        node = site.login(WEB).disks()[0]
    assert site.run("dd", f"if={node}", "count=1", "iflag=direct").data[:2] == b"a\0"


def test_a_unit_of_the_configuration_goes_by_its_name_there(site):
    site.control(f"grant {MANAGER} 0=a:ro")
    manager = Manager(site, units="")
    manager.target["units"] = [{"name": "pages", "lun": 0}]
    manager.configure()
    manager.set_policy(rule("web", "pages"))
    manager.start(wait=False).process.wait_for("not under CbCS")
    site.login(WEB).disks()
    agent = Agent(site, "web", manager)
    agent.wait_for("not-needed")
    assert lacks(site, 0) == []
    agent.wait_for()


def test_by_hand_nothing_is_asked_for(site):
    site.host(WEB).settle()
    assert lacks(site, 0) == []


def test_by_hand_beside_a_manager_it_only_warns(site):
    site.control(f"grant {MANAGER} 0=a:ro")
    start_manager(site)
    site.host(WEB).settle()
    assert set(lacks(site, 0)) == {f"for a, {WEB} has no agent, and no credential"}


def test_an_agent_in_trouble_is_not_taken_for_an_old_one(site, managed):
    """It has lost the unit at which it attaches credentials, and can't scan for it."""
    site.control(f"grant {WEB} 1=b; grant {MANAGER} 1=b:ro")
    managed.set_policy(rule("web", "a b"))
    managed.run("reload")
    host = site.login(WEB, scans=False).scsi_host()
    agent = Agent(site, "web", managed, prefix=("unshare", "-m"))
    agent.wait_for()
    site.run("nsenter", "-m", "-t", agent.process.pid(), "mount", "--bind", "/dev/null",
             f"/sys/class/scsi_host/{host}/scan")
    site.system.write(f"/sys/class/scsi_device/{host[4:]}:0:0:{cbcs.W_SECURITY}/device/delete", "1")
    managed.run("revoke store/a")
    agent.process.wait_for("has no /dev/sgN")
    assert f"for b, {WEB} has an agent that is in trouble" in \
        site.cli("cbcs enable main b --yes", status=5).err


def test_only_a_host_that_has_the_disk_is_asked(site):
    hosts = [site.host(name).settle() for name in (WEB, DB)]
    site.system.write(f"{MAIN}/rehearse", f"naa.{site.naa('a').hex()}")
    (_, question), (refusal, _) = (host.send(0, scsi.access_in(0x1D), length=296) for host in hosts)
    assert (question[24:40], question[40:], refusal) == \
        (site.naa("a"), b"a".ljust(256, b"\0"), "05/24/00")
    assert [hosts[0].access_out(0x1B, question[:8] + bytes([answer]) + bytes(7))
            for answer in (0, 3, 12, 7)] == [scsi.BAD_LIST] * 3 + ["good"]


@pytest.fixture
def managed(site):
    site.sh(f"echo ',1M' | sfdisk -q {site.lio.disk_path('a')}")
    site.control(f"grant {MANAGER} 0=a:ro; protect a")
    return start_manager(site, rule("web", "a"))


def scan(site, host, lun):
    site.background("bash", "-c", f"echo - - {lun} >/sys/class/scsi_host/host{host}/scan")


def log_in_before_the_agent(site, manager, lun, first=None):
    """Returns when Linux is waiting for its first READ of LUN 0."""
    agent = Agent(site, "web", manager, targets=None)
    site.check_kernel()
    site.run("kill", f"-{signal.SIGSTOP}", agent.process.pid())
    host = site.login(WEB, scans=False).scsi_host().removeprefix("host")
    if first:
        scan(site, host, first)
        site.wait_until(f"test -d /sys/class/scsi_device/{host}:0:0:{first}/device/block")
    scan(site, host, lun)
    site.wait_until(f"grep -qx 1 /sys/class/scsi_device/{host}:0:0:0/device/block/*/../../"
                    "device_busy")
    return agent, host


def let_it_work(site, agent):
    site.run("kill", f"-{signal.SIGCONT}", agent.process.pid())
    node = agent.wait_for()[0]["node"]
    site.wait_until(f"test -b {node}1")
    return node


@pytest.mark.parametrize("other", [None, 1])
def test_a_first_login_logs_no_error(site, managed, other):
    """The agent comes last. With a single disk, it can't even scan."""
    site.control(f"grant {WEB} 0=a {f'{other}=b' if other else ''}")
    agent, host = log_in_before_the_agent(site, managed, "-", first=other)
    no_io_errors(site, let_it_work(site, agent))
    assert list(cbcs.reasons(site)) == ["grace"]
    site.wait_until(f"test -e /sys/class/scsi_device/{host}:0:0:{cbcs.W_SECURITY}")


def test_a_first_read_that_overtakes_the_scan_costs_no_disk(site, managed):
    """To add an adapter's second LUN, Linux keeps the agent out until the first one is idle."""
    site.control(f"grant {WEB} 0=a 1=b")
    agent, host = log_in_before_the_agent(site, managed, 0)
    scan(site, host, 1)
    site.wait_until("grep -qs blk_mq_freeze_queue /proc/*/stack")
    node = let_it_work(site, agent)
    assert site.run("dd", f"if={node}", "count=1", "iflag=direct").data[510:] == b"\x55\xaa"
    assert set(cbcs.reasons(site)) - {"grace"} == {"no-credential"}


@pytest.mark.module
def test_a_first_read_waits_for_the_agent_or_is_refused(site, managed):
    site.control(f"grant {DB} 0=a")
    waiting, other = site.host(WEB).settle(), site.host(WEB, isid=2).settle()
    lonely = site.host(DB).settle()
    for host in (waiting, lonely):
        host.start(0, scsi.read(0), length=512)
        host.ping()
    assert other.access_out(0x18, bytes.fromhex("01 00 001e")) == "good"
    assert [host.finish()[0] for host in (waiting, lonely)] == [scsi.NOT_READY, cbcs.DENIED]


def test_an_adapter_that_cannot_reach_the_well_known_units(site, managed):
    """Such a driver answers the scan with EINVAL, as a host's state file does."""
    site.control(f"grant {WEB} 1=b; grant {MANAGER} 1=b:ro; protect b")
    managed.set_policy(rule("web", "a b"))
    managed.run("reload")
    login = site.login(WEB, scans=False)
    narrow = f"mount --bind /sys/class/scsi_host/{login.scsi_host()}/{{state,scan}};"
    agent = Agent(site, "web", managed, targets=None,
                  prefix=("unshare", "-m", "bash", "-ec", f'{narrow} exec "$@"', "-"))
    assert "can't address the well known logical units" in \
        agent.run("status", "--check", status=1).err
    login.scan()
    first = agent.wait_for(count=2)[0]
    managed.run("revoke store/a store/b")
    for disk in agent.wait_for(count=2, other_than=first["audit"]):
        site.run("dd", f"if={disk['node']}", "of=/dev/null", "count=1", "iflag=direct")
    assert sorted(login.devices()) == [0, 1]
    agent.run("status", "--check")

    site.control(f"grant {WEB} 9=c; grant {MANAGER} 2=c:ro; protect c")
    assert [disk["lun"] for disk in agent.wait_for("out-of-reach", has_node=False)] == [9]
    assert ":9: the adapter's driver can't address" in agent.run("status", "--check", status=1).err


def test_idle_paths_take_turns_and_all_are_mended(site, managed):
    site.control(f"grant {DB} 0=b")
    login = site.login(WEB, scans=False)
    for _ in range(3):
        site.run("iscsiadm", "-m", "session", "-r", login.name().removeprefix("session"),
                 "-o", "new")
    agent = Agent(site, "web", managed)
    before = agent.wait_for(count=4)[0]
    host, other = site.host(WEB, isid=9).settle(), site.host(DB).settle()

    def watch(asker):
        report = asker.data(0, scsi.access_in(0x1C), 24)
        return report[:8], int.from_bytes(report[8:16], "big")

    identifier, stamp = watch(host)
    assert watch(host) == (identifier, stamp)
    managed.run("revoke store/a")
    agent.wait_for(count=4, other_than=before["audit"])
    assert watch(host)[0] == identifier and watch(host)[1] > stamp
    stamp = watch(other)[1]
    site.control(f"grant {DB} 1=c")
    assert watch(other)[1] > stamp
    login.logout()
    agent.process.wait_for("the path is gone")
