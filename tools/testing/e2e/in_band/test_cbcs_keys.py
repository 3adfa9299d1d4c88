"""The SECURITY PROTOCOL pages that report and change keys and attributes, and their durability."""

import re
import signal
import struct

import pytest

import cbcs
import scsi
from cbcs import (ATTRIBUTES, CHANGE_MASTER, CLIENT_SEED, DENIED, MANAGE, MASTER, SERVER_SEED,
                  SET_ATTRIBUTES, SET_KEY, SHA256, SHA512, W_SECURITY, Client, counted, flip, mac)
from lab import DB, MAIN, PORT, STATE, WEB
from rig.image import output
from scsi import BAD_LIST
from stored import NOT_SAVED, add_target, restart, state_of_format

INITIAL = 0xFFFFFFFE
SEED = bytes(range(20))


def prime(bits):
    parameters = output("openssl", "genpkey", "-genparam", "-algorithm", "DH", "-pkeyopt",
                        f"group:modp_{bits}").decode()
    return int(re.search(r":(\w{500,})",
                         output("openssl", "asn1parse", text=parameters).decode())[1],
               16)


def reads(client, **fields):
    return client.send(client.credential(**fields), scsi.read(0), length=512)[0]


@pytest.mark.parametrize("lun", [0, W_SECURITY])
def test_the_pages_that_need_nothing(protected, lun):
    web = protected.host(WEB)
    client = Client(web, lun)
    assert client.page_in(0).hex(" ", 2) == "0000 0001 0010 0011 0012 0013 003f f002 f003"
    assert client.page_in(1).hex(" ", 2) == "0011 0012 0013 0014 d000 f000 f001 f002"
    assert client.page_in(cbcs.CAPABILITIES).hex(" ", 2) == \
        "f000 0002 0000 0001 0002 000c 000e 0003 000e 000f 0010"
    assert len(client.token) == 32 and client.page_in(cbcs.TOKEN) == client.token
    assert web.data(lun, cbcs.security_in(cbcs.TOKEN, 6), 64) == b"\0\x3f\0\x20" + client.token[:2]

    protocols = bytes.fromhex("000000000000 0002 00 07")
    assert web.data(lun, cbcs.security_in(0, protocol=0), 4096) == protocols
    assert web.data(lun, cbcs.security_in(0, 1, 0, 0x80), 512) == protocols.ljust(512, b"\0")
    assert web.data(lun, cbcs.security_in(1, protocol=0), 4096) == bytes(4)
    for cdb in (cbcs.security_in(2, protocol=0), cbcs.security_in(0, protocol=1),
                cbcs.security_in(0x14), cbcs.security_in(0, 1, flags=0x80),
                cbcs.security_in(ATTRIBUTES)):
        assert web.status(lun, cdb, length=512) == DENIED
    assert web.status(2, cbcs.security_in(0), length=512) == "05/20/00"


@pytest.mark.parametrize("wrapped, algorithm", [(False, SHA256), (True, SHA512)])
def test_working_keys(protected, wrapped, algorithm):
    client = Client(protected.host(WEB), 0, wrapped)
    key = mac(algorithm, MASTER[32:], flip(SEED))
    body = cbcs.set_key(15, 0xABC, SEED)
    for credential in (None, client.credential(allow=0xFF), client.as_master(allow=0xF0)):
        assert client.page_out(SET_KEY, body, credential) == DENIED
    for version, identifier in (0, 5), (2, 0), (2, INITIAL), (2, 0xFFFFFFFF):
        assert client.manage(SET_KEY, cbcs.set_key(version, identifier, SEED)) == BAD_LIST

    assert client.manage(SET_KEY, body, algorithm=algorithm) == "good"
    assert client.attributes() == (1, 0xFFFFFFFF, {0: INITIAL, 1: 1, 15: 0xABC})
    assert (reads(client, key=key, version=14), reads(client, key=key, version=15)) == \
        (DENIED, "good")
    assert reads(Client(client.host, 1), key=key, version=15) == DENIED

    assert [client.manage(cbcs.INVALIDATE, bytes([0, 0, 0, version])) for version in (0, 16, 15)] \
        == [BAD_LIST, BAD_LIST, "good"]
    assert client.manage(SET_KEY, body, algorithm=algorithm) == BAD_LIST
    assert (reads(client, key=key, version=15), reads(client)) == (DENIED, "good")


