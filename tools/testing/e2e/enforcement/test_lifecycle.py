"""Taking things away while they are in use, and libiscsi's conformance suite."""

import re

import pytest

import scsi
from lab import CONFIGFS, DB, PORT, STORE, URL, WEB


def test_the_module_stays_while_a_coordinator_exists(target):
    assert "in use" in target.run("rmmod", "lunguard", status=1).err


@pytest.mark.long
def test_teardown_during_io_and_logins(lab):
    lab.system.start_dbus()
    lab.add_target_with_targetcli()
    lab.cli(f"create main --volatile --inband --port {PORT}")
    lab.cli(f"grant main --host {WEB} --lun 7=a --lun 8=b")
    lab.cli(f"grant main --host {DB} --lun 7=a --lun 8=b")
    # The load gets the processor whenever the teardown waits, without making that take minutes.
    load = [lab.background("nice", "-n", "15", "python3", "-B", "-m", "guest.load", STORE, host)
            for host in (WEB, DB)]
    for process in load:
        process.wait_for("wrote")

    lab.cli(f"revoke main --host {WEB}")
    load[0].wait_for(scsi.UNMAPPED)
    # LIO reads freed memory if it is preempted while it takes a LUN from a host.
    targetcli = ("chrt", "--fifo", "1", "targetcli")
    lab.run(*targetcli, "/backstores/fileio delete b")
    load[1].wait_for(scsi.UNMAPPED)
    assert [row[2] for row in lab.rows("units")] == ["fileio/a"]

    for _ in range(2):
        lab.cli("destroy main")
        lab.run("rmmod", "lunguard")
        lab.load_module()
        lab.create()
        lab.control(f"grant {DB} 7=a")

    lab.run(*targetcli, "clearconfig confirm=True")
    assert lab.rows("units") == []
    lab.cli("destroy main")
    lab.run("rmmod", "lunguard")
    assert "Targets: 0" in lab.run("targetcli", "/iscsi ls").out
    assert not lab.exists(CONFIGFS) and [process.status() for process in load] == [None, None]


def test_a_command_that_never_gets_its_data(managed):
    web = managed.slow_host(WEB)
    web.start(0, scsi.access_out(scsi.ENROLL, 24), bytes(24), hold_back=True)
    wanted = web.await_r2t()
    db = managed.slow_host(DB)
    db.start(0, scsi.access_out(scsi.ENROLL, 24), bytes(24), hold_back=True)
    db.await_r2t()

    managed.cli("destroy main")
    assert "in use" in managed.run("rmmod", "lunguard", status=1).err
    web.send_data(*wanted)
    assert web.finish()[0] == "status 08"
    db.close()
    managed.wait_until("rmmod lunguard")


# LIO answers a logout before it releases the reservation, so the first fails now and then with
# no module loaded, and leaves the second a reserved disk.
RACY = {("Reserve6", "Logout"), ("Reserve6", "ITNexusLoss")}


def results(output):
    """Whether each test of iscsi-test-cu passed, by suite and name."""
    found = {}
    for suite in output.split("\nSuite: ")[1:]:
        for test in suite.split("\n  Test: ")[1:]:
            found[suite.split()[0], test.split()[0]] = not re.search(r"FAILED\n +1\. ", test)
    ran, passed = re.search(r"^ +tests +\d+ +(\d+) +(\d+)", output, re.M).groups()
    assert (len(found), sum(found.values())) == (int(ran), int(passed))
    return found


@pytest.mark.stock
@pytest.mark.long
def test_libiscsi_finds_no_fault_that_stock_lio_lacks(lab):
    hosts = ["-i", WEB, "-I", DB]
    stock = "iqn.2026-01.org.example:stock"
    lab.add_target("plain", port=f"iscsi/{stock}/1", tcp_port=3261, mebibytes=64)
    lab.add_target("a", "b", mebibytes=64)
    lab.create()
    lab.control(f"grant {WEB} 7=b; grant {DB} 7=b")

    runs = [lab.background("iscsi-test-cu", "-d", "-t", "SCSI", *hosts, url)
            for url in (f"iscsi://127.0.0.1:3261/{stock}/0", f"{URL}/7")]
    plain, guarded = (results(run.finish()[1]) for run in runs)

    print(f"of {len(plain)} tests, stock LIO passes {sum(plain.values())} "
          f"and a remapped LUN {sum(guarded.values())}")
    assert guarded.keys() == plain.keys() and sum(plain.values()) > 150
    assert {test for test in plain if plain[test] and not guarded[test]} <= RACY
    assert lab.lio.read_disk("a", 0, 8192).rstrip(b"\0") == b"a"
