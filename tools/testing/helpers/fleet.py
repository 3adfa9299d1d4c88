"""A security manager and agents around the target, and a file system under load."""

import json
import re
import signal
import struct

import cbcs
import scsi
from lab import DB, STORE, URL
from scsi import ID_1

HOME = "/run/home"
MANAGER = "iqn.2026-01.org.example:manager"
CONFIG, POLICY, STORE_DIRECTORY = f"{HOME}/manager.json", f"{HOME}/policy.json", f"{HOME}/state"
AUTHORITY = f"{STORE_DIRECTORY}/authority.pem"
FAKETIME = "/usr/lib/x86_64-linux-gnu/faketime/libfaketimeMT.so.1"
SECOND = "iqn.2026-01.org.example:second"
THIRD = "iqn.2026-01.org.example:third"
PORTS = {STORE: 3260, SECOND: 3261, THIRD: 3262}


def export(lab, *targets):
    """Disk a takes 40 ms for a write, so that its queue fills without keeping the guest busy."""
    lab.lio.add_block("a", 32, 40, serial="aaaa")
    for target in targets:
        port = f"iscsi/{target}/1"
        lab.lio.add_iscsi_port(port, PORTS[target], enabled=False)
        lab.lio.add_lun(port, 0, "a")
        lab.lio.set_port(port, {"enable": 1})


def guard(lab, *targets):
    """web has the disk by its AccessID, and db by its name."""
    lab.cli("create main", *(f"--port=iscsi/{target}/1" for target in targets))
    lab.control(f"grant accessid.{ID_1.hex()} 5=a; grant {DB} 0=a; grant {MANAGER} 0=a:ro")
    lab.control(f"protect a; set-master-key a {cbcs.MASTER.hex()}")


def no_io_errors(lab, node):
    """A refusal is logged as a "critical target error"."""
    said = lab.system.new_kernel_messages()
    assert not re.search(rf"error, dev {node.removeprefix('/dev/')},|EXT4-fs error|WARNING:",
                         said), said


def receive_credential(naa, length=252):
    return struct.pack(">B6xBHHBB16s", 0x7F, 22, 0x1800, length, 3, 16, naa)


def rule(clients, units, allow="read write", lifetime="1h"):
    return {"clients": clients.split(), "units": [f"store/{unit}" for unit in units.split()],
            "allow": allow.split(), "lifetime": lifetime}


class Manager:
    def __init__(self, lab, *rules, units="a", other_targets=(), **settings):
        """With no units, it has the coordinator's master key, and finds them."""
        self.lab, self.process = lab, None
        self.tls = lab.machine.module("guest.tls")
        lab.secret_file("master", cbcs.MASTER)
        self.target = {"name": "store", "url": URL, "initiator": MANAGER, "units": [
            {"name": name, "lun": "abc".index(name), "master_key_file": "master"}
            for name in units]}
        if not units:
            self.target["master_key_file"] = "master"
        self.settings = {"state_directory": "state", "policy": "policy.json", **settings,
                         "targets": [*other_targets, self.target]}
        self.configure()
        self.set_policy(*rules)
        self.run("init")

    def configure(self):
        self.lab.write_json(CONFIG, self.settings)

    def set_policy(self, *rules):
        self.lab.write_json(POLICY, {"rules": rules})

    def run(self, line, **options):
        return self.lab.run("lunguard-manager", "--config", CONFIG, *line.split(), **options)

    def certificate(self, name, options=""):
        if not self.lab.exists(path := f"{HOME}/{name}.pem"):
            self.run(f"issue {name} {path} {options}")
        return path

    def start(self, *wrapper, wait=True):
        self.process = self.lab.background(*wrapper, "lunguard-manager", "--config", CONFIG,
                                           "serve")
        self.process.wait_for("ready")
        if wait:
            last = [f"/{unit['name']}" for unit in self.target["units"]][-1:]
            self.process.wait_for(f"store{''.join(last)}: all is well")
        return self

    def stop(self, number=signal.SIGTERM):
        return self.process.finish(number)

    def report(self):
        return json.loads(self.run("status --json").out)

    def status(self, name="store/a"):
        return next(holder for holder in self.report()["holders"] if holder["name"] == name)

    def ask(self, client, naa):
        """The capability and its key, or the refusal."""
        outcome, data = self.tls.ask(self.certificate(client), AUTHORITY, receive_credential(naa))
        if outcome != "good":
            return outcome
        assert data[:6] + data[64:68] == bytes.fromhex("1000 0060 003a 00000020")
        return data[6:64], data[68:]

    def obtain(self, client, naa):
        """Like the agent, it asks again if the manager is in the middle of a change of keys."""
        for _ in range(100):
            if (issued := self.ask(client, naa)) != scsi.NOT_READY:
                break
        return issued


