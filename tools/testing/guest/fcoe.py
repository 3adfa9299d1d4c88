"""Fibre Channel over Ethernet, between the two ends of a veth pair. VN2VN needs no switch."""

import glob
from pathlib import Path

from . import lio
from .open_iscsi import Initiator
from .system import check, wait_for, write

BUS = Path("/sys/bus/fcoe")
# The second is named like a SCSI host, and is above one in sysfs.
ENDS = {"store0": "02:00:00:00:00:01", "host0": "02:00:00:00:00:02"}


def wwpn(end: str) -> str:
    """FCoE makes it from the Ethernet address."""
    return f"20:00:{ENDS[end]}"


def add_port() -> str:
    check("modprobe", "-a", "veth", "fcoe", "tcm_fc")
    port = f"fc/{wwpn('store0')}/1"
    lio.tpg(port).mkdir(parents=True)
    return port


def start_controller(end: str) -> str:
    """Returns the number of its SCSI host."""
    check("ip", "link", "set", end, "address", ENDS[end], "mtu", "2500", "up")
    write(BUS / "ctlr_create", end)
    controller, = Path("/sys/class/net", end).glob("ctlr_*")
    write(controller / "mode", "VN2VN")
    write(controller / "enabled", "1")
    host, = controller.glob("host*")
    return host.name.removeprefix("host")


def login() -> Initiator:
    """tcm_fc takes only hosts that have a node ACL."""
    check("ip", "link", "add", "store0", "type", "veth", "peer", "name", "host0")
    start_controller("store0")
    host = start_controller("host0")
    wait_for("the target", lambda: any(
        Path(path).read_text() == "0\n"
        for path in glob.glob(f"/sys/class/fc_remote_ports/rport-{host}:*/scsi_target_id")))
    return Initiator(f"{host}:0:0")


def logout() -> None:
    if not Path("/sys/class/net/host0").exists():
        return
    for end in reversed(ENDS):
        if any(Path("/sys/class/net", end).glob("ctlr_*")):
            write(BUS / "ctlr_destroy", end)
    wait_for("FCoE to end", lambda: not glob.glob("/sys/class/fc_host/*"))
    check("ip", "link", "delete", "host0")
