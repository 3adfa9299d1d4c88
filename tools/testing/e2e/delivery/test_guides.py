"""The manual's commands, run as they are printed, under systemd."""

import re
from contextlib import closing
from functools import cache

import pytest

import scsi
from lab import BACKUP, DB, PORT, WEB, Lab
from manual import follow
from rig.image import ROOT
from rig.machine import Machine

pytestmark = [pytest.mark.long, pytest.mark.stock, pytest.mark.xdist_group("guides")]
# sg_raw's exit statuses.
ILLEGAL_REQUEST, DATA_PROTECT = 5, 7


@pytest.fixture(scope="module")
def booted(image):
    with closing(Machine(image, systemd=True)) as machine:
        lab = Lab(machine)
        lab.wait_until("sleep 2; systemctl is-active storage.target")
        # This guest has no udevd to load the last two.
        lab.run("modprobe", "-a", "iscsi_target_mod", "target_core_file", "iscsi_tcp",
                "sd_mod", "sg")
        yield lab


@pytest.fixture
def server(booted):
    booted.add_target("pages", "orders", "archive")
    yield booted
    booted.run("systemctl", "stop", "lunguard-agent", "lunguard-manager")
    booted.machine.module("guest.iscsi").close_all()
    booted.open_iscsi.logout_all()
    booted.cli("destroy main --force")
    booted.lio.clear()
    booted.sh("rm -rf /run/home/* /run/lunguard-agent")
    booted.check_kernel()


def guard(lab, statements):
    lab.cli(f"create main --port {PORT}")
    lab.control(statements)


def test_adopting(server):
    server.lio.add_acl(PORT, DB, {0: 1})
    web = server.host(WEB).settle()
    read = []
    follow(server, "adopting", fails={"doctor": 1},
           after={"archive:ro": lambda: read.append(web.disk_at(1))})
    assert read == ["orders"] and web.disk_at(1) == scsi.UNMAPPED


def test_policy_file(server):
    guard(server, f"grant {DB} 0=orders")
    follow(server, "policy-file")
    assert server.grants()[f"{WEB}2"] == {0: "pages", 1: "archive:ro"}


def test_clusters(server):
    guard(server, f"grant {DB}2 0=orders")
    second = server.login(f"{DB}2")
    server.cli(f"revoke main --host {DB}2")
    server.login(f"{DB}1")
    follow(server, "clusters", sdb=lambda: second.sg(0), fails={"sg_raw": ILLEGAL_REQUEST})
    assert ["1", "rw", "access-id"] in [row[2:5] for row in server.rows("luns")]


def test_backup_by_proxy(server):
    guard(server, f"grant {DB} 0=orders")
    db, backup = server.login(DB), server.login(BACKUP)
    follow(server, "proxy-backup", sdb=lambda: db.disks()[0], sdc=cache(lambda: backup.disks()[9]),
           sg3=lambda: backup.node(scsi.W_ACCESS_CONTROLS, "scsi_generic"), host2=backup.scsi_host,
           fails={"sg_turs": ILLEGAL_REQUEST})
    assert server.system.read("/run/home/orders.img").rstrip(b"\0") == b"orders"


def test_troubleshooting_and_monitoring(server):
    guard(server, f"grant {WEB} 0=pages 1=archive:ro")
    web = server.login(WEB)
    web.disks()
    follow(server, "monitoring")
    follow(server, "troubleshooting", sdb=lambda: web.disks()[1], fails={"sg_raw": DATA_PROTECT})

    table = (ROOT / "include/lunguard/refusal_table.h").read_text()
    rows = re.findall(r"^(..)/(..)/(..) +``(.*?)``",
                      (ROOT / "Documentation/troubleshooting.rst").read_text(), re.M)
    assert rows and all(f'"{row[3]}", 0x{"".join(row[:3]).lower()},' in table for row in rows)


def test_the_manager_and_the_agent(server):
    guard(server, f"grant {DB} 0=orders")
    db = server.login(DB)
    disk = db.disks()[0]
    read = []
    follow(server, "manager", fails={"--check": 1}, after={"agent status": lambda: read.append(
        server.sh(f"dd if={disk} iflag=direct count=1", status=None).data.rstrip(b"\0"))})
    assert read == [b"orders", b"orders", b"", b""]
    server.run("systemctl", "reload", "lunguard-manager", "lunguard-agent")
    assert "issued client=db" in server.run("journalctl", "-u", "lunguard-manager").out

    server.sh("cd /etc/lunguard; rm client.pem; lunguard-manager issue db client.pem")
    follow(server, "hosts")

    def agent_asks():
        server.run("systemctl", "reload", "lunguard-agent")
        server.wait_until("! lunguard-manager status | grep -q 'old authority'")

    follow(server, "manager-store", after={"replace-authority": agent_asks},
           fails={"restore manager.backup\n": 5})
    server.wait_until("lunguard-agent status --check && lunguard-manager status --check")
    assert server.sh(f"dd if={disk} iflag=direct count=1").data.rstrip(b"\0") == b"orders"
