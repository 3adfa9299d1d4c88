"""The storm of guest/model: no write lands after its revocation, and no stall spreads."""

import time

from lab import CONFIGFS
from rig.image import ROOT

SNIPPET = (ROOT / "tools/examples/multipath.conf").read_text()
ACTS = {"rw grants", "ro grants", "revocations", "takes", "suspensions", "resumptions", "handovers",
        "writes", "refusals", "racing writes", "late data taken", "late data refused",
        "multipath writes", "multipath refusals", "stalled disks", "stopped helpers",
        "killed helpers", "stalled state disks", "changes that could not be saved"}


def policies(lab):
    return {(name, file): sorted(row.split()[:4] if file == "acl" else row.split()[:1]
                                 for row in lab.read(f"{CONFIGFS}/{name}/{file}").splitlines())
            for name in lab.lio.coordinators() for file in ("acl", "suspended", "ports")}


def test_no_write_lands_after_its_revocation(lab, request):
    seed, changes = (request.config.getoption(name) for name in ("seed", "changes"))
    storm = lab.machine.module("guest.model.storm").Storm(seed, SNIPPET)
    done, faults, deadline = {"changes": 0}, [], time.monotonic() + 600 + changes
    # It goes on until everything has happened, however slow the guest is.
    while not faults and (done["changes"] < changes or ACTS - done.keys()):
        assert time.monotonic() < deadline, done
        done, faults = storm.watch(2)
    directory = storm.stop()
    done, faults = storm.watch(0)
    print(f"seed {seed}: {done}")
    assert not faults, "\n".join(faults)

    in_force = policies(lab)
    lab.system.stop_background()
    lab.multipath.remove_maps()
    lab.open_iscsi.logout_all()
    lab.stop_everything()
    lab.start_helper("--state-dir", directory)
    assert policies(lab) == in_force
