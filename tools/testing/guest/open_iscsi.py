"""Hosts that are the kernel's own initiators: open-iscsi's sessions and tcm_loop's."""

import glob
import mmap
import os
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from .system import check, run, wait_for, write

SESSIONS = Path("/sys/class/iscsi_session")
daemon: "subprocess.Popen[bytes] | None" = None


def start(pings: int = 0, name: str = "iqn.2026-01.org.example:guest") -> None:
    global daemon
    if not daemon:
        write("/etc/iscsi/initiatorname.iscsi", f"InitiatorName={name}\n")
        write("/etc/iscsi/iscsid.conf", "node.session.timeo.replacement_timeout = 60\n"
                                        f"node.conn[0].timeo.noop_out_interval = {pings}\n"
                                        "node.session.scan = manual\n")
        daemon = subprocess.Popen(["iscsid", "-f"], stderr=subprocess.DEVNULL)
        wait_for("iscsid", lambda: "ISCSIADM_ABSTRACT" in Path("/proc/net/unix").read_text())


def keep_awake() -> None:
    """Power management that runs while a session is removed makes the kernel's initiator warn."""
    for control in glob.glob("/sys/bus/scsi/devices/[ht]*/power/control"):
        with suppress(OSError):
            write(control, "on")


class Initiator:
    """The devices at a SCSI address without its LUN."""

    def __init__(self, address: str) -> None:
        self.address = address

    def scan(self, lun: int | str = "-") -> dict[int, str]:
        _, channel, target = self.address.split(":")
        write(f"/sys/class/scsi_host/{self.scsi_host()}/scan", f"{channel} {target} {lun}")
        return self.disks()

    def scsi_host(self) -> str:
        return f"host{self.address.partition(':')[0]}"

    def devices(self) -> dict[int, Path]:
        return {int(path.rpartition(":")[2]): Path(path) / "device"
                for path in glob.glob(f"/sys/class/scsi_device/{self.address}:*")}

    def node(self, lun: int, kind: str) -> str:
        def ready() -> str:
            names = glob.glob(f"{self.devices()[lun]}/{kind}/*")
            node = f"/dev/{os.path.basename(names[0])}" if names else ""
            try:
                os.close(os.open(node, os.O_RDONLY | os.O_NONBLOCK))
            except OSError:
                return ""
            return node
        return wait_for(f"a device for LUN {lun}", ready)

    def disks(self) -> dict[int, str]:
        return {lun: self.node(lun, "block") for lun, path in self.devices().items()
                if (path / "type").read_text() == "0\n"}

    def luns(self) -> list[int]:
        return sorted(self.devices())

    def sg(self, lun: int) -> str:
        if lun not in self.devices():
            self.scan(lun)
        return self.node(lun, "scsi_generic")

    def forget(self, lun: int) -> None:
        write(self.devices()[lun] / "delete", "1")


class Login(Initiator):
    def __init__(self, host: str, target: str, tcp_port: int = 3260, address: str = "127.0.0.1",
                 transport: str = "tcp", chap: tuple[str, str] | None = None,
                 scans: bool = True) -> None:
        start()
        before = set(os.listdir(SESSIONS))
        iface = host.rpartition(":")[2]
        # Debian 12 keeps these in the first place, and Debian 13 in the second.
        for directory in ("/etc/iscsi/ifaces", "/var/lib/iscsi/ifaces"):
            os.makedirs(directory, exist_ok=True)
            write(f"{directory}/{iface}", f"iface.iscsi_ifacename = {iface}\n"
                  f"iface.transport_name = {transport}\niface.initiatorname = {host}\n")
        node = ["iscsiadm", "-m", "node", "-T", target, "-p", f"{address}:{tcp_port}", "-I", iface]
        check(*node, "-o", "new")
        secrets = ("CHAP", *chap) if chap else ()
        for name, value in zip(("authmethod", "username", "password"), secrets):
            check(*node, "-o", "update", "-n", f"node.session.auth.{name}", "-v", value)
        check(*node, "--login")
        self.session, = set(os.listdir(SESSIONS)) - before
        scsi_host = (SESSIONS / self.session / "device").resolve().parent.name
        super().__init__(f"{scsi_host.removeprefix('host')}:0:0")
        if scans:
            self.scan()

    def name(self) -> str:
        return self.session

    def isid(self) -> int:
        """open-iscsi's prefix, then the number of the session."""
        return 0x00023D << 24 | int(self.session.removeprefix("session"))

    def logout(self) -> None:
        keep_awake()
        check("iscsiadm", "-m", "session", "-r", self.session.removeprefix("session"), "--logout")


class Writer:
    """Writes a rising number to block 1 of a disk, until it is stopped or a write fails."""

    def __init__(self, node: str) -> None:
        self.count, self.stopped = 0, False
        self.error: OSError | None = None
        self.thread = threading.Thread(target=self.run, args=(node,), daemon=True)
        self.thread.start()
        self.wait_for_more()

    def run(self, node: str) -> None:
        block = mmap.mmap(-1, 512)
        with open(os.open(node, os.O_WRONLY | os.O_DIRECT), "wb") as disk:
            try:
                while not self.stopped:
                    block[:] = str(self.count + 1).encode().ljust(512, b"\0")
                    os.pwrite(disk.fileno(), block, 512)
                    self.count += 1
            except OSError as error:
                self.error = error

    def wait_for_more(self) -> None:
        goal = self.count + 3
        wait_for("more writes", lambda: self.count >= goal or self.error)
        if self.error:
            raise self.error

    def stop(self) -> int:
        """Returns the last number."""
        self.wait_for_more()
        self.stopped = True
        self.thread.join()
        return self.count


def logout_all() -> None:
    if os.listdir(SESSIONS):
        keep_awake()
        run(["iscsiadm", "-m", "session", "--logout"])
        wait_for("the sessions to end", lambda: not os.listdir(SESSIONS))


def reboot() -> None:
    """Log out and start over, as a host does: the next session has the first ISID again."""
    global daemon
    logout_all()
    if daemon:
        daemon.kill()
        daemon.wait()
        daemon = None
    for name in ("ib_iser", "iscsi_tcp", "libiscsi_tcp", "libiscsi", "scsi_transport_iscsi"):
        wait_for(f"{name} to unload",
                 lambda: not os.path.exists(f"/sys/module/{name}") or not run(["rmmod", name])[0])
    check("modprobe", "iscsi_tcp")
