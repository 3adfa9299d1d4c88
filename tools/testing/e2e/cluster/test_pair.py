"""A failover pair, from the guide, under a host that verifies what it writes."""

import re
import statistics
from collections import defaultdict
from contextlib import closing

import pytest

from fleet import Load, no_io_errors
from guest.system import wait_for
from lab import DB, STORE, STRANGER, Lab
from manual import follow, text_of
from pair import ADDRESS, NAMES, NETWORK, Pair
from rig.image import ROOT, TESTING
from rig.machine import Machine
from scsi import KEY

pytestmark = pytest.mark.stock
MANAGER = "lunguard-manager --config /srv/store/manager/manager.json"
REVOKED = "iqn.2026-01.org.example:revoked"
# On the standby each command fails. What succeeds is told to the host, which outlives a cut.
CHURN = f"""
tell() {{ echo "$*" >/dev/udp/{NETWORK}.3/9999; }}
for ((n = 0; ; n++)); do
    sleep 4
    name=iqn.2026-01.org.example:$0-$n
    lunguard grant --host $name-kept --lun 0=orders || continue
    tell kept $name-kept
    lunguard grant --host $name-gone --lun 0=orders && lunguard revoke --host $name-gone &&
        tell gone $name-gone
    ((n % 8 == 1)) && {MANAGER} rotate store && tell rotated
    ((n % 8 == 5)) && {MANAGER} revoke store && tell retagged
done"""
KINDS = {"kept", "gone", "rotated", "retagged"}


class Story:
    def __init__(self, pair):
        self.pair, self.host, self.active, self.boots = pair, pair.host, "node1", 0
        self.agent_times, self.is_churning = defaultdict(list), False
        self.witness = self.host.machine.module("guest.cluster").Witness()
        self.host.multipath.start((ROOT / "tools/examples/multipath.conf").read_text())
        self.host.open_iscsi.start(pings=3)
        path = self.host.login(DB, address=ADDRESS).disks()[0]
        wwid = self.host.read(f"/sys/class/block/{path[5:]}/device/wwid").strip()
        link = self.host.multipath.wait_for_map(f"3{wwid[4:]}", 1)
        self.disk = self.host.run("realpath", link).out.strip()
        self.load = Load(self.host, self.disk, "db", rate=15)
        self.witness.watch(self.load.stat)

    def churn(self, name):
        self.boots, self.is_churning = self.boots + 1, True
        self.pair.nodes[name].background("bash", "-c", CHURN, f"boot{self.boots}")

    def fail_over(self, number):
        """Planned moves and power cuts in turn, two of each so that both nodes get both."""
        is_cut = number % 4 in (1, 2)
        source = self.active
        self.active, = set(NAMES) - {source}
        self.pair.wait_until_both_can_serve(source)
        self.load.goes_on()
        self.witness.take_pause()
        (self.pair.cut if is_cut else self.pair.move)(source, self.active)
        self.load.goes_on()
        pause = self.witness.take_pause()
        print(f"{'cut' if is_cut else 'move'} to {self.active}: {pause:.1f} s", flush=True)
        if self.pair.has_lunguard and not self.is_churning:
            self.time_agents("start", self.active)
            if not is_cut:
                self.time_agents("stop", source)
        if self.is_churning:
            self.check_policy()
        if is_cut:
            self.pair.bring_back(source)
        if is_cut and self.pair.has_lunguard:
            assert self.pair.nodes[source].show()["status"] == "standby"
        if is_cut and self.is_churning:
            self.churn(source)
        return "cut" if is_cut else "move", pause

    def fail_over_and_back(self, count):
        """Two or four, which leave node1 active."""
        pauses = [self.fail_over(number) for number in range(2 if count < 4 else 4)]
        self.pair.wait_until_both_can_serve(self.active)
        return pauses

    def time_agents(self, operation, name):
        for resource, seconds in self.pair.seconds_to(operation, name).items():
            self.agent_times[resource, operation].append(seconds)

    def check_policy(self):
        heard = [line.split() for line in self.witness.heard()]
        node = self.pair.nodes[self.active]
        hosts = {row[0] for row in node.rows("acl")}
        assert {row[1] for row in heard if row[0] == "kept"} <= hosts
        assert not ({row[1] for row in heard if row[0] == "gone"} | {REVOKED}) & hosts
        node.check_kernel()

    def kinds_of_change(self):
        return {line.split()[0] for line in self.witness.heard()}

    def follow_the_guide(self):
        first, second = (self.pair.nodes[name] for name in NAMES)
        self.pair.install_lunguard()

        def take_certificate():
            self.host.system.write("/etc/lunguard/client.pem", first.read("/srv/store/client.pem"))

        def start_agent():
            self.agent = self.host.background("lunguard-agent", "serve")
            self.agent.wait_for("found lunguard")

        follow(first, "failover", others={"node2": second, "db": self.host},
               after={"issue db": take_certificate}, fails={"doctor": 1},  # It has no CHAP.
               instead={"systemctl enable --now lunguard-agent": start_agent})
        # pcs has given it 20 s, which an emulated node can overrun.
        first.sh("pcs resource update manager-address op start timeout=180s stop timeout=180s "
                 "monitor interval=10s timeout=180s")
        first.cli(f"grant --host {REVOKED} --lun 0=orders")
        first.cli(f"revoke --host {REVOKED}")


