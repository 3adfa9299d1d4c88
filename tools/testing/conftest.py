"""Each worker has one guest for all its tests. They start with no target and no coordinator."""

import pytest

import cbcs
import volumes
from lab import Lab
from rig.image import KERNELS, Image, own_kernel
from rig.machine import Machine

MODULE_TESTS = {"enforcement", "fencing", "in_band", "robustness", "test_clones.py",
                "test_configfs.py"}


def pytest_addoption(parser):
    parser.addoption("--kernel", choices=KERNELS, default=own_kernel())
    parser.addoption("--power-cuts", type=int, default=3, help="rounds of the power cut test")
    parser.addoption("--fuzz-seconds", type=int, default=0, help="for each target; else a few runs")
    parser.addoption("--storm-seconds", type=int, default=30)
    parser.addoption("--changes", type=int, default=200, help="of the storm that has a model")
    parser.addoption("--packages", help="the directory of the .deb files to test")
    parser.addoption("--dkms-in-guest", action="store_true", help="compile there, under emulation")
    parser.addoption("--failovers", type=int, default=0, help="of the pair, which needs some")
    parser.addoption("--reproduce", action="store_true", help="LIO's faults, on any kernel")
    parser.addoption("--seed", type=int, default=1, help="of the fuzzers and the storms")


def pytest_itemcollected(item):
    if item.path.parent.name == "enforcement" and not item.get_closest_marker("long"):
        item.add_marker("enforcement")
    if MODULE_TESTS & {item.path.parent.name, item.path.name} or item.get_closest_marker("debug"):
        item.add_marker("module")
    if item.path.name == "test_guides.py":
        item.add_marker("guide")


def pytest_collection_modifyitems(config, items):
    kernel = config.getoption("kernel")
    lacking = ("stock" if kernel.endswith("debug") else "debug",
               "ftrace" if kernel.startswith("patched") or config.getoption("reproduce")
               else "patched")

    def applies(item):
        if item.get_closest_marker("packages") and not config.getoption("packages"):
            return False
        if item.path.name == "test_pair.py" and not config.getoption("failovers"):
            return False
        return not any(map(item.get_closest_marker, lacking))

    config.hook.pytest_deselected(items=[item for item in items if not applies(item)])
    items[:] = filter(applies, items)


def pytest_runtest_logreport(report):
    """A whole run is long, so don't keep the reason for its end."""
    if report.failed:
        print("", *report.longreprtext.splitlines()[:30], sep="\n")


@pytest.fixture(scope="session")
def image(request):
    return Image.of(request.config.getoption("kernel"))


def retire(machine):
    try:
        Lab(machine).check_at_end()
    finally:
        machine.close()


@pytest.fixture(scope="session")
def machines():
    """The guest in use, if any. One that has failed is replaced, so that its fault counts once."""
    running = []
    yield running
    for machine in running:
        retire(machine)


@pytest.fixture
def lab(image, machines):
    if not machines:
        machines.append(Machine(image))
        Lab(machines[0]).lio.load()
    lab = Lab(machines[0])
    lab.set_clock()
    lab.load_module()
    yield lab
    try:
        lab.clean_up()
    except BaseException:
        machines.pop().close()
        raise
    if lab.has_scsi_debug():
        retire(machines.pop())


@pytest.fixture
def target(lab):
    """Disks a, b and c at LUNs 0, 1 and 2 of a port in demo mode, under the coordinator "main"."""
    lab.add_target("a", "b", "c")
    lab.create()
    return lab


@pytest.fixture
def farm(lab):
    """Disks a, b and c, each at LUN 0 of its own target, which a pattern of "main" guards."""
    lab.create(volumes.PATTERN)
    lab.control("enable; set inband 1; set key 1122334455667788")
    volumes.add(lab, "a", "b", "c")
    return lab


@pytest.fixture
def managed(target):
    """The same with access controls enabled, and open to in-band management with KEY."""
    target.control("enable; set inband 1; set key 1122334455667788")
    return target


@pytest.fixture
def proposed(managed):
    """The same, speaking 99-245r7."""
    managed.control("set wire_format 99-245r7")
    return managed


@pytest.fixture
def protected(target):
    """Disks a and b under CbCS, with cbcs.MASTER and working key 1. Access controls are off."""
    for name in "ab":
        target.control(cbcs.protect(name))
    return target


@pytest.fixture
def clock(lab):
    """Steps the guest's clock."""
    def step(days=0, minutes=0):
        lab.run("date", "-s", f"+{days * 1440 + minutes} minutes")

    return step
