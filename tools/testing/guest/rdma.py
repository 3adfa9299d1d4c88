"""SRP and iSER over soft RoCE, on a network device that leads nowhere."""

import glob
import os
from pathlib import Path

from . import lio
from .open_iscsi import Initiator
from .system import check, run, wait_for, write

ADDRESS = "192.0.2.1"
DEVICE = Path("/sys/class/infiniband/rxe0")
SRP_TCP_PORT = 5555


def start() -> None:
    if DEVICE.exists():
        return
    run(["modprobe", "crc32_generic"])  # Soft RoCE needs it only on the kernels that have it.
    check("modprobe", "-a", "dummy", "rdma_rxe", "ib_srpt", "ib_srp", "ib_isert", "ib_iser")
    check("ip", "link", "add", "roce0", "type", "dummy")
    check("ip", "address", "add", f"{ADDRESS}/24", "dev", "roce0")
    check("ip", "link", "set", "roce0", "up")
    check("rdma", "link", "add", "rxe0", "type", "rxe", "netdev", "roce0")
    (lio.TARGET / "srpt").mkdir(exist_ok=True)
    write(lio.TARGET / "srpt/discovery_auth/rdma_cm_port", str(SRP_TCP_PORT))


def add_iser_portal(port: str, tcp_port: int) -> None:
    start()
    portal = lio.tpg(port) / f"np/{ADDRESS}:{tcp_port}"
    portal.mkdir()
    write(portal / "iser", "1")


def gid() -> str:
    start()
    return (DEVICE / "ports/1/gids/0").read_text().strip()


def srp_host() -> str:
    """The initiator port's identifier: an extension of 1, then the low half of its GID."""
    return f"0x{1:016x}{gid().replace(':', '')[16:]}"


def add_srp_port(tag: int = 1) -> str:
    port = f"srpt/0x{gid().replace(':', '')}/{tag}"
    lio.tpg(port).mkdir(parents=True)
    lio.set_port(port, {"enable": 1})
    return port


def srp_login() -> Initiator:
    guid = Path("/sys/module/ib_srpt/parameters/srpt_service_guid").read_text().strip()
    target = f"id_ext={guid},ioc_guid={guid},initiator_ext={1:016x},dest={ADDRESS}:{SRP_TCP_PORT}"

    def add() -> bool:
        try:
            write("/sys/class/infiniband_srp/srp-rxe0-1/add_target", target)
        except FileExistsError:
            return False
        return True

    # ib_srp counts a session for a while after it has left sysfs.
    wait_for("the last SRP session to be forgotten", add)
    host, = os.listdir("/sys/class/srp_host")
    return Initiator(f"{host.removeprefix('host')}:0:0")


def srp_logout() -> None:
    for path in glob.glob("/sys/class/srp_remote_ports/*/delete"):
        write(path, "1")
    wait_for("the SRP sessions to end", lambda: not glob.glob("/sys/class/srp_host/*"))
