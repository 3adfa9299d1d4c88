"""tcm_loop and vhost, which tell their one host of each LUN that LIO adds or removes."""

import scsi

WWN, HOST = "naa.5001405000000001", "naa.5001405000000002"
LOOP = f"loopback/{WWN}/1"


def test_a_port_that_is_deleted_under_its_session(target):
    host = target.loop(WWN, HOST)
    target.control(f"grant {HOST} all")
    for lun in host.disks():
        assert target.sg_raw(host.sg(lun), scsi.TEST_UNIT_READY.hex())[0] == "good"
        host.forget(lun)
    target.lio.clear_ports(f"loopback/{WWN}")
    assert target.rows("sessions") == target.rows("luns") == []
    target.control(f"remove-port {LOOP}")
