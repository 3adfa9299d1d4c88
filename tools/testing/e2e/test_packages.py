"""The .deb files, in a guest that has no other part of lunguard."""

import re
from contextlib import closing
from pathlib import Path

import pytest

import scsi
from fleet import Load
from lab import CONFIGFS, DB, MAIN, PORT, STRANGER, WEB, Lab
from rig.image import ROOT, output
from rig.machine import Machine

pytestmark = [pytest.mark.stock, pytest.mark.packages]
LIO_UNIT = "rtslib-fb-targetctl.service"


def boot(image, disk, packages):
    machine = Machine(image, disk, systemd=True, packages=packages)
    Lab(machine).wait_until("sleep 2; systemctl is-active storage.target")
    return closing(machine)


def finish(lab, script):
    """For what may take an emulated guest longer than a call is given."""
    process = lab.background("bash", "-ec", script)
    for _ in range(360):
        if process.status() is not None:
            break
        lab.run("sleep", "10")
    assert process.status() == 0, process.output()
    return process.output()


def reboot(lab):
    lab.check_kernel()
    lab.run("sync")
    lab.background("systemctl", "reboot")
    assert lab.machine.qemu.wait(300) == 0


def build_with_dkms(image, packages, directory):
    """From the package's source and dkms.conf, on this machine, and apart from its own DKMS."""
    output("dpkg-deb", "-x", *packages.glob("lunguard-dkms_*"), directory)
    source, = (directory / "usr/src").iterdir()
    output("dkms", "build", source.name.replace("-", "/"), "-k", image.release, "--dkmstree",
           directory, "--sourcetree", source.parent, "--kernelsourcedir", image.kernel / "build",
           "--config", image.kernel / "build/.config")
    module, = directory.glob("lunguard/*/*/*/module/lunguard.ko")
    return module.read_bytes()


def test_install_adopt_grant_reboot_and_purge(image, tmp_path, request):
    packages, disk = Path(request.config.getoption("packages")), tmp_path / "disk"
    output("mkfs.ext4", "-q", disk, "1G")
    in_guest = request.config.getoption("dkms_in_guest")
    module = None if in_guest else build_with_dkms(image, packages, tmp_path / "dkms")
    with boot(image, disk, packages) as machine:
        lab = Lab(machine)
        if module:
            lab.system.write("/run/built.ko", module)
            lab.system.write("/etc/dkms/lunguard.conf",
                             'MAKE[0]="cp /run/built.ko drivers/target/lunguard/lunguard.ko"\n')
        assert not lab.exists(f"{ROOT}/Makefile")
        lab.run("modinfo", "lunguard", status=1)
        # Indexing man pages would take minutes.
        lab.run("rm", "-f", "/var/lib/man-db/auto-update")
        lab.run("modprobe", "-a", "iscsi_tcp", "sd_mod", "sg")
        lab.add_target_with_targetcli("/ saveconfig", size="32M")
        lab.lio.add_acl(PORT, DB, {0: 0, 1: 1})
        login = lab.login(WEB)
        started = lab.run("systemctl", "show", "-p", "InvocationID", LIO_UNIT).out

        lab.sh("dpkg -i /run/packages/lunguard-client_*")
        assert "not loaded" in lab.cli("show", status=6).err
        script = (ROOT / "debian/lunguard-server.postinst").read_bytes()
        assert "not built" in lab.run("sh", "-s", "configure", stdin=script).err
        assert "not built" not in finish(lab, "dpkg -i /run/packages/lunguard-{dkms,server}_*")
        assert "installed" in lab.run("dkms", "status").out
        assert "/updates/dkms/" in lab.run("modinfo", "-n", "lunguard").out
        assert lab.run("systemctl", "is-active", "lunguardd").out == "active\n"

        load = Load(lab, login.disks()[0], "web")
        load.goes_on()
        lab.machine.complaints()
        lab.cli(f"adopt main --port {PORT}")
        load.goes_on()
        lab.cli(f"grant main --host {STRANGER} --lun 3=b:ro")
        lab.cli(f"revoke main --host {DB}")
        # An upgrade restarts the helper and nothing else.
        finish(lab, "dpkg -i /run/packages/lunguard-server_*")
        load.finish()
        assert not re.search("sd |connection", lab.system.new_kernel_messages())
        assert lab.run("systemctl", "show", "-p", "InvocationID", LIO_UNIT).out == started
        assert [row["check"] for row in lab.json("doctor", status=1)["findings"]
                if row["state"] != "ok"] == ["authentication"]
        assert WEB in lab.run("lunguard-targetcli", "/lunguard ls").out
        login.logout()
        reboot(lab)

    with boot(image, disk, packages) as machine:
        lab = Lab(machine)
        assert (lab.host(STRANGER).luns(), lab.host(DB).disk_at(0)) == ([3], scsi.UNMAPPED)
        web = lab.host(WEB)
        assert web.write(1, "mine") == "good"
        said = finish(lab, "dpkg --purge lunguard-server lunguard-dkms lunguard-client")
        assert "until the next\nreboot" in said and lab.read(f"{MAIN}/status") == "enabled\n"
        assert lab.host(WEB, isid=2).write(1, "still") == "good"
        assert lab.run("find", "/etc/systemd", "/lib/systemd/system", "/lib/modules/", "/usr/sbin",
                       "/usr/src", "/var/lib/dkms", "/var/lib/lunguard", "-mindepth", "1", "(",
                       "-path", "/var/lib/lunguard/*", "-o", "-name", "*lunguard*", ")",
                       status=None).out == ""
        reboot(lab)

    with boot(image, disk, packages) as machine:
        lab = Lab(machine)
        assert lab.host(DB).data(1, scsi.read(1), 512).startswith(b"still")
        assert not lab.exists(CONFIGFS)
