"""Grants that end by themselves."""

import signal

import pytest

import scsi
from lab import BACKUP, DB, MAIN, STATE, WEB
from names import acl, add_host, history, lines_of, of_nodes, start_durably
from scsi import KEY, NOT_READY, UNMAPPED
from stored import add_target, restart

HOUR = 3600


def now(lab):
    return int(lab.machine.module("time").time())


def ends(lab):
    return {(row[0], row[1]): int(row[2]) for row in lab.rows("expiries")}


def wait_for_the_last(lab):
    lab.wait_until(f"test -z \"$(cat {MAIN}/expiries)\"")


def test_each_kind_ends_on_time_and_drains_with_no_process_alive(lab):
    helper = start_durably(lab)
    lab.control(f"grant {WEB} 0=a 1=b; grant {DB} all; grant {BACKUP} match=c 0=a:ro")
    web = lab.slow_host(WEB).settle()
    token, holder = web.token(0), lab.host(BACKUP)
    assert holder.assign(token, 9) == "good"
    web.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    end = now(lab) + 4
    lab.control(f"expire {WEB} a@{end}; expire {DB} all@{end}; expire {BACKUP} match=c@{end}")
    helper.finish(signal.SIGKILL)
    wait_for_the_last(lab)

    web.send_data(*wanted)
    assert (web.finish()[0], lab.text_on("a")) == (NOT_READY, "")
    assert (acl(lab), lab.rows("rules")) == ({WEB: "1=b", BACKUP: "0=a:ro"}, [])
    assert (web.disk_at(0), web.disk_at(1), holder.disk_at(9)) == (UNMAPPED, "b", UNMAPPED)
    events = [row for row in lab.rows("events") if "by=expiry" in row]
    assert sorted(row[5] for row in events if "op=expiring" in row) == \
        [f"host={name}" for name in (BACKUP, DB, WEB)]
    assert min(int(row[1]) for row in events if "op=expiring" not in row) >= 1000 * end

    lab.start_helper()
    last = history(lab)[-1]
    assert (last["route"], len(lines_of(last))) == ("expiry", 4)


def test_a_client_that_knows_no_expiries_does_not_lift_one(managed):
    end = now(managed) + HOUR
    managed.control(f"grant {WEB} 0=a; expire {WEB} a@{end}; grant {DB} all; expire {DB} all@{end}")
    a, b, c = (f"naa.{managed.naa(name).hex()}" for name in "abc")
    managed.control(f"replace {WEB} 3=a:ro 1=b; revoke-disk {DB} c")
    managed.cli(f"grant iscsi://127.0.0.1/iqn.2026-01.org.example:store/0 --initiator {BACKUP} "
                f"--key-file {managed.secret_file('key', KEY)} --host {WEB} --lun 4=2")
    assert ends(managed) == {(WEB, a): end, (DB, a): end, (DB, b): end}

    managed.cli(f"grant --host {WEB} --disk a:ro --until @{end + 60}")
    assert "no longer does" in managed.cli(f"grant --host {DB} --disk b").err
    assert ends(managed) == {(WEB, a): end + 60, (DB, a): end}
    for statement, reason in ((f"expire {WEB} a@{end - 2 * HOUR}", "bad-time"),
                              (f"expire {DB} c@{end}", "not-granted"),
                              (f"expire {BACKUP} a@{end}", "no-such-host")):
        with pytest.raises(OSError):
            managed.control(statement)
        assert managed.rows("error")[0][0] == reason
    assert (WEB, c) not in ends(managed)


@pytest.mark.stock
def test_show_and_the_metrics_tell_ahead(target):
    target.cli(f"grant --host {BACKUP} --disk b:ro --for 2h")
    end, = ends(target).values()
    assert 0 <= now(target) + 2 * HOUR + 1 - end < 60
    assert f"{BACKUP} b 20" in " ".join(target.cli("show").out.split())
    assert target.show()["hosts"][0]["luns"][0]["until"] == end
    metrics = target.cli("stats --prometheus").out
    assert f'lunguard_next_expiry_timestamp_seconds{{coordinator="main"}} {end}\n' in metrics
    for option in ("--for 2", "--for 0s", "--until 2020-01-01", "--until 2099-02-30",
                   "--until 2200-01-01", "--for 1h --until 2099-01-01"):
        target.cli(f"grant --host {WEB} --disk b {option}", status=2)


def test_it_ends_while_the_server_is_off(lab, clock):
    start_durably(lab)
    lab.cli(f"grant --host {BACKUP} --disk b:ro --for 2h")
    lab.cli(f"grant --host {WEB} --disk a --for 5h")
    lab.wait_for_state_file()
    lab.stop_everything()
    clock(minutes=180)
    lab.run("lunguardd", "--restore")
    # No event tells of an end, since it was never in force.
    assert ([row[0] for row in lab.rows("acl")], [row[3] for row in lab.rows("events")]) == \
        ([WEB], ["op=restore"])
    lab.start_helper()
    add_target(lab)
    assert (lab.host(BACKUP).disk_at(1), lab.host(WEB).disk_at(0)) == (UNMAPPED, "a")
    assert (history(lab)[-1]["route"], len(history(lab, f"--host {BACKUP}"))) == ("expiry", 2)
    assert [row["host"] for row in lab.show("main --at 30m")["hosts"]] == [WEB]


def test_a_step_back_neither_prolongs_nor_revives_one(lab, clock):
    helper = start_durably(lab)
    add_host(lab, "node1")
    lab.cli("group add db --host node1")
    lab.cli(f"grant --host {WEB} --disk a")
    lab.cli("grant --group db --disk b --for 5s")
    helper.finish(signal.SIGKILL)
    clock(days=-1)
    wait_for_the_last(lab)
    assert acl(lab) == {WEB: "0=a"}

    # That end was never saved, and the clock now says that it is a day away.
    restart(lab)
    add_host(lab, "node2")
    lab.cli("group add db --host node2")
    assert (acl(lab), lab.show()["drift"]) == ({WEB: "0=a"}, [])


def test_a_step_back_does_not_cost_a_grant_that_has_time_left(lab, clock):
    start_durably(lab)
    add_host(lab, "node1")
    lab.cli("grant --host node1 --disk a --for 2h")
    clock(days=-1)
    lab.wait_until(f"test $(sed -n 's/^clock //p' {STATE}) -le $(date +%s)")
    restart(lab)
    assert acl(lab) == of_nodes(node1="0=a")
    assert all(HOUR < int(row[3]) <= 2 * HOUR + 2 for row in lab.rows("expiries"))
