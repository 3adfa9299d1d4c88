"""The KUnit suites, one result for each case that the sources define."""

import re

import pytest

from rig.image import ROOT

CASES = [(re.search(r'\.name = "(\w+)"', source)[1], case)
         for source in (file.read_text() for file in sorted(ROOT.glob("kunit/*_test.c")))
         for case in re.findall(r"KUNIT_CASE\w*\((\w+)", source)]


@pytest.mark.kernels("debug")
@pytest.mark.parametrize("suite, case", CASES)
def test_kunit(lab, suite, case):
    if not lab.exists("/sys/module/lunguard_kunit"):
        lab.run("modprobe", "lunguard_kunit")
    results = lab.read(f"/sys/kernel/debug/kunit/{suite}/results")
    assert re.search(rf"^    ok \d+ {case}$", results, re.M), results