def test_set_attributes(protected):
    client = Client(protected.host(WEB), 0)
    for method, tag, outcome, after in [(2, 9, BAD_LIST, (1, 0xFFFFFFFF)),
                                        (0xFFFF, 9, "good", (1, 9)),
                                        (0, 0, "good", (0, 9)), (1, 0, "good", (1, 9))]:
        assert client.manage(SET_ATTRIBUTES, struct.pack(">HI", method, tag)) == outcome
        assert client.attributes()[:2] == after
    assert (reads(client), reads(client, tag=9)) == (DENIED, "good")

    before = cbcs.now(protected)
    clock = client.page_in(ATTRIBUTES, client.credential(allow=MANAGE, tag=9))[142:148]
    assert before <= int.from_bytes(clock, "big") <= cbcs.now(protected)


def test_the_coordinators_keys_serve_units_without_their_own(protected):
    master = bytes(range(1, 65))
    web = protected.host(WEB)
    well_known = Client(web, W_SECURITY)
    assert well_known.page_in(ATTRIBUTES, well_known.as_master(bytes(32))) == DENIED
    protected.control(f"set-master-key @coordinator {master.hex()}")
    assert well_known.manage(SET_KEY, cbcs.set_key(1, 5, SEED), key=master[:32]) == "good"
    assert well_known.manage(SET_ATTRIBUTES, struct.pack(">HI", 1, 9), key=master[:32]) == "good"

    protected.control("protect c")
    a, c, key = Client(web, 0), Client(web, 2), mac(SHA256, master[32:], flip(SEED))
    assert c.attributes(key=master[:32]) == (1, 9, {0: INITIAL, 1: 5})
    assert (reads(c, key=key, tag=9), reads(a, key=key, tag=0)) == ("good", DENIED)
    assert c.manage(SET_KEY, cbcs.set_key(2, 6, flip(SEED)), key=master[:32]) == DENIED
    assert c.manage(SET_ATTRIBUTES, struct.pack(">HI", 1, 10), key=master[:32]) == "good"
    assert web.disk_at(2) == DENIED


