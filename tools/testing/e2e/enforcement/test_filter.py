"""The way into a patched LIO. The other tests of enforcement run there too."""

import json

import pytest

import scsi
from lab import PORT, STRANGER, WEB

HOOKS = "/sys/module/lunguard/parameters/hooks"


def test_the_module_tells_its_way_in_and_takes_no_other(lab):
    assert lab.read(HOOKS) == ("filter\n" if lab.machine.image.is_patched else "ftrace\n")
    lab.run("rmmod", "lunguard")
    assert "Invalid argument" in lab.run("modprobe", "lunguard", "hooks=filter", status=1).err


@pytest.mark.patched
def test_it_guards_with_ftrace_turned_off(lab):
    switch = "/proc/sys/kernel/ftrace_enabled"
    lab.run("rmmod", "lunguard")
    lab.system.write(switch, "0")
    try:
        lab.load_module()
        lab.add_target("a", "b")
        lab.create()
        lab.control(f"grant {WEB} 7=b")
        assert (lab.host(WEB).disk_at(7), lab.host(STRANGER).disk_at(0)) == ("b", scsi.UNMAPPED)
        findings = json.loads(lab.cli("doctor --json", status=None).out)["findings"]
        assert [row["state"] for row in findings if row["check"] == "hooks"] == ["ok"]
    finally:
        lab.system.write(switch, "1")


@pytest.mark.patched
def test_the_index_of_mapped_luns_follows_the_node_acl(lab):
    far = 1 << 40
    lab.add_target("a", "b", "c")
    web = lab.host(WEB)

    def disks():
        return [web.disk_at(lun) for lun in (1, 2, 300, far)]

    assert disks() == ["b", "c", scsi.UNMAPPED, scsi.UNMAPPED]
    # The first two replace the entries that demo mode has made.
    lab.lio.add_acl(PORT, WEB, {1: 1, 2: 2, 300: 0, far: 1, 9: 0})
    assert disks() == ["b", "c", "a", "b"]
    lab.lio.remove_mapped_lun(PORT, WEB, 1)
    lab.lio.remove_mapped_lun(PORT, WEB, far)
    assert disks() == [scsi.UNMAPPED, "c", "a", scsi.UNMAPPED]
    lab.lio.add_acl(PORT, WEB, {1: 2, 10: 0})
    assert disks() == ["c", "c", "a", scsi.UNMAPPED]
