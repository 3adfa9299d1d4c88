"""Building for kernels that the rig does not have, from a changed copy of LIO's header."""

import re
import subprocess

import pytest

from rig.image import ENVIRONMENT, ROOT, Image, own_kernel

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
        r"struct se_dev_entry_io_stats __percpu.*", "atomic_long_t write_bytes;",
        re.sub(r"(?s)struct se_dev_entry_io_stats \{.*?};", "", text)))
    assert (status, said) == (0, "")
    assert "LG_HAVE_RESET_MUTEX" in probed and "LG_HAVE_PERCPU_STATS" not in probed
