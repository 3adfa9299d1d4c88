"""Rules of the CbCS proposal that the tests of credentials, keys and the manager leave open."""

import struct

import pytest

import cbcs
import scsi
from cbcs import (ALL_FOUR, CLIENT_SEED, DENIED, MANAGE, MASTER, SERVER_SEED, SET_ATTRIBUTES,
                  SET_KEY, SHA256, W_SECURITY, Client, counted, flip, mac, reasons)
from fleet import Manager, present, rule
from lab import WEB
from scsi import BAD_LIST

SEED = bytes(range(20))
# The generator to the power of 1, so the shared secret is the target's own value.
OURS = (2).to_bytes(256, "big")
OFFER = struct.pack(">H", 14) + counted(OURS)


def wrapping(lab, lun=0):
    return Client(lab.host(WEB).settle(), lun, True)


def reads(client, **fields):
    return client.send(client.credential(**fields), scsi.read(0), length=512)[0]


def exchange(client):
    """The target's public value, and the next authentication key."""
    assert client.manage(CLIENT_SEED, OFFER) == "good"
    theirs = client.page_in(SERVER_SEED, client.as_master())
    return theirs, mac(SHA256, MASTER[32:], flip(theirs + client.identification))


def change_master(client, theirs, key, identifier=7, ours=OURS):
    body = struct.pack(">Q", identifier) + counted(ours) + counted(theirs)
    return client.manage(cbcs.CHANGE_MASTER, body, key=key)


@pytest.mark.parametrize("method", ["nosec", "capkey"])
def test_only_format_1_is_a_capability(protected, method):
    protected.control(f"set-method a {method}")
    client = wrapping(protected)
    assert [reads(client, form=form) for form in range(16)] == [DENIED, "good"] + [DENIED] * 14
    assert reasons(protected) == {"bad-capability": 15}


def test_the_credential_is_checked_before_the_command(protected):
    client = wrapping(protected)
    keys = (cbcs.WORKING, b"another")
    assert [client.send(client.credential(key=key), scsi.read(2 ** 31), length=512)[0]
            for key in keys] == ["05/21/00", DENIED]
    assert [client.manage(SET_KEY, bytes(4), key=key)
            for key in (MASTER[:32], b"another")] == [BAD_LIST, DENIED]


@pytest.mark.stock
def test_the_manager_fills_in_each_field(protected):
    protected.control("set-tag a 00000009")
    manager = Manager(protected, rule("web", "a", "read", "10m")).start()
    client = wrapping(protected)
    before = cbcs.now(protected)
    capability, key = manager.obtain("web", client.naa)
    version, expiry = capability[0] & 15, int.from_bytes(capability[6:12], "big")
    _, tag, identifiers = client.attributes()
    assert version and version in identifiers
    assert before <= expiry - 600_000 <= cbcs.now(protected)
    assert capability == client.credential(cbcs.READ, version=version, algorithm=cbcs.SHA512,
                                           expiry=expiry, tag=tag, audit=capability[12:32])[:58]
    assert client.send(present(client, (capability, key)), scsi.read(0), length=512)[0] == "good"


def test_a_new_key_ends_the_credentials_of_its_version_only(protected):
    client = wrapping(protected)
    second, first = (mac(SHA256, MASTER[32:], flip(seed)) for seed in (SEED, flip(SEED)))
    assert client.manage(SET_KEY, cbcs.set_key(2, 5, SEED)) == "good"
    assert (reads(client), reads(client, key=second, version=2)) == ("good", "good")
    assert client.manage(SET_KEY, cbcs.set_key(1, 6, flip(SEED))) == "good"
    assert (reads(client), reads(client, key=first), reads(client, key=second, version=2)) == \
        (DENIED, "good", "good")


def test_each_page_needs_its_key_and_sec_mgmt(protected):
    client = wrapping(protected)
    without = client.as_master(allow=ALL_FOUR)
    for_master = (None, client.credential(allow=0xFF), without, client.as_master())
    for page, body in ((SET_ATTRIBUTES, struct.pack(">HI", cbcs.CAPKEY, 0)),
                       (SET_KEY, cbcs.set_key(2, 5, SEED)), (CLIENT_SEED, OFFER)):
        assert [client.page_out(page, body, it) for it in for_master] == [DENIED] * 3 + ["good"]

    def fetch(page, credentials):
        return [client.send(it, cbcs.security_in(page), length=4096)[0] for it in credentials]

    assert fetch(SERVER_SEED, for_master) == [DENIED] * 3 + ["good"]
    for_any = (None, client.credential(allow=ALL_FOUR), without, client.credential(allow=MANAGE))
    for page in (cbcs.ATTRIBUTES, cbcs.CONTROLLED):
        assert fetch(page, for_any) == [DENIED] * 3 + ["good"]


def test_no_controlled_command_runs_without_a_credential(protected):
    client = wrapping(protected)
    page = client.page_in(cbcs.CONTROLLED, client.credential(allow=MANAGE))
    # These three are checked by their parameters.
    cdbs = [struct.pack(">B6xBH22x", opcode, 24, action) if opcode == 0x7F else
            bytes([opcode, action]).ljust(16, b"\0")
            for opcode, action in struct.iter_unpack(">BxH4x", page)
            if opcode not in (0x83, 0xA2, 0xB5)]
    assert len(cdbs) > 200
    assert client.host.outcomes(0, [(cdb, b"", 0) for cdb in cdbs]) == [DENIED] * len(cdbs)
    assert reasons(protected) == {"no-credential": len(cdbs)}


def test_finding_and_testing_a_unit_needs_no_credential(protected):
    web = protected.host(WEB).settle()
    assert (web.luns(), web.ready(0)) == ([0, 1, 2], "good")
    assert web.data(0, scsi.REQUEST_SENSE, 18)[:3] == b"\x70\0\0"
    for lun in (0, W_SECURITY):
        data = web.data(lun, scsi.INQUIRY, 96)
        assert min(len(data), data[4] + 5) >= 36


def test_the_first_attributes_of_the_well_known_unit(protected):
    protected.control(f"set-master-key @coordinator {MASTER.hex()}")
    assert wrapping(protected, W_SECURITY).attributes() == \
        (cbcs.CAPKEY, 0xFFFFFFFF, {0: 0xFFFFFFFE})


def test_only_the_last_exchange_changes_the_master_key(protected):
    client = wrapping(protected)
    old, (theirs, key) = exchange(client), exchange(client)
    assert (change_master(client, *old), change_master(client, old[0], key)) == (DENIED, BAD_LIST)
    assert change_master(client, theirs, key, ours=OURS[1:]) == BAD_LIST
    assert [change_master(client, theirs, key, identifier)
            for identifier in (0, 0xFFFFFFFE, 0xFFFFFFFF)] == [BAD_LIST] * 3
    assert (reads(client), change_master(client, theirs, key), reads(client)) == \
        ("good", "good", DENIED)


def test_an_exchange_is_for_one_unit_and_ends_with_a_reset(protected):
    client = wrapping(protected)
    started = exchange(client)
    other = Client(client.host, 1, True)
    assert other.page_in(SERVER_SEED, other.as_master()) == change_master(other, *started) == DENIED

    assert client.attach(client.credential()) == "good"
    assert client.host.manage(scsi.LUN_RESET, 0) == scsi.COMPLETE
    client = Client(client.host.settle(), 0, True)
    assert change_master(client, *started) == DENIED
    assert change_master(client, *exchange(client)) == "good"