class Exchange:
    def __init__(self, client, bits=2048, algorithm=SHA256):
        self.client, self.algorithm, size, secret = client, algorithm, bits // 8, 2 ** 255 - 19
        self.ours = pow(2, secret, prime(bits)).to_bytes(size, "big")
        group = struct.pack(">H", 12 + bits // 1024)
        assert client.manage(CLIENT_SEED, group + counted(self.ours), algorithm=algorithm) == "good"
        self.theirs = client.page_in(SERVER_SEED, client.as_master())
        assert len(self.theirs) == size
        shared = pow(int.from_bytes(self.theirs, "big"), secret, prime(bits))
        seed = shared.to_bytes(size, "big") + client.identification
        self.generation, self.authentication = (mac(algorithm, MASTER[32:], it)
                                                for it in (seed, flip(seed)))

    def finish(self, identifier=0x77, ours=None, theirs=None, key=None):
        body = struct.pack(">Q", identifier) + counted(ours or self.ours) \
            + counted(theirs or self.theirs)
        return self.client.manage(CHANGE_MASTER, body, key=key or self.authentication)


@pytest.mark.parametrize("lun, wrapped, bits, algorithm", [
    (0, False, 2048, SHA256), (0, True, 3072, SHA512), (W_SECURITY, False, 4096, SHA512)])
def test_changing_the_master_key(protected, lun, wrapped, bits, algorithm):
    protected.control(f"set-master-key @coordinator {MASTER.hex()}")
    client = Client(protected.host(WEB), lun, wrapped)
    exchange = Exchange(client, bits, algorithm)
    new = exchange.authentication
    assert exchange.finish(key=MASTER[:32]) == DENIED
    assert client.manage(SET_KEY, cbcs.set_key(2, 5, SEED), key=new) == DENIED
    assert {exchange.finish(INITIAL), exchange.finish(ours=flip(exchange.ours)),
            exchange.finish(theirs=flip(exchange.theirs)),
            exchange.finish(theirs=exchange.theirs[:-1])} == {BAD_LIST}

    assert (exchange.finish(), exchange.finish()) == ("good", DENIED)
    assert client.page_in(ATTRIBUTES, client.as_master()) == DENIED
    assert client.attributes(key=new)[2] == {0: 0x77}
    assert client.manage(SET_KEY, cbcs.set_key(2, 5, SEED), key=new) == "good"
    key = mac(SHA256, exchange.generation, flip(SEED))
    assert client.attach(client.credential(key=key, version=2)) == "good"


def test_an_exchange_belongs_to_its_nexus_and_the_first_wins(protected):
    web, db = (Client(protected.host(name), 0) for name in (WEB, DB))
    first = Exchange(web)
    assert db.page_in(SERVER_SEED, db.as_master()) == DENIED
    assert db.attach(db.as_master(first.authentication)) == DENIED
    second = Exchange(db)
    assert first.theirs != second.theirs
    assert (first.finish(), second.finish()) == ("good", DENIED)


def test_an_exchange_ends_with_its_session(protected):
    exchange = Exchange(Client(protected.host(WEB), 0))
    exchange.client.host.logout()
    exchange.client = Client(protected.host(WEB), 0)
    assert exchange.finish() == DENIED
    assert exchange.client.attributes()[2][0] == INITIAL


def test_a_reserved_out_page(protected):
    assert Client(protected.host(WEB), 0).manage(0x15, bytes(8)) == scsi.BAD_CDB


def test_bad_diffie_hellman_values(protected):
    client, modulus = Client(protected.host(WEB), 0), prime(2048)

    def offer(value, group=14, size=256):
        return client.manage(CLIENT_SEED,
                             struct.pack(">H", group) + counted(value.to_bytes(size, "big")))

    assert {offer(value) for value in (0, 1, modulus - 1, modulus, 2 ** 2048 - 1)} == {BAD_LIST}
    assert {offer(4, group=5), offer(4, group=15), offer(4, size=255), offer(0, 5, 0)} == {BAD_LIST}
    assert {offer(2), offer(modulus - 2)} == {"good"}


def set_up_keys(lab):
    add_target(lab)
    helper = lab.start_helper()
    lab.cli(f"create main --port {PORT}")
    lab.control(f"{cbcs.protect('a')}; set-master-key @coordinator {MASTER.hex()};"
                f"set-working-key @coordinator 1 {3:016x} {cbcs.WORKING.hex()};"
                "protect b; set-method @coordinator nosec; protect c")
    client = Client(lab.host(WEB), 0)
    assert client.manage(SET_KEY, cbcs.set_key(2, 5, SEED)) == "good"
    assert client.manage(SET_ATTRIBUTES, struct.pack(">HI", 1, 9)) == "good"
    lab.wait_for_state_file()
    return helper, client


def check_keys(lab):
    web = lab.host(WEB)
    a, b, c = (Client(web, lun) for lun in range(3))
    assert [web.disk_at(lun) for lun in range(3)] == [DENIED] * 3
    assert a.attributes() == (1, 9, {0: INITIAL, 1: 1, 2: 5})
    assert reads(a, key=mac(SHA256, MASTER[32:], flip(SEED)), version=2, tag=9) == "good"
    assert a.manage(SET_KEY, cbcs.set_key(3, 6, SEED)) == BAD_LIST
    assert (reads(b), reads(c, method=cbcs.NOSEC)) == ("good", "good")


def test_keys_are_on_disk_before_good(lab):
    helper, client = set_up_keys(lab)
    helper.finish(signal.SIGKILL)
    assert client.manage(SET_KEY, cbcs.set_key(3, 6, flip(SEED))) == NOT_SAVED
    assert client.manage(SET_ATTRIBUTES, struct.pack(">HI", 0, 10)) == NOT_SAVED
    assert Exchange(client).finish() == NOT_SAVED
    check_keys(lab)
    restart(lab)
    check_keys(lab)


def test_format_2_opens(lab):
    lab.system.write(STATE, state_of_format(2))
    lab.start_helper()
    add_target(lab)
    check_keys(lab)


def test_keys_are_write_only(lab):
    set_up_keys(lab)
    secrets = [it.hex() for it in (MASTER[:32], MASTER[32:], cbcs.WORKING, SEED)]
    assert all(secret in lab.read(STATE) for secret in secrets)
    assert "not in a backup" in lab.cli("backup main /run/home/backup").err
    seen = lab.sh(f"""find {MAIN} -type f -perm -400 -exec cat {{}} +; cat /run/home/backup; dmesg
                      lunguard show --secrets --json; lunguard cbcs status main --json""").out
    assert "0=00000000fffffffe,1=0000000000000001,2=0000000000000005" in seen
    assert not any(secret in seen for secret in secrets)

    lab.run("cp", STATE, "/run/home/state")
    lab.cli("destroy main")
    lab.cli("restore main /run/home/backup")
    client = Client(lab.host(WEB), 0)
    assert (client.host.disk_at(0), reads(client, tag=9)) == (DENIED, DENIED)
    lab.cli("restore main /run/home/state --force")
    check_keys(lab)


def test_disabling_access_controls_leaves_cbcs_on(protected):
    protected.control("enable; disable")
    assert protected.host(WEB).disk_at(0) == DENIED
