"""The LUN in iSCSI PDUs is the host's, and never LIO's."""

from contextlib import closing

import pytest

import scsi
from lab import PORT, WEB, Lab
from rig.machine import Machine

TASK_REASSIGN = 8
BLOCK = b"late".ljust(512, b"\0")


@pytest.mark.parametrize("lun, outcome", [
    (7, "good"), (300, scsi.PROTECTED), (0, scsi.UNMAPPED), (9, scsi.UNMAPPED)],
    ids=["remapped", "read-only", "hidden", "absent"])
def test_r2t_has_the_hosts_lun(target, lun, outcome):
    target.control(f"grant {WEB} 7=b 300=c:ro")
    web = target.host(WEB).settle()
    # The second is decided from the cache.
    for _ in range(2):
        web.start(lun, scsi.write(1), BLOCK, hold_back=True)
        assert web.finish()[0] == outcome
    assert web.luns_named() == [scsi.lun(lun)] * 2


def test_data_in_has_the_hosts_lun_where_it_asks_to_be_acknowledged(target):
    target.lio.set_port(PORT, {"attrib/default_erl": 1})
    target.control(f"grant {WEB} 7=b")
    web = target.host(WEB, recovery=1)
    assert web.send(7, scsi.read(0, 1024), length=512 << 10)[1][:2] == b"b\0"
    assert set(web.luns_named()) == {scsi.lun(7)}


@pytest.mark.stock
@pytest.mark.parametrize("lun, wrong", [(1, 7), (7, 1)], ids=["stock LIO", "remapped"])
def test_a_write_is_reassigned_to_a_new_connection(image, lun, wrong):
    """
    LIO answers FUNCTION REJECTED even when it reassigns the task, and FUNCTION COMPLETE when there
    is no such task. It uses freed memory once such a task ends, so this guest is thrown away.
    """
    with closing(Machine(image)) as machine:
        lab = Lab(machine)
        lab.lio.load()
        lab.add_target("a", "b", "c")
        lab.lio.set_port(PORT, {"attrib/default_erl": 2, "param/MaxConnections": 2})
        if lun == 7:
            lab.load_module()
            lab.create()
            lab.control(f"grant {WEB} 7=b")
        web = lab.slow_host(WEB, recovery=2, connections=2).settle()
        task = web.start(lun, scsi.write(1), BLOCK, hold_back=True)
        web.await_r2t()
        web.recover()

        for named in (wrong, lun):
            web.start_managing(TASK_REASSIGN, named, task)
            assert web.managed() == scsi.REJECTED
        assert (web.finish()[0], lab.text_on("b")) == ("good", "late")
        assert web.luns_named()[-2:] == [scsi.lun(lun)] * 2
        lab.check_kernel()


@pytest.mark.stock
@pytest.mark.ftrace
def test_the_offload_driver_is_hooked_while_it_is_loaded(lab):
    def hooked():
        return "cxgbit_xmit_pdu" in lab.read("/sys/kernel/debug/tracing/enabled_functions")

    lab.run("modprobe", "cxgbit")
    assert hooked()
    lab.sh("rmmod lunguard; modprobe lunguard")
    assert hooked()
    lab.run("rmmod", "cxgbit")
    assert not hooked()
