"""install.rst's steps for Secure Boot, with the key that DKMS makes in the guest."""

import re
from pathlib import Path

import pytest

import scsi
from lab import PORT, WEB, Lab
from manual import text_of
from packaged import boot, build_with_dkms, finish, prepare, reboot
from rig.firmware import SecureBoot
from rig.image import output

pytestmark = [pytest.mark.stock, pytest.mark.packages]
REJECTED = "Key was rejected by service"


def step(program):
    return re.search(rf"^    (.*{program} .*)", text_of("install").replace("\\\n", ""), re.M)[1]


def test_the_module_loads_once_its_key_is_enrolled(image, tmp_path, request):
    packages, disk = Path(request.config.getoption("packages")), tmp_path / "disk"
    output("mkfs.ext4", "-q", disk, "1G")
    module, firmware = build_with_dkms(image, packages, tmp_path / "dkms"), SecureBoot(tmp_path)
    with boot(image, disk, packages, boot=firmware.boot) as machine:
        lab = Lab(machine)
        lab.sh("modprobe efivarfs; mountpoint /sys/firmware/efi/efivars ||"
               "mount -t efivarfs none /sys/firmware/efi/efivars")
        assert lab.run("mokutil", "--sb-state").out == "SecureBoot enabled\n"
        prepare(lab, module)
        finish(lab, "dpkg -i /run/packages/lunguard-{client,dkms}_*")
        assert REJECTED in lab.run("modprobe", "lunguard", status=1).err
        lab.sh(step("mokutil"), stdin=b"once only\nonce only\n")
        reboot(lab)

    firmware.confirm_key("once only")

    with boot(image, disk, packages, boot=firmware.boot) as machine:
        lab = Lab(machine)
        assert "[integrity]" in lab.read("/sys/kernel/security/lockdown")
        finish(lab, "dpkg -i /run/packages/lunguard-server_*")
        lab.lio.load()
        lab.add_target("a", "b")
        lab.cli(f"create main --port {PORT}")
        lab.cli(f"grant main --host {WEB} --lun 0=b:ro")
        web = lab.host(WEB).settle()
        assert (web.disk_at(0), web.write(0, "x"), web.disk_at(1)) == \
            ("b", scsi.PROTECTED, scsi.UNMAPPED)

        # As "make install" would have left it.
        lab.cli("destroy main --force")
        lab.sh("systemctl stop lunguardd; rmmod lunguard")
        unsigned = f"/lib/modules/{image.release}/extra/lunguard.ko"
        lab.os.mkdir(str(Path(unsigned).parent))
        lab.system.write(unsigned, (image.stage / unsigned[1:]).read_bytes())
        assert REJECTED in lab.run("insmod", unsigned, status=1).err
        lab.sh(step("sign-file").replace("KEY", "/var/lib/dkms/mok.key")
               .replace("CERTIFICATE", "/var/lib/dkms/mok.pub"))
        lab.run("insmod", unsigned)
        lab.check_kernel()
