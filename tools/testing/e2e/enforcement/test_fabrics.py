"""The core of enforcement, on each fabric and each kind of backstore, from Linux's initiators."""

import pytest

import cbcs
import scsi
from lab import MAIN, PORT, STORE, WEB, Host
from scsi import ID_1

NAMES = ("a", "b", "c")


def fileio(lab):
    for name in NAMES:
        lab.lio.add_disk(name)


def iblock(lab):
    for name in NAMES:
        lab.lio.add_block(name)


def ramdisk(lab):
    for name in NAMES:
        lab.lio.add_ramdisk(name)


def pscsi(lab):
    lab.run("modprobe", "-a", "target_core_pscsi")
    lab.load_scsi_debug("add_host=3", "per_host_store=1", "dev_size_mb=4")
    lab.wait_until("(( $(ls -d /sys/bus/pseudo/devices/*/host*/target*/*/block/* | wc -l) == 3 ))")
    found = lab.sh("basename -a /sys/bus/pseudo/devices/*/host*/target*/[0-9]*:*").out.split()
    for name, address in zip(NAMES, found):
        lab.open_iscsi.Initiator(address.removesuffix(":0")).disks()
        lab.lio.add_passthrough(name, address)


def tcmu(lab):
    lab.system.start_dbus()
    lab.run("modprobe", "target_core_user")
    lab.background("tcmu-runner", "--tcmu-log-dir", "/run/home")
    lab.wait_until("dbus-send --system --print-reply --dest=org.freedesktop.DBus / "
                   "org.freedesktop.DBus.ListNames | grep -q TCMUService")
    for name in NAMES:
        lab.lio.add_user(name)


def export(lab, port):
    for lun, name in enumerate(NAMES):
        lab.lio.add_lun(port, lun, name)


def over_tcp(lab):
    lab.add_target()
    export(lab, PORT)
    return PORT, WEB, lab.login(WEB)


def over_iser(lab):
    lab.add_target()
    export(lab, PORT)
    lab.rdma.add_iser_portal(PORT, 3261)
    return PORT, WEB, lab.login(WEB, STORE, tcp_port=3261, address="192.0.2.1", transport="iser")


def over_srp(lab):
    port, host = lab.rdma.add_srp_port(), lab.rdma.srp_host()
    export(lab, port)
    lab.lio.add_acl(port, host, {0: 0, 1: 1, 2: 2})
    return port, host, lab.rdma.srp_login()


def over_fcoe(lab):
    port, host = lab.fcoe.add_port(), lab.fcoe.wwpn("host0")
    export(lab, port)
    lab.lio.add_acl(port, host, {0: 0, 1: 1, 2: 2})
    return port, host, lab.fcoe.login()


def over_loop(lab):
    port, host = "loopback/naa.5001405000000001/1", "naa.5001405000000002"
    initiator = lab.open_iscsi.Initiator(lab.lio.add_loop_port(port, host))
    export(lab, port)
    return port, host, initiator


@pytest.mark.parametrize("fabric, backstores", [
    (over_tcp, fileio), (over_loop, fileio), (over_tcp, pscsi),
    *(pytest.param(*pair, marks=pytest.mark.stock) for pair in (
        (over_tcp, iblock), (over_tcp, ramdisk), (over_tcp, tcmu), (over_iser, fileio),
        (over_srp, fileio), (over_fcoe, fileio)))],
    ids=lambda function: function.__name__)
