"""
The reproducers of the fixes in tools/patches, in their order, with lunguard unloaded. With
--reproduce they run on a LIO without the fixes, and fail. Some fail only by a report of the debug
kernel's, which the fixture looks for.
"""

import struct

import pytest

import scsi
from lab import DB, PORT, STORE, WEB

pytestmark = pytest.mark.patched
SESSIONS = f"/sys/kernel/config/target/iscsi/{STORE}/fabric_statistics/iscsi_instance/sessions"
RESERVE, REGISTER_AND_MOVE, WRITE_EXCLUSIVE, TASK_REASSIGN = 1, 7, 1, 8
BLOCK = b"late".ljust(512, b"\0")


@pytest.fixture
def bare(lab):
    lab.run("rmmod", "lunguard")
    lab.add_target("a", "b", "c", demo_mode=False)
    return lab


def recovering_host(lab, retain_s):
    lab.lio.set_port(PORT, {"attrib/default_erl": 2, "param/MaxConnections": 2,
                            "param/DefaultTime2Retain": retain_s})
    return lab.slow_host(WEB, recovery=2, connections=2).settle()


def lose_connection(lab, host):
    host.close()
    lab.wait_until("! ss -Htn state close-wait state established 'sport = 3260' | grep -q .")


def test_a_copy_onto_a_write_protected_lun(bare):
    bare.lio.add_acl(PORT, WEB, {0: 0, 1: 1, 2: 2, 3: 2}, read_only=(1, 3))
    web = bare.host(WEB).settle()
    a, b, c = (web.data(lun, bytes.fromhex("12 01 83 00ff 00"), 255)[8:24] for lun in range(3))
    assert (web.status(0, *scsi.copy(a, b)), bare.text_on("b")) == (scsi.PROTECTED, "")
    assert (web.status(0, *scsi.copy(b, a)), bare.text_on("a")) == ("good", "b")
    assert (web.status(0, *scsi.copy(a, c)), bare.text_on("c")) == ("good", "a")


@pytest.mark.debug
def test_unlinking_a_lun_under_preemption(bare):
    bare.lio.add_acl(PORT, WEB, {})
    assert bare.machine.module("guest.preemption").unlink_luns(PORT, WEB, "a") == 0


def test_unlinking_a_loopback_lun_that_has_no_device(bare):
    port = "loopback/naa.5001405000000001/1"
    host = bare.open_iscsi.Initiator(bare.lio.add_loop_port(port, "naa.5001405000000002"))
    bare.lio.add_lun(port, 0, "a")
    host.sg(0)
    host.forget(0)
    bare.lio.remove_lun(port, 0)
    bare.lio.set_port(port, {"nexus": "NULL"})
    with pytest.raises(OSError, match="No such device"):
        bare.read(f"{bare.lio.port_path(port)}/nexus")


def test_moving_a_reservation_to_a_port_that_has_not_registered(bare):
    for name in (WEB, DB):
        bare.lio.add_acl(PORT, name, {0: 0})
    web, db = bare.host(WEB).settle(), bare.host(DB).settle()
    # The relative port follows the NAA name and the vendor's.
    page = web.data(0, bytes.fromhex("12 01 83 00ff 00"), 255)
    port = page[24 + 4 + page[27]:][6:8]
    name = scsi.iscsi_id(DB, 1)
    for command in (
            scsi.register(1),
            scsi.reserve_out(RESERVE, struct.pack(">Q16x", 1), WRITE_EXCLUSIVE),
            scsi.reserve_out(REGISTER_AND_MOVE, struct.pack(">QQ2x2sI", 1, 2, port, len(name))
                             + name, WRITE_EXCLUSIVE)):
        assert web.status(0, *command) == "good"
    assert (web.write(0, "web"), db.write(0, "db")) == (scsi.CONFLICT, "good")
    bare.lio.remove_mapped_lun(PORT, DB, 0)
    bare.check_kernel()


def test_a_task_that_outlives_its_connection(bare):
    web = recovering_host(bare, 20)
    task = web.start(1, scsi.write(1), BLOCK, hold_back=True)
    web.await_r2t()
    web.recover()
    web.start_managing(TASK_REASSIGN, 1, task)
    web.managed()
    assert (web.finish()[0], bare.text_on("b")) == ("good", "late")
    web.logout()
    bare.check_kernel()


@pytest.mark.stock
def test_disabling_a_port_under_a_session_that_is_closing(bare):
    bare.lio.add_block("slow", delay_ms=100_000)
    bare.lio.add_lun(PORT, 3, "slow")
    bare.lio.add_acl(PORT, WEB, {0: 3})
    web = bare.host(WEB).settle()
    web.start(0, scsi.write(8, 8), BLOCK * 8)
    bare.wait_until("dmsetup status | grep -q 'delay 0 1'")
    web.logout(wait=False)
    enable = f"{bare.lio.port_path(PORT)}/enable"
    disabling = bare.background("sh", "-c", f"echo 0 >{enable}; cat {SESSIONS}")
    bare.run("sleep", "3")
    bare.lio.release_writes()
    assert disabling.finish() == (0, "0\n")


@pytest.mark.parametrize("setting", ["enable", f"acls/{WEB}/cmdsn_depth", None],
                         ids=["by disabling the port", "by its node ACL", "by a new login"])
def test_ending_a_session_that_has_no_connection(bare, setting):
    lose_connection(bare, recovering_host(bare, 20))
    bare.wait_until(f"grep -q SESS_STATE_FAILED {bare.lio.port_path(PORT)}/acls/*/info")
    if setting:
        bare.lio.set_port(PORT, {setting: 0 if setting == "enable" else 8})
    else:
        bare.host(WEB).settle()
    assert bare.read(SESSIONS) == ("0\n" if setting else "1\n")


def test_time2retain_ends_a_session(bare):
    lose_connection(bare, recovering_host(bare, 1))
    bare.wait_until(f"grep -qx 0 {SESSIONS}")
    log = bare.run("dmesg").out
    assert "Time2Retain timer expired" in log
    bare.check_kernel()


@pytest.mark.debug
def test_replacing_a_lun_of_demo_mode(lab):
    lab.run("rmmod", "lunguard")
    lab.add_target("a", "b")
    web = lab.host(WEB).settle()
    # The first leaves a unit attention at the second.
    lab.lio.add_acl(PORT, WEB, {0: 0, 1: 1})
    assert (web.disk_at(0), lab.system.find_leaks()) == ("a", "")
