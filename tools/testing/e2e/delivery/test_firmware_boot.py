"""A second guest, whose network card's iPXE boots it from a guarded disk."""

import subprocess
import time
from contextlib import closing

import pytest

from chap import MUTUAL, set_chap
from lab import PORT, STORE, WEB, Lab
from pair import ADDRESS, NETWORK, free_port, wire
from rig.machine import Machine

pytestmark = [pytest.mark.long, pytest.mark.stock]
# Read the second block through the BIOS, copy its text to the serial port, and halt.
BOOT_SECTOR = bytes.fromhex("31c0 8ed8 8ec0 b80102 bb007e b90200 30f6 cd13 be007e baf803 fc"
                            "ac 84c0 7403 ee ebf8 f4 ebfd").ljust(510, b"\0") + b"\x55\xaa"
CHAP = ("web", "web-secret-0123", *MUTUAL[2:])
SCRIPT = f"""#!ipxe
ifclose net0
set net1/ip {NETWORK}.15
set net1/netmask 255.255.255.0
ifopen net1
set initiator-iqn {WEB}
set username {CHAP[0]}
set password not-the-secret
sanboot iscsi:{ADDRESS}::::{STORE} ||
set password {CHAP[1]}
set reverse-username {CHAP[2]}
set reverse-password {CHAP[3]}
sanboot iscsi:{ADDRESS}::::{STORE}
"""


def start_firmware(directory, ours, theirs):
    """The first card only fetches the script, from QEMU's own network, which has no way out."""
    (directory / "script").write_text(SCRIPT)
    (directory / "serial").touch()
    return subprocess.Popen(
        ["qemu-system-x86_64", "-nodefaults", "-display", "none", "-machine", "graphics=off",
         "-serial", f"file:{directory}/serial",
         "-netdev", f"user,id=own,restrict=on,tftp={directory},bootfile=script",
         "-device", "virtio-net-pci,netdev=own,bootindex=0", *wire(2, ours, theirs)],
        stdin=subprocess.DEVNULL)


def test_firmware_and_then_the_system_use_one_secret(image, tmp_path):
    if image.is_arm64:
        pytest.skip("the firmware is a PC's")
    ports = free_port(), free_port()
    with closing(Machine(image, extra=wire(1, *ports))) as machine:
        lab = Lab(machine)
        lab.lio.load()
        lab.run("modprobe", "-a", "lunguard", "virtio_net")
        machine.module("guest.cluster").join_network("eth0", ADDRESS)
        # With less than a cylinder, the BIOS could read nothing.
        lab.add_target("a", "root", mebibytes=16)
        lab.os.mkdir(f"{lab.lio.port_path(PORT)}/np/{ADDRESS}:3260")
        lab.run("dd", f"of={lab.lio.disk_path('root')}", "conv=notrunc",
                stdin=BOOT_SECTOR + b"booted from root")
        lab.create()
        lab.control(f"grant {WEB} 0=root; {set_chap(WEB, CHAP)}; set require_chap 1;"
                    f"set logins granted; restrict {WEB} from={NETWORK}.0/24,127.0.0.1")

        firmware = start_firmware(tmp_path, *reversed(ports))
        try:
            for _ in range(120):
                if b"booted from root" in (said := (tmp_path / "serial").read_bytes()):
                    break
                time.sleep(1)
            assert b"booted from root" in said, said.decode(errors="replace")[-1500:]
            assert list(lab.refused_logins()) == ["wrong-secret"]

            disk = lab.login(WEB, chap=CHAP[:2]).disks()[0]
            assert lab.run("dd", f"if={disk}", "count=1", "iflag=direct").data == BOOT_SECTOR
            assert sorted((row[2], *row[4:6]) for row in lab.rows("sessions")) == \
                [("127.0.0.1", "one-way", "ok"), (f"{NETWORK}.15", "mutual", "ok")]
        finally:
            firmware.kill()
            firmware.wait()
        lab.check_kernel()
