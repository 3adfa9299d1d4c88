"""How a manager finds its units on a server with a target for each volume."""

import struct

import pytest

import cbcs
import volumes
from cbcs import DENIED, MASTER, UNITS, W_SECURITY, Client
from fleet import MANAGER, Agent, Manager, rule
from lab import PORT, WEB
from volumes import PREFIX, port_of


@pytest.fixture
def keyed(farm):
    """The coordinator has a master key, and a target without disks for its manager."""
    farm.control(f"set-master-key @coordinator {MASTER.hex()}")
    farm.lio.add_iscsi_port(port_of("manager"), 3260)
    return farm


def listed(lab, target, lun=W_SECURITY, key=MASTER):
    client = Client(volumes.host(lab, MANAGER, target), lun)
    page = client.page_in(UNITS, client.as_master(key[:32]))
    assert int.from_bytes(page[:4], "big") == len(page) - 4
    page, units = page[4:], []
    while page:
        number, naa, name_size, port_size = struct.unpack(">H6x16sHH", page[:28])
        end = 28 + name_size + port_size
        texts, page = page[28:end].decode(), page[end:]
        assert naa == lab.naa(texts[:name_size])
        units.append((texts[:name_size], number, texts[name_size:]))
    return sorted(units)


def manager_of(lab, *rules, **settings):
    manager = Manager(lab, *rules, units="", **settings)
    manager.target["url"] = volumes.url_of("manager")
    manager.configure()
    return manager.start()


def test_the_page_has_what_the_key_serves_and_the_host_is_granted(keyed):
    lab, own_key = keyed, bytes(range(1, 65))
    volumes.add(lab, "d", "e")
    lab.control("protect a; protect b; protect c; protect d;"
                f"set-master-key d {own_key.hex()}; grant {MANAGER} 0=a:ro 7=b:ro 0=d 0=e")
    assert listed(lab, "manager") == [("a", 0, port_of("a")), ("b", 7, port_of("b"))]
    assert listed(lab, "b") == listed(lab, "b", 7) == [("a", 0, port_of("a")), ("b", 7, "")]
    assert listed(lab, "d", 0, own_key) == [("d", 0, "")]
    lab.control("set monitor 1")
    assert listed(lab, "a") == [("a", 0, ""), ("b", 7, port_of("b")), ("c", 0, port_of("c"))]
    lab.control("set monitor 0; disable")
    assert listed(lab, "a") == [("a", 0, ""), ("b", 0, port_of("b")), ("c", 0, port_of("c"))]


def test_the_page_needs_the_master_key(keyed):
    keyed.control(f"protect a; grant {MANAGER} all;"
                  f"set-working-key @coordinator 1 {1:016x} {cbcs.WORKING.hex()}")
    client = Client(volumes.host(keyed, MANAGER, "a"), W_SECURITY)
    assert [client.page_in(UNITS, credential) for credential in (
        None, client.credential(allow=0xFF, tag=0), client.as_master(bytes(32)))] == [DENIED] * 3


@pytest.mark.stock
def test_one_command_protects_one_more_volume(keyed):
    lab = keyed
    lab.control(f"grant {MANAGER} match=*:ro; grant {WEB} match=*; protect a")
    manager = manager_of(lab, rule("web", "*"), check_every="1h")
    manager.process.wait_for(f"store/a: found at LUN 0 of {PREFIX}a")
    agent = Agent(lab, "web", manager, targets=[PREFIX + "*"])
    volumes.add(lab, "d")
    for name in "ad":
        lab.login(WEB, PREFIX + name)
    node = agent.wait_for("not-needed")[0]["node"]
    lab.cli("cbcs enable d --yes")
    assert lab.run("dd", f"if={node}", "count=1", "iflag=direct").data[:2] == b"d\0"
    agent.wait_for(count=2)

    manager.set_policy(rule("web", "a"))
    manager.run("revoke store/d")
    assert "Remote I/O error" in lab.run("dd", f"if={node}", "count=1", "iflag=direct",
                                         status=1).err
    assert [disk["node"] for disk in agent.wait_for("refused")] == [node]


@pytest.mark.stock
def test_a_volume_is_followed_to_another_target_and_forgotten_when_it_goes(keyed):
    lab = keyed
    lab.control(f"grant {MANAGER} match=*:ro; protect a; protect b")
    manager = manager_of(lab, rule("web", "*"), check_every="1s")
    for name in "ab":
        manager.process.wait_for(f"store/{name}: all is well")
    lab.lio.clear_ports(f"iscsi/{PREFIX}a")
    lab.lio.add_iscsi_port(port_of("moved"), 3260)
    lab.lio.add_lun(port_of("moved"), 0, "a")
    manager.process.wait_for(f"store/a: found at LUN 0 of {PREFIX}moved")
    manager.run("revoke store/a")
    volumes.remove(lab, "b")
    manager.process.wait_for("store/b: it has gone")


@pytest.mark.long
@pytest.mark.stock
def test_a_list_that_a_pages_own_length_cannot_count(target):
    names = [f"{number:0250}" for number in range(240)]
    for lun, name in enumerate(names, 3):
        target.lio.add_ramdisk(name)
        target.lio.add_lun(PORT, lun, name)
    target.control(f"set-master-key @coordinator {MASTER.hex()}; grant {MANAGER} all")
    target.lio.transact("main", "".join(f"protect {name}\n" for name in names))
    manager = Manager(target, rule("web", "*"), units="", check_every="1h").start()
    manager.process.wait_for(f"store/{names[-1]}: found at LUN 242")
    assert [unit["name"] for unit in manager.report()["holders"]] == \
        ["store", *(f"store/{name}" for name in names)]
