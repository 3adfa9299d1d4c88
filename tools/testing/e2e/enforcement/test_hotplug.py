"""tcm_loop and vhost, which tell their one host of each LUN that LIO adds or removes."""

import pytest

import scsi
from lab import Host

WWN, HOST = "naa.5001405000000001", "naa.5001405000000002"
LOOP = f"loopback/{WWN}/1"
VHOST = f"vhost/{WWN}/1"


def test_a_port_that_is_deleted_under_its_session(target):
    host = target.loop(WWN, HOST)
    target.control(f"grant {HOST} all")
    for lun in host.disks():
        assert target.sg_raw(host.sg(lun), scsi.TEST_UNIT_READY.hex())[0] == "good"
        host.forget(lun)
    target.lio.clear_ports(f"loopback/{WWN}")
    assert target.rows("sessions") == target.rows("luns") == []
    target.control(f"remove-port {LOOP}")


def test_removing_a_lun_unplugs_that_disk_and_no_other(target):
    host = target.loop(WWN, HOST)
    target.control(f"grant {HOST} 0=b 2=c")
    disk = host.disks()[0]
    target.lio.remove_lun(LOOP, 0)
    assert host.luns() == [0, 2]
    assert target.run("dd", f"if={disk}", "count=1", "iflag=direct").data[:2] == b"b\0"
    target.lio.remove_lun(LOOP, 1)
    assert host.luns() == [2]
    target.lio.remove_lun(LOOP, 2)
    # tcm_loop has kept its count, or it would refuse this.
    target.lio.set_port(LOOP, {"nexus": "NULL"})


@pytest.mark.stock
def test_vhost_announces_the_hosts_lun(target):
    target.vhost.add_port(VHOST, HOST)
    for lun, name in enumerate("ab"):
        target.lio.add_lun(VHOST, lun, name)
    target.control(f"add-port {VHOST}; grant {HOST} 0=b")
    host = Host(target.vhost.Driver(VHOST))
    assert (host.luns(), host.disk_at(0), host.disk_at(1)) == ([0], "b", scsi.UNMAPPED)
    target.lio.remove_lun(VHOST, 0)
    assert (host.event(), host.disk_at(0)) == (("removed", 1), "b")
    target.lio.add_lun(VHOST, 2, "b")
    # One at a time, since some kernels' vhost-scsi delivers waiting events in reverse.
    assert host.event() == ("added", 2)
    target.lio.remove_lun(VHOST, 2)
    assert host.event() == ("removed", 2)
    target.lio.remove_lun(VHOST, 1)
    assert host.event() == ("removed", 0)
