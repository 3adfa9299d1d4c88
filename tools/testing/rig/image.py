"""What a guest boots from: a cached kernel, lunguard built for it, and an initramfs."""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, NoReturn

RIG = Path(__file__).resolve().parent
TESTING = RIG.parent
ROOT = TESTING.parent.parent
KERNELS = ("6.1", "6.12", "newest", "arm64", "old-lio", "patched", "debug", "patched-debug",
           "unfixed-debug")

# kyber is for the agent to give to disks, since the guests boot without mq-deadline.
BOOT_MODULES = ("virtio_pci virtio_console virtio_blk 9pnet_virtio 9p overlay ext4 crc32c_generic "
                "kyber_iosched")
LATER_MODULES = ("target_core_mod target_core_file target_core_iblock target_core_pscsi tcm_loop "
                 "iscsi_target_mod iscsi_tcp sd_mod sg loop scsi_debug configfs md5 autofs4 "
                 "sha1_generic sha3 sha3_generic sha512_generic dm_mod dm_delay dm_multipath "
                 "dm_round_robin target_core_user dummy crc32_generic rdma_rxe ib_srpt ib_srp "
                 "ib_isert ib_iser virtio_scsi sr_mod scsi_dh_alua dm_service_time vhost_scsi "
                 "cxgbit veth fcoe tcm_fc efivarfs kyber_iosched virtio_net bridge drbd")
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
ENVIRONMENT["PATH"] += ":/usr/sbin:/sbin"


def output(*command: str | Path, text: str | None = None, cwd: Path | None = None) -> bytes:
    return subprocess.run(command, input=text.encode() if text else None, cwd=cwd, check=True,
                          stdout=subprocess.PIPE, env=ENVIRONMENT).stdout


def exit_with(main: Callable[[], int]) -> NoReturn:
    """Run a program of the rig. What is wrong with the system gets one line, and no traceback."""
    try:
        sys.exit(main())
    except subprocess.CalledProcessError as error:
        program = Path(error.cmd[0])
        # Our own scripts have said why.
        sys.exit(1 if program.parent == RIG else f"{program.name} ended with {error.returncode}.")
    except subprocess.TimeoutExpired as error:
        sys.exit(f"{Path(error.cmd[0]).name} had not ended after {error.timeout:.0f} s.")
    except OSError as error:
        sys.exit(f"The rig can't use {error.filename or 'this system'}: {error.strerror}.")
    except KeyboardInterrupt:
        sys.exit(130)


def own_kernel() -> str:
    """The stock kernel of the host's release, for which its compiler is meant."""
    return output(RIG / "kernel.sh", "--own").decode().strip()


def pack(tree: Path) -> Path:
    """Make an initramfs beside the directory, of all that is in it."""
    names = "".join(f"{path.relative_to(tree)}\n" for path in sorted(tree.rglob("*")))
    archive = tree.with_suffix(".cpio")
    archive.write_bytes(output("cpio", "--quiet", "-o", "-H", "newc", text=names, cwd=tree))
    return archive


@dataclass
class Image:
    name: str
    kernel: Path
    release: str

    @classmethod
    def of(cls, name: str) -> "Image":
        kernel = Path(output(RIG / "kernel.sh", name).decode().strip())
        return cls(name, kernel, (kernel / "release").read_text().strip())

    @property
    def stage(self) -> Path:
        return ROOT / "build" / f"guest-{self.name}"

    @property
    def is_arm64(self) -> bool:
        return self.name == "arm64"

    @property
    def is_debug(self) -> bool:
        return self.name.endswith("debug")

    @property
    def is_patched(self) -> bool:
        return self.name.startswith("patched")

    @property
    def objects(self) -> str:
        """Where it is built. A kernel with another LIO has the release of the one without."""
        return "build" + f"/{self.name}" * (self.is_arm64 or (self.kernel / "lio").exists())

    @property
    def root(self) -> Path:
        """Where the guest's programs come from."""
        return self.kernel / "guest" if self.is_arm64 else Path("/")

    def modules(self, names: str) -> list[Path]:
        """The files for those of the modules that are not built in, in the order of loading."""
        files: list[Path] = []
        # Each kernel lacks some, which modprobe only warns of.
        found = subprocess.run(
            ["modprobe", "-C", os.devnull, "-d", self.kernel, "-S", self.release,
             "--show-depends", "-a", *names.split()],
            capture_output=True, text=True, env=ENVIRONMENT)
        for line in found.stdout.splitlines():
            file = Path(line.removeprefix("insmod ").strip())
            if line.startswith("insmod ") and file not in files:
                files.append(file)
        return files

    def unpack_modules(self, names: str, directory: Path) -> list[str]:
        directory.mkdir(parents=True, exist_ok=True)
        unpacked = []
        for file in self.modules(names):
            unpacked.append(file.name.removesuffix(".xz"))
            data = output("xz", "-dc", file) if file.suffix == ".xz" else file.read_bytes()
            (directory / unpacked[-1]).write_bytes(data)
        return unpacked

    def make(self, *arguments: str, root: Path = ROOT) -> None:
        make = ([str(self.kernel / "enter"), "make", "CROSS_COMPILE=aarch64-linux-gnu-"]
                if self.is_arm64 else ["make"])
        output(*make, "-s", "-C", root, f"-j{os.cpu_count()}", f"KVER={self.release}",
               f"KDIR={self.kernel}/build", f"O={self.objects}", *arguments)

    def build_kunit(self) -> Path:
        self.make("kunit-module")
        return ROOT / f"{self.objects}/{self.release}-kunit/kunit/lunguard_kunit.ko"

    def build(self) -> None:
        """Run `make install` for this kernel, with the modules that the guest needs beside it."""
        print(f"Building for {self.release}", flush=True)
        shutil.rmtree(self.stage, ignore_errors=True)
        self.make(f"DESTDIR={self.stage}", "install")

        modules = self.stage / "lib/modules" / self.release
        if self.is_debug:
            shutil.copy(self.build_kunit(), modules / "extra")
        self.unpack_modules(LATER_MODULES, modules / "kernel")
        for file in (self.kernel / "lib/modules" / self.release).glob("modules.builtin*"):
            shutil.copy(file, modules)
        (modules / "modules.order").touch()
        output("depmod", "-b", self.stage, self.release)

        boot = self.stage / "boot-modules"
        (boot / "order").write_text("".join(f"{name}\n" for name in
                                            self.unpack_modules(BOOT_MODULES, boot)))

    def initramfs(self, directory: Path, command: list[str], persistent: bool,
                  units: dict[str, str], packages: Path | None = None) -> Path:
        tree = directory / "initramfs"
        shutil.copytree(self.stage / "boot-modules", tree / "modules")
        (tree / "bin").mkdir()
        (tree / "units").mkdir()
        shutil.copy(self.root / "bin/busybox", tree / "bin")
        shutil.copy(RIG / "init", tree)
        for name, text in units.items():
            (tree / "units" / name).write_text(text)
        settings = {"STAGE": str(self.stage), "PERSISTENT": "1" if persistent else "",
                    "PACKAGES": str(packages or ""), "CHECKOUT": str(ROOT), "ROOT": str(self.root),
                    "HEADERS": str(self.kernel / "build"), "COMMAND": shlex.join(command)}
        (tree / "settings").write_text("".join(f"{name}={shlex.quote(value)}\n"
                                               for name, value in settings.items()))
        return pack(tree)
