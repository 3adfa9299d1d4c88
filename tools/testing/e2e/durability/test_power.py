"""Power cuts and reboots, in guests of their own with the state on a virtual disk."""

import random
import threading
from contextlib import closing

import pytest

from lab import MAIN, PORT, STATE, STORE, STRANGER, WEB, Lab
from names import history, lines_of, revision
from rig.image import output
from rig.machine import GuestDied, Machine
from scsi import KEY, read

HOSTS = ("iqn.2026-01.org.example:one", "iqn.2026-01.org.example:two")
LIO_UNIT = "rtslib-fb-targetctl.service"


@pytest.fixture
def disk(tmp_path):
    output("mkfs.ext4", "-q", tmp_path / "disk", "64M")
    # With a long commit interval nothing reaches the disk unless it is synced.
    output("tune2fs", "-E", "mount_opts=commit=600", tmp_path / "disk")
    return tmp_path / "disk"


def start_without_systemd(machine):
    lab = Lab(machine)
    lab.lio.load()
    lab.load_module()
    lab.start_helper()
    lab.lio.add_iscsi_port(PORT, 3260)
    lab.lio.add_ramdisk("a", serial="aaaa")
    lab.lio.add_lun(PORT, 0, "a")
    return lab


@pytest.mark.stock
def test_power_cuts(image, disk, request):
    dice = random.Random(1)
    acknowledged = 0
    rounds = request.config.getoption("power_cuts")

    for cut in range(rounds + 1):
        with closing(Machine(image, disk)) as machine:
            lab = start_without_systemd(machine)
            if not cut:
                lab.cli(f"create main --inband --port {PORT}")
                lab.control(f"grant {HOSTS[0]} 0=a; grant {HOSTS[1]} 0=a; set key {KEY.hex()}")

            # The change that was under way may be there or not, but never half of it.
            (first, number), (second, same) = ((row[0], int(row[1])) for row in lab.rows("acl"))
            assert ((first, second), same) == (HOSTS, number), f"after cut {cut}"
            assert number in (acknowledged, acknowledged + 1), f"after cut {cut}"
            acknowledged = number
            told = history(lab)
            assert [row["revision"] for row in told] == list(range(1, revision(lab) + 1))
            assert lines_of(told[-1]).count(f"+ {HOSTS[1]} {number}=ramdisk/a") == 1
            lab.check_kernel()
            if cut == rounds:
                break

            stream = machine.module("guest.changes").Stream(STORE)
            fuse = threading.Timer(dice.uniform(0, 0.5), machine.qemu.kill)
            with pytest.raises(GuestDied):
                while True:
                    assert stream.change(acknowledged + 1)
                    acknowledged += 1
                    if acknowledged == number + 2:
                        fuse.start()
    print(f"{rounds} cuts, {acknowledged} changes")


def wait_for_boot(lab):
    lab.wait_until("sleep 2; systemctl is-active storage.target")


def knock(lab):
    """A host that keeps logging in and reading LUN 0, from the moment that the guest can."""
    return lab.background("python3", "-B", "-m", "guest.knock", STORE, STRANGER)


@pytest.mark.stock
@pytest.mark.long
def test_reboots_under_systemd(image, disk):
    with closing(Machine(image, disk, systemd=True)) as machine:
        lab = Lab(machine)
        wait_for_boot(lab)
        lab.add_target_with_targetcli("/ saveconfig")
        lab.cli(f"create main --port {PORT}")
        lab.cli(f"grant main --host {WEB} --lun 0=b")
        web = lab.host(WEB)
        assert web.write(0, "before") == "good"

        # systemd brings a dead helper back, and leaves LIO alone meanwhile.
        lab.run("systemctl", "kill", "--signal=KILL", "lunguardd")
        lab.wait_until("lunguard grant main --host iqn.other --lun 0=a")
        lab.run("systemctl", "restart", "lunguardd")
        assert web.ready(0) == "good"
        assert "ready" in lab.run("journalctl", "-u", "lunguardd").out

        stranger = knock(lab)
        stranger.wait_for("05/25/00")
        lab.check_kernel()
        lab.run("systemctl", "stop", LIO_UNIT)
        stranger.wait_for("closed")
        assert "READ" not in stranger.output()
        lab.background("systemctl", "reboot")
        assert machine.qemu.wait(200) == 0

    with closing(Machine(image, disk, systemd=True)) as machine:
        lab = Lab(machine)
        stranger = knock(lab)
        stranger.wait_for("05/25/00")
        wait_for_boot(lab)
        assert stranger.output().startswith("closed") and "READ" not in stranger.output()
        assert lab.host(WEB).data(0, read(1), 512).startswith(b"before")
        lab.check_kernel()
        lab.sh(f"systemctl stop lunguardd; truncate -s -9 {STATE}; sync")

    with closing(Machine(image, disk, systemd=True)) as machine:
        lab = Lab(machine)
        stranger = knock(lab)
        wait_for_boot(lab)
        assert lab.run("systemctl", "is-active", LIO_UNIT, status=3).out == "inactive\n"
        assert f"{STATE} is truncated" in lab.run("journalctl", "-u", "lunguard-restore").out
        assert (lab.read(f"{MAIN}/status"), stranger.output()) == ("held\n", "closed\n")

        lab.run("lunguardd", "--use-previous", "main")
        lab.run("systemctl", "start", LIO_UNIT)
        stranger.wait_for("05/25/00")
        assert "READ" not in stranger.output() and lab.grants()[WEB] == {0: "b"}
        lab.check_kernel()
