"""The demo, and the rig's own alarms."""

import re

import pytest

from rig import demo


@pytest.mark.kernels("6.1")
def test_the_demo(image):
    shown = demo.run(image, shell=False)
    assert re.findall(r"(\w+) has LUN (\d) as \S+, which holds: the (\w+)", shown) == \
        [("web", "0", "pages"), ("web", "1", "archive"), ("db", "0", "orders")]
    assert "Write protected" in shown and "Logical unit not supported" in shown
    assert "== The end" in shown


def test_a_kernel_warning_fails_a_test(lab):
    lab.system.write("/dev/kmsg", "WARNING: this one is a drill\n")
    with pytest.raises(AssertionError, match="a drill"):
        lab.check_kernel()
