"""Names as other programs spell them."""

import json

import pytest

import scsi
from lab import PORT, URL, WEB

pytestmark = pytest.mark.stock


def grant(lab, how, host, disk):
    if how == "command":
        lab.cli("grant main --host", host, "--lun", f"0={disk}")
    else:
        policy = {"grants": [{"hosts": [host], "luns": [{"lun": 0, "disk": disk}]}]}
        lab.cli("apply main - --yes", stdin=json.dumps(policy).encode())


both_ways = pytest.mark.parametrize("how", ["command", "file"])


@both_ways
def test_a_percent_sign_is_an_escape_only_if_a_backstore_has_that_name(target, how):
    for lun, name in enumerate(["tank%data:v1", "x%41", "y z", "y%20z"], 3):
        target.lio.add_disk(name)
        target.lio.add_lun(PORT, lun, name)
    web = target.host(WEB)
    for typed, name in (("tank%data:v1", "tank%data:v1"), ("fileio/x%41", "x%41"),
                        ("y%20z", "y z"), ("y%2520z", "y%20z")):
        grant(target, how, WEB, typed)
        assert web.disk_at(0) == name
    target.control(f"grant {WEB} 0=tank%data:v1")
    assert web.disk_at(0) == "tank%data:v1"


@both_ways
def test_a_multipath_wwid(target, how):
    web, wwid = target.host(WEB), f"3{target.naa('b').hex()}"
    for typed, name in ((wwid, "b"), (f"wwn-0x{target.naa('c').hex()}", "c")):
        grant(target, how, WEB, typed)
        assert web.disk_at(0) == name

    # A backstore is often named after the multipath device behind it.
    target.lio.add_disk(wwid)
    target.lio.add_lun(PORT, 3, wwid)
    grant(target, how, WEB, wwid)
    assert web.disk_at(0) == wwid


def test_a_multipath_wwid_in_band_and_for_cbcs(managed):
    wwid = f"3{managed.naa('b').hex()}"
    managed.cli(f"grant {URL}/0 --initiator {WEB} --host {WEB} --lun 0={wwid} --key-file",
                managed.secret_file("key", scsi.KEY))
    managed.cli(f"cbcs enable main {wwid}")
    assert (managed.grants(), managed.rows("cbcs")[1][2]) == ({WEB: {0: "b"}}, "fileio/b")


@both_ways
@pytest.mark.parametrize("typed, host", [
    ("c0-03-ff-9b-fe-e4-00-08", "naa.c003ff9bfee40008"),
    (f"  InitiatorName={WEB} \n", WEB), (f"initiatorname = {WEB}", WEB)])
def test_hosts(target, how, typed, host):
    grant(target, how, typed, "a")
    assert target.grants() == {host: {0: "a"}}
    assert target.json(f"explain main '{typed}' 0")["explanations"][0]["backstore"] == "a"


def test_an_npiv_port(lab):
    name = "21:00:00:24:ff:31:4c:48@20000024ff000001:20000024ff000002"
    lab.cli(f"create main --volatile --port qla2xxx_npiv/{name.upper()}/1")
    assert lab.rows("ports") == [[f"qla2xxx_npiv/{name}/1", "0"]]


@pytest.mark.parametrize("name", ["müller", "ÄÖÜ×÷", "данные", "数据", "x" * 210],
                         ids=["German", "capitals", "Russian", "Chinese", "too long"])
def test_a_host_is_matched_however_lio_has_rewritten_its_name(proposed, name):
    name = f"iqn.2026-01.org.example:{name}"
    host = proposed.host(name)
    proposed.cli("grant --lun 0=a --host", name)
    assert host.write(0, "granted") == "good"
    assert proposed.cli("suspend --host", name).err.count("check its name") == 0
    assert (host.write(0, "suspended"), proposed.text_on("a")) == ("05/20/02", "granted")
    assert proposed.json(f"suspended --host {name}")["suspended"][0]["state"] == "suspended"
    proposed.cli("resume --host", name)
    assert host.write(0, "resumed") == "good"
    proposed.cli("revoke --host", name)
    assert (host.write(0, "revoked"), proposed.text_on("a")) == (scsi.UNMAPPED, "resumed")


def test_a_name_is_shown_as_it_was_typed_and_is_one_host_on_every_fabric(target):
    name, shown = "iqn.2026-01.org.example:müller", "iqn.2026-01.org.example:m%c3%bcller"
    # tcm_loop leaves the name as it is.
    loop = target.loop("iqn.2026-01.org.example:loop", name)
    target.cli("grant --lun 0=a --host", name)
    assert (target.host(name).disk_at(0), target.grants()) == ("a", {shown: {0: "a"}})
    assert {row[0].partition(",")[0] for row in target.rows("sessions")} == {shown}
    target.cli("suspend --host", name)
    assert target.sg_raw(loop.sg(0), scsi.write(1).hex(), "00" * 512)[0] == "05/20/02"
