"""The demo, and the rig's own alarms."""

import os
import re
import subprocess
from contextlib import closing

import pytest

from lab import Lab
from rig import demo
from rig.image import ROOT, TESTING
from rig.machine import CPUS, GuestDied, Machine


@pytest.mark.stock
@pytest.mark.long
def test_the_demo(image):
    shown = demo.run(image, shell=False)
    assert re.findall(r"(\w+) has LUN (\d) as \S+, which holds: the (\w+)", shown) == \
        [("web", "0", "pages"), ("web", "1", "archive"), ("db", "0", "orders")]
    assert re.search(r"wrong-secret +1 refused", shown)
    assert "Write protected" in shown and "Logical unit not supported" in shown
    assert re.search(r"Invalid field in cdb.*issued client=web.*web reads: the pages.*"
                     r"Invalid field in cdb.*== The end", shown, re.S)


@pytest.mark.stock
@pytest.mark.parametrize("replaced, script, said", [
    ("apt-get", None, "The rig needs Debian or a system like it: there is no apt-get."),
    ("dpkg", "echo riscv64", "The rig needs an amd64 system, and this is riscv64."),
    ("dpkg-query", "false", "The rig needs packages that apt can't find: busybox-static"),
    ("apt-cache", "false", "apt does not know linux-headers-")])
def test_a_system_that_it_cannot_serve_is_told_in_one_line(tmp_path, replaced, script, said):
    scripts = {"apt-get": "true", "apt-cache": "true", "sudo": 'exec "$@"', replaced: script}
    for name in os.listdir("/usr/bin"):
        if name not in scripts:
            (tmp_path / name).symlink_to(f"/usr/bin/{name}")
    for name, text in scripts.items():
        if text:
            (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
            (tmp_path / name).chmod(0o755)
    done = subprocess.run(["make", "-s", "-C", ROOT, "demo"], capture_output=True, text=True,
                          env={"PATH": str(tmp_path), "HOME": str(tmp_path / "home")})
    lines = [line for line in done.stderr.splitlines() if not re.match("Updating|make: ", line)]
    assert (done.returncode, [line[:len(said)] for line in lines]) == (2, [said])


def test_the_guest_has_the_processors_that_it_was_given(lab):
    assert lab.run("nproc").out == f"{CPUS}\n"


def test_a_kernel_warning_fails_a_test(lab):
    lab.system.write("/dev/kmsg", "WARNING: this one is a drill\n")
    with pytest.raises(AssertionError, match="a drill"):
        lab.check_kernel()


@pytest.mark.stock
@pytest.mark.long
def test_a_hang_shows_the_stack_of_what_is_blocked(image):
    with closing(Machine(image)) as machine:
        lab = Lab(machine)
        lab.run("modprobe", "dm_mod")
        node = lab.lio.map_device("drill", "0 8 error")
        lab.run("dmsetup", "suspend", "drill")
        reader = lab.background("dd", f"if={node}", "iflag=direct")
        lab.wait_until(f"grep -q 'disk sleep' /proc/{reader.pid()}/status && "
                       f"grep -q blkdev /proc/{reader.pid()}/stack")
        machine.socket.settimeout(1)
        with pytest.raises(GuestDied, match=r"(?s)task:dd +state:D.* blkdev_read_iter"):
            reader.finish()


@pytest.mark.stock
def test_the_conformance_page_names_tests_that_exist():
    cited = re.findall(r"``(\w+)::(\w+)``", (ROOT / "Documentation/conformance.rst").read_text())
    kunit = "".join(file.read_text() for file in ROOT.glob("kunit/*_test.c"))
    missing = [(file, name) for file, name in cited if name != "NAME" and not (
        f"void {name}(struct kunit" in kunit if file == "kunit" else
        f"def test_{name}(" in next(TESTING.glob(f"e2e/*/test_{file}.py")).read_text())]
    assert cited and not missing
