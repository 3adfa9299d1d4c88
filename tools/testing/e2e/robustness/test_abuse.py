"""A storm, and allocations that fail. The last test of the run looks for leaks."""

import errno
import itertools
import re
import time
from collections import Counter

import pytest

import cbcs
import scsi
from lab import BACKUP, DB, MAIN, PORT, STRANGER, WEB
from rig.machine import COMPLAINT
from scsi import ID_1, NO_RESOURCES, NOT_READY

pytestmark = pytest.mark.debug
ACTS = {"logins", "writes", "refusals", "reads with a credential", "resets", "grants",
        "revocations", "rotations", "LUN deletions", "port deletions", "reloads", "unguarded reads"}


def test_a_storm(lab, request):
    seed, seconds = (request.config.getoption(name) for name in ("seed", "storm_seconds"))
    storm = lab.machine.module("guest.storm").Storm(seed)
    storm.start()
    start, done, faults = time.monotonic(), {}, []
    # It goes on until everything has happened, however slow the guest is.
    while not faults and time.monotonic() < start + seconds + 300 * (done.keys() != ACTS):
        done, faults = storm.watch(2)
    storm.stop()
    done, faults = storm.watch(0)
    print(f"seed {seed}: {done}")
    assert not faults, "\n".join(faults)
    assert done.keys() == ACTS


@pytest.fixture
def faults(lab):
    module = lab.machine.module("guest.faults")
    module.set_odds(0)
    yield module
    module.set_odds(0)
    # vmalloc reports its own failures, with a trace.
    log = re.sub(r"(?s)vmalloc error.*?</TASK>", "", lab.system.new_kernel_messages())
    assert not COMPLAINT.search(log), log


def test_each_allocation_of_a_change_fails_in_turn(managed, faults):
    managed.control(f"grant {WEB} 0=a 1=b; grant accessid.{ID_1.hex()} 5=c")
    web, db = managed.host(WEB), managed.host(DB)
    assert (web.write(0, "x"), db.enroll(ID_1), db.assign(web.token(1), 9)) == ("good",) * 3
    stored = managed.read(f"{MAIN}/state")
    refusals = 0
    for text in (f"grant {WEB} 1=b:ro 2=c; grant {BACKUP} all; release {WEB}", cbcs.protect("a"),
                 f"add-port iscsi/iqn.other/1; cancel-enrollment {DB}",
                 stored.replace("set inband 1", "set inband 0"), "disable"):
        for nth in itertools.count(1):
            before = managed.read(f"{MAIN}/state")
            error, reached = faults.write_failing(nth, f"{MAIN}/control", text)
            assert not error or reached and error in (errno.ENOMEM, errno.ENOSPC), (text, nth)
            assert (managed.read(f"{MAIN}/state") == before) == bool(error), (text, nth)
            refusals += bool(error)
            # Some failures are survived, as when vmalloc stands in.
            if not error:
                managed.control(stored)
            if not reached:
                break
    assert refusals > 40


def log_in(lab, name, **options):
    """An initiator tries again if the target is out of resources."""
    for _ in range(100):
        try:
            return lab.host(name, **options)
        except ConnectionRefusedError as error:
            assert "login status 0302" in str(error)
    pytest.fail("no login has succeeded")


def links(lab, lun, name):
    try:
        lab.lio.add_lun(PORT, lun, name)
    except OSError as error:
        assert error.errno == errno.ENOMEM
        return False
    return True


def test_commands_are_never_allowed_for_want_of_memory(managed, faults):
    lab, seen = managed, Counter()
    lab.control(f"grant {WEB} 0=a 1=b:ro 2=c; grant accessid.{ID_1.hex()} 0=a;" + cbcs.protect("c"))
    names = {name: lab.naa(name) for name in "abc"}

    def expect(outcome, *usual):
        """LIO's own answer to a failure that we could not even make a note of is 02/08/00."""
        outcome = outcome if isinstance(outcome, str) else "good"
        assert outcome in (*usual, NOT_READY, NO_RESOURCES, "02/08/00"), outcome
        seen["usual" if outcome in usual else "short"] += 1
        return outcome == "good"

    for number in range(24):
        faults.set_odds(25)
        web, stranger = (log_in(lab, name, isid=number + 1) for name in (WEB, STRANGER))
        for lun in range(3):
            expect(stranger.write(lun, "stranger", 2), scsi.UNMAPPED)
        expect(web.write(1, "read-only", 2), scsi.PROTECTED, scsi.UNMAPPED)
        expect(web.write(2, "no credential", 2), cbcs.DENIED, scsi.UNMAPPED)
        expect(web.status(0, *scsi.copy(names["a"], names["b"])), scsi.PROTECTED, scsi.UNMAPPED,
               "0a/0d/02")
        expect(web.write(0, "mine"), "good", scsi.UNMAPPED)
        expect(web.enroll(ID_1), "good")
        expect(web.token(0), "good", scsi.BAD_LU)
        expect(web.access_in(scsi.REPORT_ACL)[0], "good")
        expect(web.status(0, scsi.report_luns(), length=4096), "good")
        expect(web.status(cbcs.W_SECURITY, cbcs.security_in(cbcs.TOKEN), length=64), "good")
        generation = int(lab.read(f"{MAIN}/generation"))
        granted = expect(web.manage_acl(scsi.ace(f"iqn.h{number}", scsi.luacd(0, 0)),
                                        generation=generation), "good", scsi.BAD_LU)
        if number % 4 == 0:
            lab.lio.remove_lun(PORT, 1)
            while not links(lab, 1, "b"):
                lab.lio.remove_lun(PORT, 1)
        faults.set_odds(0)
        # A change brings back the units that a failed look at LIO has made inaccessible.
        lab.control("restart-timer")
        assert any(row[0] == f"iqn.h{number}" for row in lab.rows("acl")) == granted
        assert web.disk_at(0) == "a"
        web.logout()
        stranger.logout()
    assert seen["short"] > 20 and seen["usual"] > 20
    assert [lab.text_on(name, 2) for name in "abc"] + [lab.text_on("b")] == [""] * 4
