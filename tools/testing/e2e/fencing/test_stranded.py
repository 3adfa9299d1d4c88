"""A reservation that stays with a host which can no longer write."""

import json
import struct

import pytest

import scsi
from lab import DB, WEB

pytestmark = pytest.mark.stock
HOLDER = f"{WEB},i,0x000000000001"
EXCLUSIVE_ACCESS, RESERVE, PREEMPT = 3, 1, 4


def problems(lab):
    return [row["finding"] for row in json.loads(lab.cli("doctor --json", status=None).out)[
        "findings"] if "reservation" in (row["finding"] or "") and row["state"] != "ok"]


@pytest.mark.parametrize("line", [f"revoke --host {WEB}", f"suspend --host {WEB}",
                                  f"grant --host {DB} --disk a --take"],
                         ids=["revoke", "suspend", "take"])
def test_it_is_told_of_until_it_is_preempted(target, line):
    lab = target
    lab.control(f"grant {WEB} 0=a 1=b; grant {DB} 0=a")
    web, db = lab.host(WEB), lab.host(DB)
    assert [web.status(0, *scsi.register(1)), web.status(0, *scsi.reserve_out(
        RESERVE, struct.pack(">Q16x", 1), EXCLUSIVE_ACCESS))] == ["good"] * 2
    assert "reservation" not in lab.cli(f"revoke --host {WEB} --lun 1").err and not problems(lab)

    said = lab.cli(line).err
    assert f"{HOLDER} can't write to a, but its reservation (exclusive-access) stays" in said
    assert "sg_persist --out --preempt-abort" in said and db.write(0, "no") == scsi.CONFLICT
    explanation, = lab.json(f"explain {DB} 0")["explanations"]
    assert [(explanation[verb]["reason"], explanation[verb]["holder"])
            for verb in ("read", "write")] == [("reservation-conflict", HOLDER)] * 2
    assert [(row["backstore"], row["holder"], row["stranded"])
            for row in lab.show()["reservations"]] == [("a", HOLDER, True)]
    assert HOLDER in lab.cli("show").out.partition("RESERVED DISK")[2]
    problem, = problems(lab)
    assert HOLDER in problem

    assert [db.status(0, *scsi.register(2)), db.status(0, *scsi.reserve_out(
        PREEMPT, struct.pack(">QQ8x", 2, 1), EXCLUSIVE_ACCESS))] == ["good"] * 2
    assert (db.write(0, "mine"), problems(lab)) == ("good", [])
    assert lab.json(f"explain {DB} 0")["explanations"][0]["write"]["verdict"] == "allowed"


def test_so_is_one_of_reserve_6(target):
    target.control(f"grant {WEB} 0=a")
    assert target.host(WEB).status(0, bytes.fromhex("16 00 00 00 00 00")) == "good"
    assert "sg_reset --device" in target.cli(f"revoke --host {WEB}").err
