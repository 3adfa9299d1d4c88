"""Whatever restores LIO, its ports don't come up without lunguard."""

from contextlib import closing

import pytest

from lab import PORT, STATE, Lab
from rig.machine import Machine

pytestmark = pytest.mark.stock


def test_lio_loads_only_with_lunguard_while_there_is_a_state(image):
    def loaded():
        return [lab.exists(f"/sys/module/{name}") for name in ("target_core_mod", "lunguard")]

    with closing(Machine(image)) as machine:
        lab = Lab(machine)
        module = lab.run("modinfo", "-n", "lunguard").out.strip()
        lab.run("mv", module, "/run/home/lunguard.ko")
        lab.run("modprobe", "iscsi_target_mod")
        assert loaded() == [True, False]
        lab.run("modprobe", "-r", "iscsi_target_mod", "target_core_mod")

        lab.system.write(STATE, "any")
        for name in ("target_core_mod", "iscsi_target_mod"):
            assert "not loaded without lunguard" in lab.run("modprobe", name, status=1).err
            assert loaded() == [False, False]
        lab.run("mv", "/run/home/lunguard.ko", module)
        for name in ("iscsi_target_mod", "lunguard"):
            lab.run("modprobe", name)
            assert loaded() == [True, True]
            lab.sh("rmmod lunguard; modprobe -r iscsi_target_mod target_core_mod")
        lab.check_kernel()


@pytest.mark.parametrize("unit", ["targetcli", "cinder-volume", "openstack-cinder-volume"])
def test_each_unit_that_restores_lio_waits_and_doctor_tells_if_not(target, unit):
    def findings():
        return [row["finding"] for row in target.json("doctor", status=None)["findings"]
                if row["check"] == "boot" and row["state"] != "ok"]

    path = f"/etc/systemd/system/{unit}.service"
    target.system.write(path, "[Service]\n")
    shipped = findings()
    target.sh(f"mkdir {path}.d; touch {path}.d/lunguard.conf")
    overridden = findings()
    target.sh(f"rm -r {path} {path}.d")
    assert (shipped, overridden) == \
        ([], [f"{unit}.service does not wait for lunguard, so ports open unguarded at boot"])


def test_doctor_tells_of_a_cinder_that_no_unit_starts(target):
    target.lio.add_iscsi_port(PORT.replace("2026-01.org.example", "2010-10.org.openstack"), 3261)
    assert "Cinder restores LIO by itself" in target.cli("doctor", status=1).out