def test_failovers(image, tmp_path, request):
    count = request.config.getoption("failovers")
    with closing(Pair(image, tmp_path)) as pair:
        pair.set_up()
        story = Story(pair)
        pauses = {"without lunguard": story.fail_over_and_back(count)}
        story.follow_the_guide()
        # For comparison, since the changes and the strangers keep the nodes busy.
        pauses["with lunguard"] = story.fail_over_and_back(count)

        knockers = [pair.host.background("env", f"PYTHONPATH={TESTING}", "python3", "-B", "-m",
                                         "guest.knock", STORE, name, address)
                    for name, address in ((STRANGER, f"{NETWORK}.1"), (STRANGER, f"{NETWORK}.2"),
                                          (REVOKED, ADDRESS))]
        for name in NAMES:
            story.churn(name)
        pauses["amid changes"] = [story.fail_over(number) for number in range(count)]

        # Between a few quick failovers, the rarer ones may not have had their turn.
        wait_for("each kind of change", lambda: story.kinds_of_change() >= KINDS, 240)
        story.load.finish()
        no_io_errors(pair.host, story.disk)
        for knocker in knockers:
            assert set(knocker.output().split()) - {"02/04/01"} == {"closed", "05/25/00"}
        assert story.kinds_of_change() == KINDS
        assert not re.search("refuses a credential", story.agent.output())
        for which, rows in pauses.items():
            for kind in sorted({event for event, _ in rows}):
                times = sorted(pause for event, pause in rows if event == kind)
                print(f"{len(times)} of {kind} {which}: median "
                      f"{statistics.median(times):.1f} s, from {times[0]:.1f} to {times[-1]:.1f}")
        for (resource, operation), times in sorted(story.agent_times.items()):
            print(f"{operation} of {resource}: median {statistics.median(times):.1f} s")
        print(len(story.witness.heard()), "changes were acknowledged")


def test_pacemaker_fences_with_the_manuals_device(image):
    with closing(Machine(image)) as machine:
        lab, cluster = Lab(machine), machine.module("guest.cluster")
        lab.run("ip", "link", "add", "eth0", "type", "dummy")
        cluster.boot("node1", is_alone=True)
        cluster.start_lunguard()
        lab.add_target("a")
        lab.create()
        lab.control(f"grant {DB}1 0=a; grant {DB}2 0=a; set inband 1; set key {KEY.hex()}")
        lab.system.write("/etc/lunguard/admin.key", KEY.hex())
        lab.system.write("/etc/iscsi/initiatorname.iscsi", f"InitiatorName={DB}1\n")
        cluster.start_cluster()
        lab.wait_until("sleep 2; crm_mon -1 | grep -q 'Online: . node1'")
        create, = re.findall(r"pcs stonith create(?:.*\\\n)+.*", text_of("clusters"))
        create = create.replace("192.0.2.1", "127.0.0.1")
        # An emulated node can overrun the 20 s that a start is given.
        lab.sh("crm_attribute --type op_defaults --name timeout --update 180s")
        # A node starts nothing until it has been unfenced, so its own device comes first.
        for host, node, outcome in (("db1", "node1", "fence-db1.*Started"),
                                    ("db2", "db2", "fence-db2.*Started"),
                                    ("db3", "db3", "fence-db3.*start.*error")):
            lab.sh(create.replace("list=db2", f"list={node}").replace("db2", host))
            lab.wait_until(f"sleep 2; crm_mon -1 | grep -q '{outcome}'")
        for action, rows, disk in (("pcs stonith fence db2 --off", 1, "05/20/02"),
                                   ("stonith_admin --unfence db2", 0, "a"),
                                   ("pcs stonith fence db2", 1, "05/20/02")):
            lab.sh(action)
            assert (lab.rows("suspended"), lab.host(f"{DB}2").disk_at(0)) == \
                ([[f"{DB}2", "suspended"]] * rows, disk)