def test_enforcement(lab, fabric, backstores):
    backstores(lab)
    port, host, initiator = fabric(lab)
    nodes = [initiator.sg(lun) for lun in range(3)]

    def send(lun, cdb, out=b"", length=0):
        outcome, data = lab.sg_raw(nodes[lun], cdb.hex(), out.hex(), length)
        text = bytes.fromhex(data).rstrip(b"\0").decode() if outcome == "good" else ""
        return text or outcome

    def write(lun, text):
        return send(lun, scsi.write(8, 128), text.encode().ljust(65536, b"\0"))

    def read(lun):
        return send(lun, scsi.read(8), length=512)

    assert [write(lun, name) for lun, name in enumerate(NAMES)] == ["good"] * 3
    lab.load_module()
    assert ("EXTENDED COPY" in lab.cli(f"adopt --volatile --dry-run --port {port}").err) == \
        (backstores in (pscsi, tcmu))
    lab.create(port)
    lab.control(f"grant {host} 0=b 1=c:ro; grant accessid.{ID_1.hex()} 2=a")
    assert (write(0, "moved"), read(2), write(2, "hidden")) == (scsi.UNMAPPED,) * 3
    lab.control(f"release {host}")
    assert (read(0), read(1), write(1, "read-only")) == ("b", "c", scsi.PROTECTED)
    assert (write(0, "first"), write(0, "mapped")) == ("good", "good")
    assert send(0, *scsi.copy(lab.naa("b"), lab.naa("c"))) in (scsi.PROTECTED, "05/20/00")
    assert (send(0, scsi.access_out(scsi.ENROLL, 24), ID_1 + bytes(8)), read(2)) == ("good", "a")

    lab.control(cbcs.protect("a"))
    assert (read(2), write(2, "no credential")) == (cbcs.DENIED, cbcs.DENIED)
    lab.cli("cbcs issue main a --allow read --expires 1h --credential-file /run/home/credential",
            "--working-key-file", lab.secret_file("key", cbcs.WORKING))
    lab.cli("cbcs attach --credential-file /run/home/credential", nodes[2])
    assert (read(2), write(2, "no permission")) == ("a", cbcs.DENIED)
    lab.control("set-tag a 00000002")
    assert read(2) == cbcs.DENIED
    lab.control(f"revoke {host}")
    assert write(0, "revoked") == scsi.UNMAPPED

    lab.cli("destroy main --force")
    assert not lab.exists(MAIN) and [read(lun) for lun in range(3)] == ["a", "mapped", "c"]


@pytest.mark.stock
@pytest.mark.parametrize("completion", ["queued", "direct"])
def test_enforcement_on_vhost(lab, completion):
    """Linux 7 can complete a block device's command in the interrupt."""
    iblock(lab)
    for name in NAMES * (completion == "direct"):
        setting = f"{lab.lio.backstore_path(name)}/attrib/complete_type"
        if not lab.exists(setting):
            pytest.skip("this LIO always queues a completion")
        lab.system.write(setting, "1")
    port, host = "vhost/naa.5001405000000001/1", "naa.5001405000000002"
    lab.vhost.add_port(port, host)
    export(lab, port)
    guest = Host(lab.vhost.Driver(port))
    assert [guest.write(lun, name) for lun, name in enumerate(NAMES)] == ["good"] * 3

    lab.create(port)
    lab.control(f"grant {host} 0=b 1=c:ro; grant accessid.{ID_1.hex()} 2=a")
    assert (guest.write(0, "moved"), guest.disk_at(2)) == (scsi.UNMAPPED,) * 2
    lab.control(f"release {host}")
    assert (guest.luns(), guest.disk_at(0), guest.disk_at(1)) == ([0, 1], "b", "c")
    assert (guest.write(0, "mapped"), guest.write(1, "read-only")) == ("good", scsi.PROTECTED)
    assert guest.data(1, bytes.fromhex("1a 00 3f 00 04 00"), 4)[2] & 0x80
    assert guest.status(0, *scsi.copy(lab.naa("b"), lab.naa("c"))) == scsi.PROTECTED
    assert (guest.enroll(ID_1), guest.disk_at(2)) == ("good", "a")

    lab.control(cbcs.protect("a"))
    client = cbcs.Client(guest, 2)
    assert guest.disk_at(2) == cbcs.DENIED
    assert client.attach(client.credential(cbcs.READ)) == "good"
    assert (guest.disk_at(2), guest.write(2, "no permission")) == ("a", cbcs.DENIED)
    lab.control(f"set-tag a 00000002; revoke {host}")
    assert (guest.disk_at(2), guest.write(0, "revoked")) == (cbcs.DENIED, scsi.UNMAPPED)
    assert [lab.text_on(name) for name in NAMES] == ["a", "mapped", "c"]


@pytest.mark.stock
@pytest.mark.parametrize("tag", [1, 2])
def test_an_srp_port_is_guarded_by_its_directorys_tag_or_by_the_one_it_reports(lab, tag):
    fileio(lab)
    port, host = lab.rdma.add_srp_port(2), lab.rdma.srp_host()
    export(lab, port)
    lab.lio.add_acl(port, host, {0: 0, 1: 1})
    node = lab.rdma.srp_login().sg(1)
    lab.cli(f"adopt main --volatile --port {port[:-1]}{tag}")
    assert lab.sg_raw(node, scsi.read(0).hex(), length=512)[1][:4] == b"b\0".hex()
    lab.cli(f"revoke main --host {host} --lun 1")
    assert lab.sg_raw(node, scsi.read(0).hex(), length=512)[0] == scsi.UNMAPPED
    assert [row["luns"] for row in lab.show()["ports"]] == [3]