def present(client, issued):
    capability, key = issued
    return capability + cbcs.mac(cbcs.SHA512, key, client.token).ljust(64, b"\0")


class Agent:
    """The agent of the host that logs in to @targets. The guest's other sessions are not its."""

    def __init__(self, lab, name, manager=None, access_id=None, targets=(STORE,), prefix=(),
                 **settings):
        self.lab, self.prefix = lab, prefix
        if manager:
            settings = {"manager": settings.pop("addresses", None)
                        or manager.settings.get("listen", "localhost"),
                        "certificate": manager.certificate(name), **settings}
        if access_id:
            settings["access_id_file"] = lab.secret_file(f"{name}.id", access_id)
        if targets is not None:
            settings["targets"] = targets
        self.config = lab.write_json(f"{HOME}/{name}.json",
                                     {"runtime_directory": f"{name}.run", **settings})
        self.start()

    def start(self):
        self.process = self.lab.background(*self.prefix, "lunguard-agent", "--config", self.config,
                                           "serve")
        self.process.wait_for("ready")

    def run(self, *words, **options):
        return self.lab.run("lunguard-agent", "--config", self.config, *words, **options)

    def status(self):
        return json.loads(self.run("status", "--json").out)["agent"]

    def disks(self):
        return [disk for path in self.status()["paths"] for disk in path["disks"]]

    def wait_for(self, credential="attached", count=1, other_than=None, has_node=True):
        """The disks, once that many have a node and such a credential."""
        for _ in range(150):
            disks = [disk for disk in self.disks() if disk["credential"] == credential
                     and bool(disk["node"]) == has_node
                     and (not other_than or disk["audit"] != other_than)]
            if len(disks) >= count:
                return disks
            self.lab.machine.module("time").sleep(0.5)
        raise TimeoutError(f"{self.status()}\n{self.process.output()}")


class Load:
    """fio, writing and verifying with more in flight than the session holds."""

    def __init__(self, lab, node, name, blocks="", rate=0):
        self.lab, self.node, self.directory = lab, node, f"{HOME}/{name}.mount"
        self.rate = rate
        self.report, self.file = f"{HOME}/{name}.fio", f"{self.directory}/file"
        lab.sh(f"mkfs.ext4 -q -F -b 4096 -E nodiscard {node} {blocks}; mkdir {self.directory};"
               f"mount -o errors=remount-ro,commit=1 {node} {self.directory}")
        self.stat = f"/sys/class/block/{node.removeprefix('/dev/')}/stat"
        self.read_before = lab.system.sectors(self.stat, "read")
        self.process = lab.background(
            "fio", "--name=load", f"--filename={self.file}", "--size=4M", "--bs=8k", "--thread",
            "--rw=randwrite", "--direct=1", "--ioengine=libaio", "--iodepth=128", "--loops=1000000",
            "--verify=crc32c", "--verify_fatal=1", "--verify_state_save=0", "--overwrite=1",
            *[f"--rate_iops=,{rate}"] * bool(rate),
            "--clocksource=clock_gettime", "--output-format=json", f"--output={self.report}")

    def wait_for(self, direction, goal):
        self.lab.system.wait_for_sectors(self.stat, direction, goal, self.process.pid())
        assert self.process.status() is None, self.process.output()

    def goes_on(self):
        """Wait for more writes than were in flight."""
        self.wait_for("written", self.lab.system.sectors(self.stat, "written")
                      + 16 * (self.rate or 2 * 128))

    def finish(self):
        self.goes_on()
        # fio has verified the whole file, even if others have read half as much.
        self.wait_for("read", self.read_before + 8192 + 4096)
        said = self.process.finish(signal.SIGINT)[1]
        text = self.lab.read(self.report)
        job, = json.loads(text[text.index("{"):])["jobs"]
        assert job["error"] == 0 and not re.search("error|bad|verify", said), said
        assert job["read"]["total_ios"] >= 512 and (self.rate or job["iodepth_level"][">=64"] > 50)
        self.lab.sh(f"touch {self.file}; umount {self.directory}; e2fsck -fn {self.node}")
