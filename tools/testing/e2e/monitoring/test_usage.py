"""What each host does with each disk, and which grants nobody uses."""

import json
import signal

import pytest

import scsi
from lab import BACKUP, DB, PORT, STATE, STORE, STRANGER, WEB
from names import add_host, names_of, start_durably
from scsi import ID_1
from stored import restart

LEDGER = f"{STATE}.usage"


def usage(lab, members=("read_bytes", "written_bytes")):
    return {(row["host"], row["backstore"]): tuple(row[member] for member in members)
            for row in lab.json("stats")["stats"][0]["usage"]}


def report(lab, time):
    return lab.json(f"unused --for {time}")["unused"][0]


def unused(lab, time):
    return {(row["host"], row["backstore"] or row["grant"]) for row in report(lab, time)["grants"]}


def work(host, lun, reads=0, writes=0):
    """LIO counts a command that gets a unit attention too."""
    assert host.status(lun, scsi.TEST_UNIT_READY) == "good"
    assert all(host.status(lun, scsi.read(1), length=512) == "good" for _ in range(reads))
    assert all(host.write(lun, "x") == "good" for _ in range(writes))


def log_out(lab, *hosts):
    for host in hosts:
        host.logout()
    lab.wait_until("! grep . /sys/kernel/config/lunguard/main/sessions")


@pytest.mark.enforcement
@pytest.mark.module
@pytest.mark.parametrize("has_node_acl", [False, True])
def test_counts_are_exact_across_paths_and_logins(target, has_node_acl):
    if has_node_acl:
        target.lio.add_acl(PORT, WEB, {7: 0, 8: 1})
    target.control(f"grant {WEB} 3=a 4=b; grant {DB} 0=a")
    paths = [target.host(WEB, isid=isid) for isid in (1, 2)]
    work(paths[0], 3, reads=3, writes=1)
    work(paths[1], 3, reads=1)
    assert usage(target) == usage(target) == {(WEB, "a"): (2048, 512)}
    before, = usage(target, ["commands"])[WEB, "a"]
    work(paths[1], 3)
    assert usage(target, ["commands"])[WEB, "a"] == (before + 1,)
    # These are never seen while they are logged in.
    other = target.host(DB)
    work(other, 0, writes=2)
    work(paths[1], 4, reads=1)
    assert other.disk_at(1) == scsi.UNMAPPED
    log_out(target, other, *paths)
    work(target.host(WEB), 3, writes=1)
    assert usage(target) == {(WEB, "a"): (2048, 1024), (WEB, "b"): (512, 0), (DB, "a"): (0, 1024)}


def test_a_named_host_has_the_sum_of_its_initiators_and_ports(target):
    second = f"iscsi/{STORE}/2"
    target.lio.add_iscsi_port(second, 3261)
    target.lio.add_lun(second, 0, "a")
    target.control(f"add-port {second}")
    add_host(target, "node1")
    target.cli("grant --host node1 --disk a")
    for name in names_of("node1"):
        for port in (3260, 3261):
            work(target.host(name, tcp_port=port), 0, reads=1)
    assert usage(target) == {("node1", "a"): (2048, 0)}


def test_top_puts_the_busy_host_first(target):
    target.control(f"grant {WEB} 0=a; grant {DB} 0=b")
    busy, idle = target.host(WEB), target.host(DB)
    work(idle, 0, reads=100)
    top = target.background("lunguard", "top", "--json", "--interval=1", "--count=9999")
    rows = []
    while not rows or not rows[0]["written_bytes_per_second"]:
        work(busy, 0, writes=1)
        rows = [json.loads(line)["usage"] for line in top.output().split("\n")[-2:-1]]
        rows = rows and rows[0]
    assert [(row["host"], row["read_bytes_per_second"], row["written_bytes_per_second"] > 0)
            for row in rows] == [(WEB, 0, True), (DB, 0, False)]
    assert [DB, "b", "0", "0", "B", "0", "B", "50", "KiB", "0", "B"] in \
        [line.split()[:-1] for line in target.cli("top --interval 1").out.splitlines()]
    status, shown = target.system.run_on_terminal(
        ["timeout", "--foreground", "9", "lunguard", "top"], "never", "")
    assert (status, "\x1b[2J" in shown, DB in shown) == (124, True, True)
    for options in ("--interval 0", "--count x"):
        target.cli(f"top {options}", status=2)


