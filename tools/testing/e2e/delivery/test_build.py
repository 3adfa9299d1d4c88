"""Building for kernels that the rig does not have."""

import re
import subprocess
import tempfile
from pathlib import Path

import pytest

from manual import script_of
from rig.image import ENVIRONMENT, RIG, ROOT, Image, output, own_kernel

pytestmark = pytest.mark.stock


def compile_glue(directory, change):
    image = Image.of(own_kernel())
    header, = image.kernel.rglob("include/target/target_core_base.h")
    changed = directory / "target_core_base.h"
    changed.write_text(change(header.read_text()))
    subprocess.run(["cp", "-r", ROOT / "drivers", ROOT / "include", directory], check=True)
    module = directory / "drivers/target/lunguard"
    done = subprocess.run(
        ["make", "-s", "-C", image.kernel / "build", f"M={module}", "CONFIG_LUNGUARD=m",
         f"KCFLAGS=-include linux/compiler_types.h -include {changed}", "lio/session.o"],
        capture_output=True, text=True, env=ENVIRONMENT)
    return done.returncode, done.stderr, (module / "probed.h").read_text()


def test_a_lio_that_cannot_be_drained_is_refused_with_the_reason(tmp_path):
    status, said, _ = compile_glue(tmp_path, lambda text: re.sub(".*lun_reset_mutex.*", "", text))
    assert status == 2 and "it lacks 'Fix multiple LUN_RESET handling'" in said


def test_a_lio_with_the_statistics_from_before_6_16(tmp_path):
    status, said, probed = compile_glue(tmp_path, lambda text: re.sub(
        r"struct se_dev_entry_io_stats __percpu.*",
        "atomic_long_t total_cmds, read_bytes, write_bytes;",
        re.sub(r"(?s)struct se_dev_entry_io_stats \{.*?};", "", text)))
    assert (status, said) == (0, "")
    assert "LG_HAVE_RESET_MUTEX" in probed and "LG_HAVE_PERCPU_STATS" not in probed


@pytest.mark.patched
def test_the_manuals_steps_build_it_inside_a_kernel_that_has_no_ftrace():
    source, lio = (Path(output(RIG / "kernel.sh", name).decode().strip())
                   for name in ("source", "lio-source"))
    # Beside the source, since the copy is made of hard links. LIO's files are written to.
    with tempfile.TemporaryDirectory(dir=source.parent) as scratch:
        tree = Path(scratch) / "linux"
        output("cp", "-al", source, tree)
        output("cp", "-r", "--remove-destination", lio / "drivers", lio / "include", tree)
        (tree / "wanted").write_text("".join(f"CONFIG_{option}\n" for option in (
            "64BIT=y MODULES=y BLOCK=y NET=y INET=y TARGET_CORE=m ISCSI_TARGET=m LUNGUARD=m"
        ).split()))

        def follow(section):
            output("env", f"LUNGUARD={ROOT}", "bash", "-ec", script_of("patched-lio", section),
                   cwd=tree)
            output("make", "-s", "KCONFIG_ALLCONFIG=wanted", "allnoconfig", cwd=tree)
            return re.findall("^CONFIG_(LUNGUARD|FTRACE)=", (tree / ".config").read_text(), re.M)

        assert follow("Building lunguard with the kernel") == []
        assert follow("Applying it") == ["LUNGUARD"]
        output("make", "-s", "-j2", "drivers/target/lunguard/", cwd=tree)
        needs = output("nm", "-u", tree / "drivers/target/lunguard/lunguard.o").decode()
        assert re.findall(r"\w*(?:ftrace|register_filter)\w*", needs) == [
            "target_register_filter", "target_unregister_filter"]
