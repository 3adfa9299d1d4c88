"""Commands whose meaning depends on the type of the device."""

from contextlib import closing

import pytest

from lab import PORT, WEB, Lab
from rig.machine import Machine
from scsi import PROTECTED

NOT_IMPLEMENTED = "05/20/00"


def pass_through(lab, pattern):
    lab.run("modprobe", "target_core_pscsi")
    lab.wait_until(f"ls {pattern}/scsi_generic")
    lab.add_target()
    lab.lio.add_passthrough("device", lab.sh(f"basename {pattern}").out.strip())
    lab.lio.add_lun(PORT, 0, "device")
    lab.create()
    lab.control(f"grant {WEB} 0=device:ro")
    return lab.host(WEB).settle()


def has_written(lab):
    return "wrote " in lab.read("/sys/kernel/config/lunguard/main/state")


def test_read_defect_data_is_no_write(target):
    target.control(f"grant {WEB} 0=a:ro 1=b")
    web = target.host(WEB).settle()
    # LIO implements neither, which it gets to say.
    for cdb in ("37 00 18 00000000 0040 00", "b7 18 00000000 00000040 0000"):
        assert [web.status(lun, bytes.fromhex(cdb), length=64) for lun in (0, 1)] == \
            [NOT_IMPLEMENTED] * 2
    assert not has_written(target)


@pytest.mark.stock
def test_a_read_only_cd_rom(image, tmp_path):
    (tmp_path / "disc").write_bytes(b"disc".ljust(1 << 20, b"\0"))
    drive = ("-device", "virtio-scsi", "-device", "scsi-cd,drive=disc,serial=cd", "-drive",
             f"id=disc,if=none,format=raw,readonly=on,file={tmp_path}/disc")
    with closing(Machine(image, extra=drive)) as machine:
        lab = Lab(machine)
        lab.lio.load()
        lab.load_module()
        lab.run("modprobe", "-a", "virtio_scsi", "sr_mod")
        lab.wait_until("test -e /dev/sr0")
        web = pass_through(lab, "/sys/bus/pci/devices/*/virtio*/host*/target*/[0-9]*:*")

        toc = web.data(0, bytes.fromhex("43 00 00 000000 00 0014 00"), 20)
        assert toc[:4].hex() == "00120101"
        assert web.data(0, bytes.fromhex("46 00 0000 000000 0008 00"), 8)[6:].hex() == "0008"
        assert web.data(0, bytes.fromhex("28 00 00000000 00 0001 00"), 2048)[:5] == b"disc\0"
        for cdb in ("a1" + "00" * 11, "5b" + "00" * 9, "1b 00 00 00 02 00"):  # BLANK, CLOSE, eject
            assert web.status(0, bytes.fromhex(cdb)) == PROTECTED, cdb
        assert not has_written(lab)
        lab.check_kernel()


# scsi_debug overruns a buffer of its own when it plays a tape, which KASAN would report.
@pytest.mark.stock
@pytest.mark.parametrize("kind, harmless, harmful", [
    # REWIND; ERASE(6), WRITE FILEMARKS, and SET CAPACITY, which to a disk is SEEK.
    (1, {"01": "good"}, "19 10 0b"),
    # READ ELEMENT STATUS; MOVE MEDIUM, and two that are harmless to a disk.
    (8, {"b8": NOT_IMPLEMENTED}, "a5 2b 37")], ids=["tape", "changer"])
def test_other_types_have_their_own_meanings(lab, kind, harmless, harmful):
    lab.load_scsi_debug(f"ptype={kind}")
    web = pass_through(lab, "/sys/bus/pseudo/devices/*/host*/target*/[0-9]*:*")

    def send(opcode):
        return web.status(0, bytes.fromhex(opcode).ljust(12, b"\0"))

    assert {opcode: send(opcode) for opcode in harmless} == harmless
    assert [send(opcode) for opcode in harmful.split()] == [PROTECTED] * 3
    # To a device that is passed through, RELEASE would be on behalf of all hosts.
    assert send("17") == PROTECTED