def test_unused_grants_are_known_across_a_restart(lab, clock):
    helper = start_durably(lab)
    add_host(lab, "node1")
    lab.cli("grant --host node1 --disk a --disk b")
    lab.control(f"grant {WEB} 0=a 1=b; grant {DB} all; grant {BACKUP} match=c;"
                f"grant accessid.{ID_1.hex()} 5=c 6=b")
    access_id = next(
        host for host in lab.grants() if host.startswith("accessid:"))
    everything = {("node1", "a"), ("node1", "b"), (WEB, "a"), (WEB, "b"), (DB, "all"),
                  (BACKUP, "c"), (access_id, "b"), (access_id, "c")}
    began = report(lab, "30d")["known_since"]
    assert unused(lab, "30d") == everything and "not as long as" in lab.cli("unused").out

    hosts = [lab.host(name) for name in (WEB, names_of("node1")[1], DB, STRANGER)]
    assert hosts[3].enroll(ID_1) == "good" and hosts[0].status(1, scsi.TEST_UNIT_READY) == "good"
    for host, lun in zip(hosts, (0, 0, 2, 5)):
        work(host, lun, reads=1)
    log_out(lab, *hosts)
    helper.finish(signal.SIGTERM)
    clock(days=10)
    helper = restart(lab)
    lab.cli(f"grant --host {BACKUP} --disk a")
    never = everything - {(WEB, "a"), ("node1", "a"), (DB, "all"), (access_id, "c")}
    assert unused(lab, "30d") == never | {(BACKUP, "a")}
    # That grant is younger than the time in question.
    assert unused(lab, "9d") == everything
    now = report(lab, "30d")
    assert (now["known_since"], [(gap["until"] - gap["from"]) // 86400 for gap in now["gaps"]]) == \
        (began, [10])
    work(lab.host(WEB), 1, writes=1)
    assert unused(lab, "9d") == everything - {(WEB, "b")}
    assert unused(lab, f"9d --host {WEB}") == {(WEB, "a")}

    helper.finish(signal.SIGKILL)
    lab.system.write(LEDGER, '{"format": 1, "since": 1, "saved": 1, "gaps": [], "uses": {"a": 1}}')
    assert "is damaged" in lab.cli("unused").err
    assert report(lab, "1d")["known_since"] > began + 86400
    lab.system.write(LEDGER, '{"format": 2}')
    assert "newer version" in lab.cli("unused", status=1).err


def test_a_ledger_of_format_1_opens(lab):
    start_durably(lab)
    lab.control(f"grant {WEB} 0=a 1=b")
    lab.system.write(LEDGER, json.dumps({
        "format": 1, "since": 1700000000, "gaps": [], "boot": "another", "saved": 1700000600,
        "uses": {WEB: {f"naa.{lab.naa('a').hex()}": 1700000300}}}))
    assert (unused(lab, "99999d"), report(lab, "1s")["known_since"]) == ({(WEB, "b")}, 1700000000)


@pytest.mark.long
def test_the_helper_saves_use_by_itself(lab):
    start_durably(lab)
    lab.control(f"grant {WEB} 0=a")
    work(lab.host(WEB), 0, reads=1)
    lab.wait_until(f"grep -q {lab.naa('a').hex()} {LEDGER}")
    lab.cli("destroy main --force")
    lab.wait_until(f"! test -e {LEDGER}")


def test_use_under_an_enrollment_that_is_over(lab):
    start_durably(lab)
    lab.control(f"grant accessid.{ID_1.hex()} 0=a 1=b")
    host = lab.host(WEB)
    assert host.enroll(ID_1) == "good"
    work(host.settle(), 0, reads=1)
    assert host.access_out(3) == "good"
    assert [disk for _, disk in unused(lab, "1h")] == ["b"]


def test_a_grant_with_a_token_is_in_use(lab):
    start_durably(lab)
    lab.control(f"grant {WEB} 0=a 1=b")
    lab.host(WEB).settle().token(0)
    assert unused(lab, "1h") == {(WEB, "b")}
