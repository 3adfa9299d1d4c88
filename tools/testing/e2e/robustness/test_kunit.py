"""The KUnit suites, one result for each case that the sources define."""

import re

import pytest

from rig import kunit
from rig.image import ROOT
from rig.machine import COMPLAINT

CASES = [(re.search(r'\.name = "(\w+)"', source)[1], case)
         for source in (file.read_text() for file in sorted(ROOT.glob("kunit/*_test.c")))
         for case in re.findall(r"KUNIT_CASE\w*\((\w+)", source)]
pytestmark = pytest.mark.xdist_group("kunit")


@pytest.fixture(scope="module")
def log():
    """Debian's kernels have no KUnit, so a small one stands in for them."""
    log = kunit.run()
    assert not COMPLAINT.search(log), log
    return log


def check(results, suite, case):
    own = re.search(rf"# Subtest: {suite}$.*?^(not )?ok \d+ {suite}$", results, re.M | re.S)
    assert own and re.search(rf"^    ok \d+ {case}$", own[0], re.M), results


@pytest.mark.stock
@pytest.mark.parametrize("suite, case", CASES)
def test_kunit(log, suite, case):
    check(log, suite, case)


@pytest.mark.debug
@pytest.mark.parametrize("suite, case", CASES)
def test_kunit_under_the_checkers(lab, suite, case):
    if not lab.exists("/sys/module/lunguard_kunit"):
        lab.run("modprobe", "lunguard_kunit")
    check(lab.read(f"/sys/kernel/debug/kunit/{suite}/results"), suite, case)
