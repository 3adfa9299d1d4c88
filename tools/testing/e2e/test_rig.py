"""The demo, and the rig's own alarms."""

import re

import pytest

from rig import demo
from rig.image import ROOT, TESTING


@pytest.mark.stock
@pytest.mark.long
def test_the_demo(image):
    shown = demo.run(image, shell=False)
    assert re.findall(r"(\w+) has LUN (\d) as \S+, which holds: the (\w+)", shown) == \
        [("web", "0", "pages"), ("web", "1", "archive"), ("db", "0", "orders")]
    assert "Write protected" in shown and "Logical unit not supported" in shown
    assert re.search(r"Invalid field in cdb.*issued client=web.*web reads: the pages.*"
                     r"Invalid field in cdb.*== The end", shown, re.S)


def test_a_kernel_warning_fails_a_test(lab):
    lab.system.write("/dev/kmsg", "WARNING: this one is a drill\n")
    with pytest.raises(AssertionError, match="a drill"):
        lab.check_kernel()


@pytest.mark.stock
def test_the_conformance_page_names_tests_that_exist():
    cited = re.findall(r"``(\w+)::(\w+)``", (ROOT / "Documentation/conformance.rst").read_text())
    kunit = "".join(file.read_text() for file in ROOT.glob("kunit/*_test.c"))
    missing = [(file, name) for file, name in cited if name != "NAME" and not (
        f"void {name}(struct kunit" in kunit if file == "kunit" else
        f"def test_{name}(" in (TESTING / f"e2e/test_{file}.py").read_text())]
    assert cited and not missing
