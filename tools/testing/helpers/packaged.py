"""A guest that has the .deb files, and no other part of lunguard."""

import time
from contextlib import closing

from lab import Lab
from rig.image import output
from rig.machine import Machine


def boot(image, disk, packages, **options):
    machine = Machine(image, disk, systemd=True, packages=packages, **options)
    Lab(machine).wait_until("sleep 2; systemctl is-active storage.target")
    return closing(machine)


def finish(lab, script):
    """For what may take an emulated guest longer than a call is given."""
    process = lab.background("bash", "-ec", script)
    for _ in range(3600):
        if process.status() is not None:
            break
        time.sleep(1)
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


def prepare(lab, module):
    """Spare the guest what would take it minutes: compiling the module, and indexing man pages."""
    if module:
        lab.system.write("/run/built.ko", module)
        lab.system.write("/etc/dkms/lunguard.conf",
                         'MAKE[0]="cp /run/built.ko drivers/target/lunguard/lunguard.ko"\n')
    lab.run("rm", "-f", "/var/lib/man-db/auto-update")
