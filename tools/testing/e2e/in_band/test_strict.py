"""CbCS as the proposal has it: a credential in each command, in any spelling, at any unit."""

import struct

import pytest

import cbcs
import scsi
from cbcs import ATTACH, DENIED, W_SECURITY, Client, reasons
from fleet import Agent, Manager, present, rule
from lab import WEB
from names import start_durably
from stored import restart

INQUIRY, REQUEST_SENSE = bytes.fromhex("12 0000 0024 00"), bytes.fromhex("03 000000 12 00")


def reads(client, credential):
    return client.send(credential, scsi.read(0), length=512)[0]


def findings(lab):
    return [(row["state"], row["finding"]) for row in lab.json("doctor", status=None)["findings"]
            if row["check"] == "credentials"]


@pytest.mark.module
def test_a_wrapped_only_disk_takes_nothing_attached(protected):
    host = protected.host(WEB).settle()
    bare, wrapping = Client(host, 0), Client(host, 0, True)
    assert reads(bare, bare.credential()) == reads(bare, None) == "good"
    protected.cli("cbcs enable main a --wrapped-only --yes")
    assert [reads(bare, None), bare.attach(bare.credential()), bare.attach(bare.as_master()),
            Client(host, W_SECURITY).attach(bare.credential())] == [DENIED] * 4
    assert reasons(protected) == {"wrapped-only": 4}
    assert [reads(wrapping, wrapping.credential()), reads(wrapping, None)] == ["good", DENIED]
    assert wrapping.attributes()[0] == cbcs.CAPKEY
    other = Client(host, 1)
    assert reads(other, other.credential()) == "good"
    assert [struct.pack(">H", ATTACH) in client.page_in(1) for client in (bare, other)] == \
        [False, True]

    assert {row["backstore"]: row["wrapped_only"] for row in protected.show()["cbcs"]} == \
        {None: False, "a": True, "b": False}
    assert "capkey, wrapped only" in protected.cli("cbcs status main a").out
    assert findings(protected) == [("ok", "a takes only wrapped commands")]
    protected.cli("cbcs enable main a --wrapped-only --no-wrapped-only", status=2)
    protected.cli("cbcs enable main a")
    assert reads(bare, None) == DENIED
    protected.cli("cbcs enable main a --no-wrapped-only")
    assert reads(bare, bare.credential()) == "good"


@pytest.mark.module
def test_a_write_under_an_attached_credential_does_not_land_afterwards(protected):
    client = Client(protected.slow_host(WEB).settle(), 0)
    assert client.attach(client.credential()) == "good"
    before = protected.text_on("a")
    client.host.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = client.host.await_r2t()
    protected.control("set-wrapped-only a 1")
    client.host.send_data(*wanted)
    assert client.host.finish()[0] == scsi.NOT_READY
    assert protected.text_on("a") == before


def test_it_is_stored(lab):
    start_durably(lab)
    lab.control(f"{cbcs.protect('a')}; set-wrapped-only a 1")
    assert "wrapped-only" in lab.cli("history main").out
    restart(lab)
    assert lab.json("cbcs status main a")["cbcs"]["units"][0]["wrapped_only"] is True


@pytest.mark.stock
def test_the_manager_serves_it_and_the_agent_says_why_it_cannot(protected):
    protected.control("set-wrapped-only a 1")
    manager = Manager(protected, rule("web", "a b"), units="ab").start()
    client = Client(protected.host(WEB).settle(), 0, True)
    issued = present(client, manager.obtain("web", client.naa))
    assert reads(client, issued) == "good"
    manager.run("revoke store/a")
    assert reads(client, issued) == DENIED

    protected.login(WEB)
    agent = Agent(protected, "web", manager)
    agent.wait_for()
    assert "takes only wrapped commands, which Linux can't send" in \
        agent.run("status", "--check", status=1).err
    assert ("warning", f"for a, {WEB} has an agent, which can't serve a wrapped-only disk") in \
        findings(protected)
    protected.control("set-wrapped-only a 0")
    agent.wait_for(count=2)


@pytest.mark.module
@pytest.mark.parametrize("wrapped", [False, True])
def test_an_algorithm_may_be_spelled_as_the_capabilities_page_has_it(protected, wrapped):
    client = Client(protected.host(WEB).settle(), 0, wrapped)
    assert bytes.fromhex("000c 000e") in client.page_in(cbcs.CAPABILITIES)
    assert [reads(client, client.credential(algorithm=code))
            for code in (0x0001000C, 0x8003000C, 0xC, 0xE)] == [DENIED] + ["good"] * 3
    seed = bytes(range(20))
    assert client.manage(cbcs.SET_KEY, cbcs.set_key(2, 5, seed), algorithm=0xE) == "good"
    key = cbcs.mac(cbcs.SHA512, cbcs.MASTER[32:], cbcs.flip(seed))
    assert reads(client, client.credential(key=key, version=2)) == "good"


@pytest.mark.module
@pytest.mark.parametrize("cdb, length", [(INQUIRY, 36), (scsi.TEST_UNIT_READY, 0),
                                         (REQUEST_SENSE, 18)], ids=["inquiry", "ready", "sense"])
def test_a_wrapped_command_is_validated_at_the_well_known_unit(protected, cdb, length):
    protected.control(f"set-master-key @coordinator {cbcs.MASTER.hex()};"
                      f"set-working-key @coordinator 1 {1:016x} {cbcs.WORKING.hex()}")
    host = protected.host(WEB).settle()
    client = Client(host, W_SECURITY, True)
    assert [client.send(credential, cdb, length=length)[0] for credential in (
        None, client.credential(), client.credential(key=b"another"), client.credential(expiry=1),
        client.credential(naa=Client(host, 0).naa))] == ["good"] * 2 + [DENIED] * 3
    assert reasons(protected) == {"bad-signature": 1, "expired": 1, "wrong-unit": 1}
    assert host.status(0xC102, cbcs.wrap(client.credential(), cdb), length=length) == "05/20/00"
