"""What tests do in the guest, in the words of an administrator and of a host."""

import json
import re
import shlex
import time
from dataclasses import dataclass

import pytest

import scsi

STORE = "iqn.2026-01.org.example:store"
PORT = f"iscsi/{STORE}/1"
URL = f"iscsi://127.0.0.1/{STORE}"
WEB, DB, BACKUP, STRANGER = (f"iqn.2026-01.org.example:{name}"
                             for name in ("web", "db", "backup", "stranger"))
CONFIGFS = "/sys/kernel/config/lunguard"
MAIN = f"{CONFIGFS}/main"
STATE_DIRECTORY = "/var/lib/lunguard"
STATE = f"{STATE_DIRECTORY}/main.state"
SG_OUTPUT = "/run/home/sg_raw.out"
# Machine check, bad page, oops, warning, soft lockup.
BAD_TAINTS = 1 << 4 | 1 << 5 | 1 << 7 | 1 << 9 | 1 << 14


@dataclass
class Result:
    status: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()


class Host:
    """A session of the bare initiator."""

    def __init__(self, session):
        self.session = session

    def __getattr__(self, name):
        return getattr(self.session, name)

    def send(self, lun, cdb, out=b"", length=0):
        """Like any real initiator, it tries again after a unit attention."""
        for _ in range(6):
            outcome, data = self.session.command(lun, cdb, out, length)
            if not outcome.startswith("06/"):
                break
        return outcome, data

    def status(self, lun, cdb, out=b"", length=0):
        return self.send(lun, cdb, out, length)[0]

    def data(self, lun, cdb, length):
        outcome, data = self.send(lun, cdb, length=length)
        assert outcome == "good"
        return data

    def ready(self, lun):
        """One TEST UNIT READY, whose unit attention is not hidden."""
        return self.session.command(lun, scsi.TEST_UNIT_READY)[0]

    def disk_at(self, lun):
        """The text in the first block, which starts as the disk's name; or the refusal."""
        outcome, data = self.send(lun, scsi.read(0), length=512)
        return data.rstrip(b"\0").decode() if outcome == "good" else outcome

    def write(self, lun, text, block=1):
        return self.status(lun, scsi.write(block), text.encode().ljust(512, b"\0"))

    def luns(self, select=0, lun=0):
        data = self.data(lun, scsi.report_luns(select), 4096)
        assert int.from_bytes(data[:4], "big") == len(data) - 8
        return [int.from_bytes(data[at:at + 2], "big") for at in range(8, len(data), 8)]

    def settle(self):
        """Take every unit attention that is waiting."""
        for lun in self.luns():
            self.send(lun, scsi.TEST_UNIT_READY)
        return self

    def access_out(self, action, data=b"", lun=0):
        return self.status(lun, scsi.access_out(action, len(data)), data)

    def access_in(self, action, field=scsi.KEY, lun=0):
        return self.send(lun, scsi.access_in(action, field), length=65535)

    def manage_acl(self, *pages, **header):
        if "generation" not in header:
            header["generation"] = self.generation(header.get("key", scsi.KEY))
        return self.access_out(scsi.MANAGE_ACL, scsi.manage_acl(*pages, **header))

    def generation(self, key=scsi.KEY):
        return int.from_bytes(self.data(0, scsi.access_in(scsi.REPORT_ACL, key, 8), 8)[4:], "big")

    def enroll(self, access_id):
        return self.access_out(scsi.ENROLL, access_id + bytes(8))

    def token(self, lun):
        outcome, data = self.access_in(scsi.REQUEST_TOKEN, scsi.lun(lun))
        return data if outcome == "good" else outcome

    def assign(self, token, lun):
        return self.access_out(scsi.ASSIGN, token + scsi.lun(lun))

    def log(self, portion, key=scsi.KEY):
        return self.data(0, scsi.report_log(portion, key), 65535)


