"""The .deb files, in a guest that has no other part of lunguard."""

import re
from pathlib import Path

import pytest

import scsi
from fleet import Load
from lab import CONFIGFS, DB, MAIN, PORT, STRANGER, WEB, Lab
from packaged import boot, build_with_dkms, finish, prepare, reboot
from rig.image import ROOT, output

pytestmark = [pytest.mark.stock, pytest.mark.packages]
LIO_UNIT = "rtslib-fb-targetctl.service"


def make_kernel_package(directory):
    """A kernel with LIO, whose headers build nothing. It calls DKMS as Debian's kernels do."""
    modules = "lib/modules/99.0-new"
    files = {
        "DEBIAN/control": "Package: linux-image-new\nVersion: 1\nArchitecture: all\n"
                          "Maintainer: none\nDescription: a kernel\n",
        "DEBIAN/postinst": f"#!/bin/sh\necho kernel/target_core_mod.ko: >/{modules}/modules.dep\n"
                           "exec /etc/kernel/postinst.d/dkms 99.0-new\n",
        f"{modules}/build/.config": "CONFIG_ISCSI_TARGET=m\n",
        f"{modules}/build/Makefile": "modules:\n\tfalse\n",
        f"{modules}/build/include/empty.h": ""}
    for name, text in files.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(text)
        (directory / name).chmod(0o755)
    output("dpkg-deb", "--build", directory)
    return directory.with_suffix(".deb").read_bytes()


def test_install_adopt_grant_reboot_and_purge(image, tmp_path, request):
    packages, disk = Path(request.config.getoption("packages")), tmp_path / "disk"
    output("mkfs.ext4", "-q", disk, "1G")
    in_guest = request.config.getoption("dkms_in_guest")
    module = None if in_guest else build_with_dkms(image, packages, tmp_path / "dkms")
    with boot(image, disk, packages) as machine:
        lab = Lab(machine)
        prepare(lab, module)
        assert not lab.exists(f"{ROOT}/Makefile")
        lab.run("modinfo", "lunguard", status=1)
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
        assert [row["finding"] for row in lab.json("doctor", status=1)["findings"]
                if row["state"] not in ("ok", "warning")] == [
            f"{PORT} asks for no CHAP, so any host can claim the name {name}"
            for name in (DB, STRANGER)]
        assert WEB in lab.run("lunguard-targetcli", "/lunguard ls").out
        login.logout()

        lab.system.write("/run/kernel.deb", make_kernel_package(tmp_path / "kernel"))
        said = finish(lab, "rm -f /etc/dkms/lunguard.conf; dpkg -i /run/kernel.deb || true")
        assert re.search(r"(?s)Bad return status.*WARNING: the lunguard module is not built for "
                         r"Linux 99.0-new.\n.*LIO WILL NOT START.*dkms autoinstall -k 99.0", said)
        assert "not built for 99.0-new" in lab.run("journalctl", "-p", "crit", "-t", "lunguard").out
        assert "WARNING" not in finish(lab, "dpkg --purge linux-image-new")
        lab.run("rm", "-r", "/lib/modules/99.0-new")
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
