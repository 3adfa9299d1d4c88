"""Two nodes under Corosync, Pacemaker and DRBD, and a host that is also their switch."""

import socket
import time
from xml.etree import ElementTree

from lab import STORE, Lab
from rig.image import output
from rig.machine import Machine

NETWORK = "198.51.100"
ADDRESS = f"{NETWORK}.10"
NAMES = ("node1", "node2")


def primitive(name, agent, /, monitors=('interval="30s"',), **parameters):
    provider, kind = agent.split(":")
    pairs = "".join(f'<nvpair id="{name}-{key}" name="{key}" value="{value}"/>'
                    for key, value in parameters.items())
    operations = "".join(f'<op id="{name}-monitor{number}" name="monitor" {text}/>'
                         for number, text in enumerate(monitors))
    return (f'<primitive id="{name}" class="ocf" provider="{provider}" type="{kind}">'
            f'<instance_attributes id="{name}-all">{pairs}</instance_attributes>'
            f"<operations>{operations}</operations></primitive>")


DRBD = primitive("drbd", "linbit:drbd", drbd_resource="store", monitors=(
    'interval="59s" role="Promoted"', 'interval="31s" role="Unpromoted"'))
GROUP = "".join((
    primitive("files", "heartbeat:Filesystem", device="/dev/drbd0", directory="/srv/store",
              fstype="ext4"),
    primitive("target", "heartbeat:iSCSITarget", implementation="lio-t", iqn=STORE,
              portals="0.0.0.0:03260"),
    primitive("orders", "heartbeat:iSCSILogicalUnit", implementation="lio-t", target_iqn=STORE,
              lun=0, path="/dev/drbd1"),
    primitive("address", "heartbeat:IPaddr2", ip=ADDRESS, cidr_netmask=24)))
# A node whose QEMU has been killed needs no fencing.
CONFIGURATION = f"""<configuration>
<crm_config><cluster_property_set id="options">
  <nvpair id="fencing" name="stonith-enabled" value="false"/></cluster_property_set></crm_config>
<op_defaults><meta_attributes id="slow">
  <nvpair id="timeout" name="timeout" value="180s"/></meta_attributes></op_defaults>
<rsc_defaults><meta_attributes id="stay">
  <nvpair id="stickiness" name="resource-stickiness" value="100"/></meta_attributes></rsc_defaults>
<resources>
  <clone id="mirror"><meta_attributes id="mirror-meta">
    <nvpair id="promotable" name="promotable" value="true"/>
    <nvpair id="notify" name="notify" value="true"/></meta_attributes>{DRBD}</clone>
  <group id="store">{GROUP}</group>
</resources>
<constraints>
  <rsc_order id="order" first="mirror" first-action="promote" then="store" then-action="start"/>
  <rsc_colocation id="place" rsc="store" with-rsc="mirror" with-rsc-role="Promoted"
    score="INFINITY"/>
  <rsc_location id="where" rsc="store" node="node1" score="INFINITY"/>
</constraints></configuration>"""


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wire(number, ours, theirs):
    return ("-netdev", f"socket,id=n{number},udp=127.0.0.1:{theirs},localaddr=127.0.0.1:{ours}",
            "-device", f"virtio-net-pci,netdev=n{number},mac=52:54:00:00:00:{number:02x},romfile=")


class Pair:
    def __init__(self, image, directory):
        self.image, self.directory, self.nodes = image, directory, {}
        self.wires = {name: (free_port(), free_port()) for name in NAMES}
        self.has_lunguard = False
        self.host = Lab(Machine(image, extra=sum(
            (wire(10 + number, *self.wires[name]) for number, name in enumerate(NAMES)),
            ("-smp", "1"))))

    def close(self):
        for lab in (self.host, *self.nodes.values()):
            lab.machine.close()

    def set_up(self):
        self.host.lio.load()
        self.host.machine.module("guest.cluster").set_up_bridge()
        for name in NAMES:
            output("mkfs.ext4", "-q", self.directory / name, "64M")
            for volume in "01":
                output("truncate", "-s", "40M", self.directory / f"{name}.{volume}")
            self.boot(name).sh("drbdadm create-md store; drbdadm up store")
        first = self.nodes["node1"]
        first.wait_until("(( $(grep -c cs:Connected /proc/drbd) == 2 ))")
        first.sh("drbdadm new-current-uuid --clear-bitmap store/0 store/1; drbdadm primary store;"
                 "mkfs.ext4 -q /dev/drbd0; drbdadm secondary store")
        for lab in self.nodes.values():
            lab.machine.module("guest.cluster").start_cluster()
        first.wait_until("crm_mon -1 | grep -q 'Online: . node1 node2'")
        first.run("cibadmin", "--modify", "--allow-create", "--scope", "configuration",
                  "--xml-pipe", stdin=CONFIGURATION.encode())
        self.wait_for("node1")

    def boot(self, name):
        volumes = (word for volume in "01" for word in (
            "-drive", f"file={self.directory / name}.{volume},format=raw,if=none,id=v{volume},"
            "cache=unsafe", "-device", f"virtio-blk-pci,drive=v{volume},addr=0x1{volume}"))
        lab = self.nodes[name] = Lab(Machine(self.image, self.directory / name, extra=(
            "-smp", "1", *wire(NAMES.index(name), *reversed(self.wires[name])), *volumes)))
        lab.machine.module("guest.cluster").boot(name)
        return lab

    def install_lunguard(self):
        self.has_lunguard = True
        for lab in self.nodes.values():
            lab.machine.module("guest.cluster").start_lunguard()

    def wait_for(self, name):
        """Until the whole group runs there."""
        for _ in range(120):
            status = self.nodes[name].run("crm_mon", "--output-as=xml", "--inactive").out
            members = ElementTree.fromstring(status).findall("resources/group/resource")
            if members and all(row.get("role") == "Started" and row.get("failed") == "false"
                               and row.find("node").get("name") == name for row in members):
                return
            time.sleep(5)
        raise TimeoutError(status)

    def seconds_to(self, operation, name):
        """What each resource's agent took for it, by Pacemaker's record of that node."""
        status = self.nodes[name].run("cibadmin", "--query", "--scope", "status").out
        return {resource.get("id"): int(row.get("exec-time")) / 1000
                for resource in ElementTree.fromstring(status).iterfind(
                    f"node_state[@uname='{name}']//lrm_resource")
                for row in resource.iterfind(f"lrm_rsc_op[@operation='{operation}']")}

    def wait_until_both_can_serve(self, name):
        self.nodes[name].sh("timeout 250 bash -c 'until (( $(grep -c UpToDate/UpToDate /proc/drbd)"
                            " == 2 )); do sleep 1; done'; crm_resource --wait")

    def prefer(self, name):
        self.nodes[name].run("cibadmin", "--modify", "--xml-text",
                             f'<rsc_location id="where" node="{name}"/>')

    def move(self, source, destination):
        self.prefer(destination)
        self.wait_for(destination)

    def cut(self, source, destination):
        self.nodes.pop(source).machine.close()
        self.wait_for(destination)
        self.prefer(destination)

    def bring_back(self, name):
        cluster = self.boot(name).machine.module("guest.cluster")
        if self.has_lunguard:
            cluster.start_lunguard()
        cluster.start_cluster()