class Lab:
    def __init__(self, machine):
        self.machine = machine
        self.system = machine.module("guest.system")
        self.lio = machine.module("guest.lio")
        self.open_iscsi = machine.module("guest.open_iscsi")
        self.logins = machine.module("guest.logins")
        self.rdma = machine.module("guest.rdma")
        self.fcoe = machine.module("guest.fcoe")
        self.multipath = machine.module("guest.multipath")
        self.vhost = machine.module("guest.vhost")
        self.os = machine.module("os")

    def run(self, *command, stdin=b"", user=None, status=0):
        result = Result(*self.system.run([str(word) for word in command], stdin, user))
        assert status is None or result.status == status, f"{command}: {result}"
        return result

    def sh(self, script, **options):
        return self.run("bash", "-euo", "pipefail", "-c", script, **options)

    def cli(self, line, *words, **options):
        return self.run("lunguard", *shlex.split(line), *words, **options)

    def json(self, line, **options):
        return json.loads(self.cli(line, "--json", **options).out)

    def show(self, what="main"):
        coordinator, = self.json(f"show {what}")["coordinators"]
        return coordinator

    def grants(self, what="main"):
        return {host["host"]: {lun["lun"]: (lun["backstore"] or lun["naa"])
                               + (":ro" if lun["access"] == "ro" else "") for lun in host["luns"]}
                for host in self.show(what)["hosts"]}

    def background(self, *command):
        return self.system.Background([str(word) for word in command])

    def read(self, path):
        return self.system.read(path).decode()

    def rows(self, file):
        return [line.split() for line in self.read(f"{MAIN}/{file}").splitlines()]

    def exists(self, path):
        return self.machine.module("os.path").lexists(path)

    def write_json(self, path, value):
        self.system.write(path, json.dumps(value, indent=1))
        return path

    def secret_file(self, name, secret):
        self.system.write(f"/run/home/{name}", secret.hex() + "\n")
        return f"/run/home/{name}"

    def wait_until(self, script):
        self.run("timeout", "90", "bash", "-c", f"until {script}; do sleep 0.1; done")

    def set_clock(self):
        """To ours, since an earlier test may have stepped it."""
        self.machine.module("time").clock_settime(time.CLOCK_REALTIME, time.time())

    def load_module(self):
        if not self.exists(CONFIGFS):
            self.run("modprobe", "lunguard")

    def load_scsi_debug(self, *parameters):
        if self.machine.image.is_arm64:
            pytest.skip("Debian's arm64 kernel has no scsi_debug")
        self.run("modprobe", "scsi_debug", *parameters)

    def has_scsi_debug(self):
        return self.exists("/sys/module/scsi_debug")

    def add_target(self, *disks, port=PORT, tcp_port=3260, demo_mode=True, mebibytes=4):
        self.lio.add_iscsi_port(port, tcp_port, demo_mode)
        for lun, name in enumerate(disks):
            self.lio.add_disk(name, mebibytes)
            self.lio.add_lun(port, lun, name)

    def add_target_with_targetcli(self, *more, size="4M"):
        """Disks a and b at LUNs 0 and 1 of a port in demo mode."""
        self.run("targetcli", stdin="\n".join([
            *(f"/backstores/fileio create {name} /run/disks/{name} {size}" for name in "ab"),
            f"/iscsi create {STORE}", f"cd /iscsi/{STORE}/tpg1",
            "set attribute generate_node_acls=1 demo_mode_write_protect=0",
            *(f"luns/ create /backstores/fileio/{name}" for name in "ab"), *more, "exit"]).encode())

    def create(self, port=PORT):
        self.os.mkdir(MAIN)
        self.control(f"set durable 0; add-port {port}")

    def control(self, statements):
        self.system.write(f"{MAIN}/control", statements)

    def start_helper(self, *options):
        helper = self.background("lunguardd", *options)
        helper.wait_for("ready")
        return helper

    def stop_everything(self):
        """Leave an empty target and an empty module, and the files as they are now."""
        self.system.stop_background()
        self.machine.module("guest.iscsi").close_all()
        self.lio.clear()
        self.start_helper("--state-dir", "/run/home/elsewhere")
        self.lio.destroy_coordinators()
        self.system.stop_background()

    def wait_for_state_file(self):
        """A change is acknowledged once it is sealed, a moment before its file is renamed."""
        self.wait_until(f"! test -e {STATE}.new")

    def naa(self, name):
        return next(bytes.fromhex(row[1][4:]) for row in self.rows("units")
                    if row[2].partition("/")[2] == name)

    def text_on(self, name, block=1):
        return self.lio.read_disk(name, block).rstrip(b"\0").decode()

    def host(self, name, target=STORE, **options):
        return Host(self.machine.module("guest.iscsi").Session(name, target, **options))

    def chap_host(self, name, chap=(), target=STORE, **options):
        return Host(self.logins.Login(name, target, chap, **options))

    def attempt(self, name, chap=(), target=STORE, **options):
        """Returns "in", or the status with which the login is refused."""
        return self.logins.attempt(name, target, chap=chap, **options)

    def chap_file(self, name, chap):
        self.system.write(f"/run/home/{name}", "".join(f"{word}\n" for word in chap))
        return f"/run/home/{name}"

    def refused_logins(self):
        return {reason: int(count) for reason, count, _ in self.rows("login_refusals")
                if count != "0"}

    def be_patient_with(self, name):
        """It may take a minute to send its data, in place of 3 s, and need answer no ping."""
        self.lio.set_port(PORT, {f"acls/{name}/attrib/dataout_timeout": 60,
                                 f"acls/{name}/attrib/nopin_timeout": 0})

    def slow_host(self, name, **options):
        self.lio.add_acl(PORT, name, {0: 0, 1: 1, 2: 2})
        self.be_patient_with(name)
        return self.host(name, **options)

    def login(self, name, target=STORE, **options):
        return self.open_iscsi.Login(name, target, **options)

    def loop(self, wwn, initiator):
        """A tcm_loop port under "main" with the target's three disks, and its host."""
        port = f"loopback/{wwn}/1"
        address = self.lio.add_loop_port(port, initiator)
        for lun, name in enumerate("abc"):
            self.lio.add_lun(port, lun, name)
        self.control(f"add-port {port}")
        return self.open_iscsi.Initiator(address)

    def sg_raw(self, device, cdb, out="", length=0):
        """cdb and out are hex. Returns the sense code or "good", and the data in hex."""
        data = bytes.fromhex(out)
        options = ["-s", len(data)] if data else ["-r", length, "-o", SG_OUTPUT] if length else []
        for _ in range(6):
            result = self.run("sg_raw", "-v", "-v", *options, device,
                              *bytes.fromhex(cdb).hex(" ").split(), stdin=data, status=None)
            if not result.status:
                return "good", self.system.read(SG_OUTPUT).hex() if length else ""
            raw = re.search(r"Raw sense data.*\n((?:\s+[0-9a-f]{2})+)", result.err)
            assert raw, result
            sense = bytes.fromhex(raw[1])
            if sense[2] & 15 != 6:
                break
        return f"{sense[2] & 15:02x}/{sense[12]:02x}/{sense[13]:02x}", sense.hex()

    def check_kernel(self):
        assert not (complaints := self.machine.complaints()), complaints
        assert not int(self.read("/proc/sys/kernel/tainted")) & BAD_TAINTS

    def clean_up(self):
        self.lio.unstall()
        self.system.stop_background("tcmu-runner")
        self.system.unmount_scratch()
        self.multipath.remove_maps()
        self.lio.remove_mapped_devices("multipath")
        self.machine.module("guest.iscsi").close_all()
        self.open_iscsi.logout_all()
        self.rdma.srp_logout()
        self.fcoe.logout()
        self.vhost.close_all()
        self.multipath.forget()
        self.lio.clear()
        # On the newest kernel, scsi_debug now and then crashes while it unloads.
        if self.has_scsi_debug() and self.machine.image.name != "newest":
            self.wait_until("rmmod scsi_debug")
        self.lio.remove_mapped_devices()
        self.lio.leave_cluster()
        self.lio.empty(STATE_DIRECTORY)
        if any(self.read(f"{CONFIGFS}/{name}/durable") == "1\n"
               for name in self.lio.coordinators()):
            self.start_helper()
        self.lio.destroy_coordinators()
        self.system.stop_background()
        # A helper that is killed just after a destroy leaves that sealed, for the next to finish.
        self.lio.empty(STATE_DIRECTORY)
        self.lio.empty("/run/home")
        self.lio.empty("/var/lib/lunguard-agent")
        self.check_kernel()

    def check_at_end(self):
        if self.machine.image.is_debug:
            # While the module is loaded, so that a leak's trace has our symbols; then after.
            assert not (leaks := self.system.find_leaks()), leaks
        if self.exists(CONFIGFS):
            self.run("rmmod", "lunguard")
        if self.machine.image.is_debug:
            assert not (leaks := self.system.find_leaks()), leaks
            assert re.search(r"debug_locks:\s+1", self.read("/proc/lockdep_stats"))
        self.check_kernel()
