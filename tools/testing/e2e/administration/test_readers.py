"""What a host that may only read can do to reach its disk, and what it still can't."""

import struct

import pytest

import cbcs
import scsi
from lab import DB, MAIN, PORT, STORE, WEB
from scsi import PROTECTED

SECOND = f"{STORE}2"
SECOND_PORT = f"iscsi/{SECOND}/1"
OPTIMIZED, STANDBY, OFFLINE = 0, 2, 14
EXCLUSIVE_ACCESS = 3


@pytest.fixture
def alua(target):
    """Disk a on two ports: in group 1, which is active, and in group 2, in standby."""
    target.lio.add_iscsi_port(SECOND_PORT, 3261)
    target.lio.add_lun(SECOND_PORT, 0, "a")
    target.lio.add_port_group("a", PORT, 0, 1, OPTIMIZED)
    target.lio.add_port_group("a", SECOND_PORT, 0, 2, STANDBY)
    target.control(f"add-port {SECOND_PORT}; grant {DB} 0=a")
    return target


@pytest.fixture(params=["mapping", "credential"])
def narrow(request, alua):
    """Makes a host that may write into a reader, and returns the refusal that it then gets."""
    alua.control(f"grant {WEB} 0=a")

    def by_mapping(host):
        alua.control(f"grant {WEB} 0=a:ro")
        return PROTECTED

    def by_credential(host):
        alua.control(cbcs.protect("a"))
        client = cbcs.Client(host, 0)
        assert client.attach(client.credential(allow=cbcs.READ)) == "good"
        return cbcs.DENIED

    return by_mapping if request.param == "mapping" else by_credential


def set_groups(*descriptors, tail=b""):
    data = bytes(4) + b"".join(struct.pack(">BxH", *it) for it in descriptors) + tail
    return struct.pack(">BB4xI2x", 0xA4, 0x0A, len(data)), data


def keys(key):
    return struct.pack(">Q16x", key)


def test_a_reader_activates_only_its_own_port_group(alua, narrow):
    web = alua.host(WEB, SECOND, tcp_port=3261)
    refusal = narrow(web)
    assert web.disk_at(0) == "02/04/0b"

    for descriptors in ([(STANDBY, 1)], [(OPTIMIZED, 1)], [(STANDBY, 2)], [(OFFLINE, 2)], [],
                        [(OPTIMIZED, 2), (STANDBY, 1)]):
        assert web.status(0, *set_groups(*descriptors)) == refusal, descriptors
    assert web.status(0, *set_groups((OPTIMIZED, 2), tail=bytes([STANDBY]))) == refusal
    assert alua.lio.port_group_states("a") == {1: OPTIMIZED, 2: STANDBY}

    assert (web.status(0, *set_groups((OPTIMIZED, 2))), web.disk_at(0)) == ("good", "a")
    assert alua.lio.port_group_states("a") == {1: OPTIMIZED, 2: OPTIMIZED}
    assert "wrote " not in alua.read(f"{MAIN}/state")


def test_a_reader_starts_the_unit_but_does_not_stop_it(alua, narrow):
    web = alua.host(WEB)
    refusal = narrow(web)
    assert [web.status(0, bytes([0x1B, 1, 0, 0, flags, 0])) for flags in (1, 0, 2, 3, 0x31)] == \
        ["good", refusal, refusal, refusal, refusal]


def test_a_reader_gives_up_its_reservation_but_takes_none(alua, narrow):
    web = alua.host(WEB)
    reserve = scsi.reserve_out(1, keys(7), EXCLUSIVE_ACCESS)
    assert (web.status(0, *scsi.register(7)), web.status(0, *reserve)) == ("good", "good")
    refusal = narrow(web)
    assert web.status(0, *scsi.reserve_out(2, keys(7), EXCLUSIVE_ACCESS)) == "good"
    # RESERVE; RELEASE for all registrants; CLEAR, PREEMPT, and both kinds of REGISTER.
    for command in (reserve, scsi.reserve_out(2, keys(7), 7),
                    *(scsi.reserve_out(action, keys(7)) for action in (3, 4, 0, 6))):
        assert web.status(0, *command) == refusal, command

    alua.control("protect a; unprotect a")
    assert alua.host(DB).write(0, "free") == "good"


def test_a_reader_releases_an_old_style_reservation(alua):
    alua.control(f"grant {WEB} 0=a")
    web, db = alua.host(WEB), alua.host(DB)
    assert web.status(0, bytes.fromhex("16" + "00" * 5)) == "good"
    alua.control(f"grant {WEB} 0=a:ro")
    assert db.write(0, "no") == scsi.CONFLICT
    assert web.status(0, bytes.fromhex("17 10" + "00" * 4)) == PROTECTED
    assert (web.status(0, bytes.fromhex("17" + "00" * 5)), db.write(0, "yes")) == ("good", "good")


@pytest.mark.stock
def test_a_read_only_host_fails_over_under_multipathd(alua):
    alua.control(f"grant {WEB} 0=a:ro")
    # multipath-tools 0.9.5 and later check LIO's paths by reading, which a standby path refuses.
    # They also put the standby path in the active group, where the first read activates it.
    alua.multipath.start("overrides {\n path_checker tur\n detect_pgpolicy no\n"
                         " path_grouping_policy failover\n}\n")
    # A map that had only the standby path at first would activate that.
    active, wwid = alua.login(WEB), f"3{alua.naa('a').hex()}"
    alua.multipath.wait_for_map(wwid, 1)
    alua.login(WEB, SECOND, tcp_port=3261)
    disk = alua.multipath.wait_for_map(wwid, 2)

    def read():
        return alua.run("timeout", "-s9", "90", "dd", f"if={disk}", "count=1", "iflag=direct").data

    assert (read()[:2], alua.lio.port_group_states("a")) == (b"a\0", {1: OPTIMIZED, 2: STANDBY})
    alua.system.write(f"/sys/class/iscsi_session/{active.name()}/recovery_tmo", "1")
    alua.lio.set_port(PORT, {"enable": 0})
    assert (read()[:2], alua.lio.port_group_states("a")[2]) == (b"a\0", OPTIMIZED)
    alua.multipath.wait_for_states("active", "failed")
    alua.lio.set_port(PORT, {"enable": 1})
