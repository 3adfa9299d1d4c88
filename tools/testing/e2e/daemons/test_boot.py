"""A host under systemd mounts a file system on LVM on multipath on a protected disk."""

import re
from contextlib import closing

import pytest

from fleet import HOME, MANAGER, PORTS, THIRD, rule
from lab import STORE, URL, WEB, Lab
from rig.image import ROOT
from rig.machine import Machine

pytestmark = [pytest.mark.stock, pytest.mark.long]
TARGETS = (STORE, THIRD)
HOST_UNITS = ("lunguard-agent", "open-iscsi", "iscsid", "multipathd")


def set_up_server(lab):
    lab.run("systemctl", "start", "storage.target")
    lab.lio.load()
    lab.lio.add_disk("a", 64, serial="aaaa")
    for target in TARGETS:
        lab.lio.add_iscsi_port(f"iscsi/{target}/1", PORTS[target])
        lab.lio.add_lun(f"iscsi/{target}/1", 0, "a")
    lab.sh(f"""
        loop=$(losetup --find --show --partscan {lab.lio.disk_path('a')})
        echo ,,lvm | sfdisk -q $loop; partx -u $loop
        export DM_DISABLE_UDEV=1
        vgcreate data ${{loop}}p1; lvcreate -n orders -l 100%FREE data
        mkfs.ext4 -q -U 01234567-89ab-cdef-0123-456789abcdef /dev/mapper/data-orders
        mkdir {HOME}/orders; mount /dev/mapper/data-orders {HOME}/orders
        echo kept >{HOME}/orders/file; umount {HOME}/orders
        vgchange -an data; losetup -d $loop

        lunguard create main --port iscsi/{STORE} --port iscsi/{THIRD}
        lunguard grant --host {WEB} --lun 0=a
        lunguard grant --host {MANAGER} --lun 0=a:ro
        lunguard cbcs new-master-key /etc/lunguard/master
        lunguard cbcs enable main a --master-key-file /etc/lunguard/master --yes
        lunguard-manager init; lunguard-manager issue web /etc/lunguard/client.pem""")
    lab.write_json("/etc/lunguard/manager-policy.json", {"rules": [rule("web", "a")]})
    lab.write_json("/etc/lunguard/manager.json", {"targets": [{
        "name": "store", "url": URL, "initiator": MANAGER,
        "units": [{"name": "a", "lun": 0, "master_key_file": "master"}]}]})


def set_up_host(lab):
    lab.write_json("/etc/lunguard/agent.json", {
        "manager": "localhost", "certificate": "client.pem", "targets": ["iqn.2026-01.org.*"]})
    lab.system.write("/etc/iscsi/initiatorname.iscsi", f"InitiatorName={WEB}\n")
    lab.system.write("/etc/iscsi/iscsid.conf", "")
    lab.system.write("/etc/multipath.conf", "defaults {\nfind_multipaths no\n}\n")
    lab.system.write("/etc/fstab", "UUID=01234567-89ab-cdef-0123-456789abcdef "
                     f"{HOME}/orders ext4 _netdev,x-systemd.device-timeout=200 0 2\n")
    lab.system.write("/etc/systemd/system/host.target", "[Unit]\nWants=remote-fs.target "
                     + " ".join(f"{name}.service" for name in HOST_UNITS) + "\n")
    lab.sh(f"""
        mkdir -p /etc/multipath/conf.d
        cp {ROOT}/tools/examples/multipath.conf /etc/multipath/conf.d/lunguard.conf
        rm /etc/systemd/system/systemd-udevd.service
        systemctl daemon-reload; systemctl start systemd-udevd""")
    for target in TARGETS:
        node = f"iscsiadm -m node -T {target} -p 127.0.0.1:{PORTS[target]}"
        lab.sh(f"{node} -o new; {node} -o update -n node.startup -v automatic "
               "-n node.session.initial_login_retry_max -v 60")


def wait_for_mount(lab):
    lab.sh(f"timeout 200 bash -c 'until test -e {HOME}/orders/file; do sleep 0.5; done' ||"
           "{ journalctl -n 60 --no-pager; lsblk; exit 1; }")
    lab.multipath.wait_for_states("active", "active")
    assert lab.read(f"{HOME}/orders/file") == "kept\n"
    assert lab.run("lsblk", "-snro", "TYPE", "/dev/data/orders").out.split() == \
        ["lvm", "part", "mpath", "disk", "disk"]
    assert lab.run("systemctl", "list-units", "--failed", "--plain", "--no-legend", "lvm*",
                   "run-*", "lunguard*", *(f"{name}.service" for name in HOST_UNITS)).out == ""


def shut_down(lab):
    lab.sh(f"""
        systemctl stop host.target remote-fs.target {HOME}/orders
        udevadm settle; vgchange -an data; multipath -F -R 5""")
    lab.open_iscsi.logout_all()
    lab.sh(f"systemctl stop lunguard-manager {' '.join(HOST_UNITS)}; udevadm settle;"
           "rm -rf /run/lunguard-agent /run/lvm/*_online/*")
    lab.check_kernel()


def test_whichever_comes_first(image):
    with closing(Machine(image, systemd=True)) as machine:
        lab = Lab(machine)
        set_up_server(lab)
        set_up_host(lab)

        def start(*units):
            lab.run("systemctl", "start", "--no-block", *units)

        def log_in():
            lab.run("systemctl", "start", "multipathd", "iscsid", "open-iscsi")

        # The target has never heard of this host's agent, so Linux first finds a closed disk.
        start("lunguard-manager")
        log_in()
        lab.multipath.wait_for_states("active", "active")
        lab.sh("udevadm settle; ! test -e /dev/data")
        start("host.target")
        wait_for_mount(lab)
        shut_down(lab)

        def manager_last():
            start("host.target")
            lab.wait_until("lunguard-agent status | grep -q awaited")
            lab.run("sleep", "5")
            start("lunguard-manager")

        def network_last():
            lab.run("ip", "link", "set", "lo", "down")
            start("lunguard-manager", "host.target")
            lab.sh("until pgrep iscsiadm; do sleep 0.5; done; sleep 5; ip link set lo up")

        def login_first():
            start("lunguard-manager")
            log_in()
            lab.run("systemctl", "start", "lunguard-agent")
            # It is ready only once the paths that were there are open.
            assert lab.run("lunguard-agent", "status").out.count(" attached ") == 2
            start("host.target")

        for boot in (manager_last, network_last, login_first):
            boot()
            wait_for_mount(lab)
            said = lab.system.new_kernel_messages()
            assert not re.search("error|WARNING|unable to read", said), (boot.__name__, said)
            shut_down(lab)
