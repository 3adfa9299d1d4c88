"""A host with udevd, multipathd and the agent, and fio verifying, while things stay away."""

import re
import signal

import pytest

import cbcs
from fleet import HOME, PORTS, THIRD, Agent, Load, Manager, export, guard, no_io_errors, rule
from lab import DB, STORE
from rig.image import ROOT

pytestmark = pytest.mark.stock
SNIPPET = (ROOT / "tools/examples/multipath.conf").read_text()
DAY = 86_400_000


class Host:
    def __init__(self, lab, grace="3s"):
        self.lab = lab
        lab.start_helper()
        export(lab, STORE, THIRD)
        guard(lab, STORE, THIRD)
        lab.multipath.start(SNIPPET)
        self.manager = Manager(lab, rule("db", "a")).start()
        self.agent = Agent(lab, "db", self.manager, None, [STORE, THIRD], grace=grace)

    def log_in(self, *targets, **options):
        self.logins = [self.lab.login(DB, target, tcp_port=PORTS[target], **options)
                       for target in targets]

    def start_load(self, paths):
        self.agent.wait_for(count=paths)
        link = self.lab.multipath.wait_for_map(f"3{self.lab.naa('a').hex()}", paths)
        self.lab.multipath.wait_for_states(*["active"] * paths)
        self.node = self.lab.run("realpath", link).out.strip()
        self.lab.check_kernel()
        self.load = Load(self.lab, self.node, "db")
        self.load.goes_on()

    def finish(self):
        self.load.finish()
        no_io_errors(self.lab, self.node)


def test_a_path_that_logs_in_while_the_agent_is_stopped_is_not_used(lab):
    host = Host(lab)
    host.log_in(STORE)
    host.start_load(1)
    host.agent.process.finish(signal.SIGTERM)
    host.log_in(THIRD)
    lab.multipath.wait_for_states("active", "failed")
    host.load.goes_on()
    host.agent.start()
    lab.multipath.wait_for_states("active", "active")
    host.finish()


def test_io_queues_through_a_long_outage_of_the_manager(lab, clock):
    host = Host(lab)
    host.log_in(STORE, THIRD)
    host.start_load(2)
    host.manager.stop()
    clock(minutes=70)
    lab.multipath.wait_for_states("failed", "failed")
    # A path fails before the agent has noticed, or has tried the manager.
    lab.wait_until(f"lunguard-agent --config {host.agent.config} status --check 2>&1 >/dev/null |"
                   "grep 't connect'")
    assert "can't connect" in host.agent.run("status", "--check", status=1).err
    # Longer than multipath's own setting for LIO would queue.
    lab.run("sleep", "14")
    host.manager.start()
    lab.multipath.wait_for_states("active", "active")
    host.finish()
    assert cbcs.reasons(lab).keys() <= {"path-down", "grace", "no-credential"}


def test_the_very_first_login_logs_no_error_if_scanning_is_left_to_the_agent(lab):
    host = Host(lab)
    host.log_in(STORE, THIRD, scans=False)
    host.agent.wait_for(count=2)
    disk = lab.multipath.wait_for_map(f"3{lab.naa('a').hex()}", 2)
    assert lab.run("dd", f"if={disk}", "count=1", "iflag=direct").data[:2] == b"a\0"
    lab.run("udevadm", "settle")
    assert not re.search("error|WARNING", said := lab.system.new_kernel_messages()), said


def test_a_login_logs_no_error_and_the_managers_no_comes_at_once(lab):
    host = Host(lab, grace="120s")
    host.log_in(STORE)
    host.agent.wait_for()
    lab.open_iscsi.logout_all()
    lab.multipath.wait_for_states()
    lab.check_kernel()

    host.log_in(STORE, THIRD)
    host.agent.wait_for(count=2)
    disk = lab.multipath.wait_for_map(f"3{lab.naa('a').hex()}", 2)
    lab.multipath.wait_for_states("active", "active")
    lab.run("udevadm", "settle")
    assert not re.search("error|WARNING", said := lab.system.new_kernel_messages()), said

    def dd(*words):
        done = lab.run("timeout", "-s9", "60", "dd", "count=1", *words, status=None)
        return done.status, "Remote I/O error" in done.err

    read = (f"if={disk}", "of=/dev/null", "iflag=direct")
    write = ("if=/dev/zero", f"of={disk}", "oflag=direct")
    for rules, outcomes in (([rule("db", "a", "read")], [(0, False), (1, True)]),
                            ([], [(1, True), (1, True)])):
        host.manager.set_policy(*rules)
        host.manager.run("revoke store/a")
        assert [dd(*read), dd(*write)] == outcomes
        assert set(lab.multipath.paths().values()) == {"active"}
    assert lab.text_on("a", 0) == "a"


@pytest.mark.long
def test_three_years(lab, clock):
    """The certificate is of 730 days. In the second year the authority is replaced."""
    host = Host(lab)
    host.log_in(STORE, THIRD)
    host.start_load(2)
    issued = lab.read(f"{HOME}/db.pem")
    for quarter in range(13):
        audit = host.agent.wait_for()[0]["audit"]
        if quarter in (5, 7):
            host.manager.run("replace-authority" + " --finish" * (quarter == 7))
        clock(days=91)
        host.agent.wait_for(count=2, other_than=audit)
        lab.multipath.wait_for_states("active", "active")
        host.load.goes_on()
    host.finish()

    own, authority = host.agent.status()["certificates"]
    assert own["expires"] > cbcs.now(lab) + 480 * DAY and lab.read(f"{HOME}/db.pem") == issued
    assert {(row["kind"], row["digest"]) for row in host.manager.report()["certificates"]
            if row["kind"] != "server"} == {("client", own["digest"]),
                                            ("authority", authority["digest"])}
    host.agent.run("status", "--check")
    lab.wait_until(f"lunguard-manager --config {HOME}/manager.json status --check")
