"""A node of a failover pair, and the host that joins the two."""

import os
import socket
import threading
import time
from pathlib import Path

from . import lio
from .system import Background, check, run, start_dbus, wait_for, write

NETWORK = "198.51.100"
NODES = {"node1": f"{NETWORK}.1", "node2": f"{NETWORK}.2"}
HOST, HOST_PORT = f"{NETWORK}.3", 9999


def join_network(interface: str, address: str) -> None:
    check("ip", "address", "add", f"{address}/24", "dev", interface)
    check("ip", "link", "set", interface, "up")


def set_up_bridge() -> None:
    check("modprobe", "-a", "virtio_net", "bridge")
    check("ip", "link", "add", "link0", "type", "bridge")
    for interface in ("eth0", "eth1"):
        check("ip", "link", "set", interface, "master", "link0", "up")
    join_network("link0", HOST)


def configure(name: str, is_alone: bool = False) -> None:
    socket.sethostname(name)
    write("/etc/hosts", "127.0.0.1 localhost\n"
          + "".join(f"{address} {node}\n" for node, address in NODES.items()))
    os.chmod("/etc/hosts", 0o644)
    volumes = "".join(f"volume {number} {{ device minor {number}; disk /dev/vd{letter};"
                      " meta-disk internal; }\n" for number, letter in enumerate("bc"))
    peers = "".join(f"on {node} {{ address {address}:7789; }}\n" for node, address in NODES.items())
    write("/etc/drbd.conf", "global { usage-count no; }\nresource store {\n"
          "disk { resync-rate 100M; c-plan-ahead 0; }\n"
          f"net {{ protocol C; ping-timeout 50; timeout 90; }}\n{volumes}{peers}}}\n")
    members = "".join(f"node {{\nname: {node}\nnodeid: {number}\nring0_addr: {address}\n}}\n"
                      for number, (node, address) in enumerate(NODES.items(), 1)
                      if node == name or not is_alone)
    write("/etc/corosync/corosync.conf",
          "totem {\nversion: 2\ncluster_name: pair\ntoken: 8000\ncrypto_cipher: none\n"
          "crypto_hash: none\n}\nquorum {\nprovider: corosync_votequorum\n"
          f"two_node: {int(not is_alone)}\n}}\n"
          f"logging {{\nto_stderr: yes\n}}\nnodelist {{\n{members}}}\n")


def boot(name: str, is_alone: bool = False) -> None:
    """All that comes before the cluster, in the order of the systemd units."""
    configure(name, is_alone)
    os.makedirs("/dev/shm", exist_ok=True)
    check("mount", "-t", "tmpfs", "none", "/dev/shm")
    os.makedirs("/srv/store", exist_ok=True)
    lio.load()
    check("modprobe", "-a", "virtio_net", "drbd")
    join_network("eth0", NODES[name])
    start_dbus()


def start_lunguard() -> None:
    check("modprobe", "lunguard")
    Background(["lunguardd"]).wait_for("ready")


def start_cluster() -> None:
    Background(["corosync", "-f"]).wait_for("ready to provide service")
    Background(["pacemakerd"])
    wait_for("the CIB", lambda: not run(["cibadmin", "--query", "--scope", "nodes"])[0], 200)


class Witness:
    """On the host: what the nodes have said before they died, and how long its disk has stood."""

    def __init__(self) -> None:
        self.said: list[str] = []
        self.longest = 0.0
        self.sampled = threading.Event()
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind((HOST, HOST_PORT))
        threading.Thread(target=self.listen, daemon=True).start()

    def listen(self) -> None:
        while True:
            self.said.append(self.socket.recv(300).decode().strip())

    def heard(self) -> list[str]:
        return self.said.copy()

    def watch(self, stat: str) -> None:
        def sample() -> None:
            last, since = [""], time.monotonic()
            while True:
                fields = Path(stat).read_text().split()
                if (done := [fields[0], fields[4]]) != last:
                    self.longest = max(self.longest, time.monotonic() - since)
                    last, since = done, time.monotonic()
                self.sampled.set()
                time.sleep(0.1)

        threading.Thread(target=sample, daemon=True).start()

    def take_pause(self) -> float:
        # A pause counts once its end has been sampled, and the caller may have seen that first.
        for _ in range(2):
            self.sampled.clear()
            self.sampled.wait()
        longest, self.longest = self.longest, 0.0
        return longest
