"""Logins and discovery that follow the grants."""

import pytest

import scsi
from chap import FORBIDDEN, IN
from lab import BACKUP, DB, MAIN, STORE, STRANGER, WEB
from volumes import PREFIX, port_of

A, B, C = (f"{PREFIX}{name}" for name in "abc")


@pytest.fixture
def server(farm):
    farm.control(f"grant {WEB} 0=a; grant {DB} 0=b; set logins granted")
    return farm


def open_to(lab, host):
    """The targets that it is shown, which must be those that let it in."""
    shown = lab.logins.targets(host)
    assert [lab.attempt(host, target=target, isid=9) for target in (A, B, C)] == \
        [IN if target in shown else FORBIDDEN for target in (A, B, C)]
    return shown


def test_each_host_has_only_its_own_targets(server):
    assert [open_to(server, host) for host in (WEB, DB, STRANGER)] == [[A], [B], []]
    assert server.logins.discover(WEB.upper()) == \
        ([f"TargetName={A}", "TargetAddress=127.0.0.1:3260,1"], 1)
    assert [server.logins.discover(WEB, which)[0][:1] for which in (A, B)] == \
        [[f"TargetName={A}"], []]
    assert server.chap_host(WEB, target=A).send_targets()[0][::2] == [f"TargetName={A}"]

    server.control(f"grant {BACKUP} match=c; grant {STRANGER},i,0x000000000009 0=b")
    assert [open_to(server, host) for host in (BACKUP, STRANGER)] == [[C], [B]]
    server.control(f"grant {BACKUP} all; restrict {BACKUP} via={port_of('a')},{port_of('b')}")
    assert open_to(server, BACKUP) == [A, B]
    server.control(f"restrict {BACKUP} from=127.0.0.2")
    assert (open_to(server, BACKUP), server.logins.targets(BACKUP, source="127.0.0.2")) == \
        ([], [A, B, C])
    server.system.write(f"{MAIN}/logins", "any")
    assert open_to(server, f"{STRANGER}2") == [A, B, C]


@pytest.mark.stock
def test_what_is_left_is_as_lio_lists_it(server):
    """Without demo_mode_discovery, LIO's own reply takes a mutex under a spinlock."""
    server.add_target("x", tcp_port=3261)
    server.os.mkdir(f"{server.lio.port_path(f'iscsi/{STORE}/1')}/np/0.0.0.0:3262")
    server.lio.add_iscsi_port(f"iscsi/{STORE}/2", 3263)
    server.lio.add_iscsi_port(f"iscsi/{STORE}/3", 3264, enabled=False)
    server.lio.add_iscsi_port(f"iscsi/{STORE}/4", 3265, demo_mode=False)
    server.lio.set_port(f"iscsi/{STORE}/4", {"attrib/demo_mode_discovery": 0})
    server.control(f"grant {BACKUP} all")
    ours = server.logins.discover(BACKUP)
    assert server.logins.targets(STRANGER) == [STORE]
    server.control("set logins any")
    assert ours == server.logins.discover(BACKUP) and len(ours[0]) == 10


def test_hosts_that_come_to_enroll_or_for_a_token(server):
    server.control(f"grant accessid.{scsi.ID_1.hex()} 1=c; admit {BACKUP} 1; "
                   f"restrict {BACKUP} via={port_of('b')},{port_of('c')}")
    assert (open_to(server, STRANGER), open_to(server, BACKUP)) == ([], [B, C])
    token = server.host(DB, B).settle().token(0)
    assert server.host(BACKUP, B).assign(token, 4) == "good"
    enrolled = server.host(BACKUP, C)
    assert enrolled.enroll(scsi.ID_1) == "good"
    enrolled.logout()

    server.control(f"admit {BACKUP} 0")
    assert open_to(server, BACKUP) == [B, C]
    server.control(f"cancel-enrollment {BACKUP}; revoke-token all")
    assert open_to(server, BACKUP) == []


def test_a_fenced_host_keeps_its_paths(server):
    """Or its writes would queue, and land once it is let in again."""
    web, db = server.host(WEB, A).settle(), server.host(DB, B).settle()
    assert web.write(0, "web") == "good"
    server.control(f"grant-disk {BACKUP} a take; suspend {DB}")
    web.drop()
    db.drop()
    assert [server.host(*login).write(0, "late") for login in ((WEB, A), (DB, B))] == \
        ["05/20/02"] * 2


def test_a_reply_in_parts(server):
    """make bench checks one with 4,096 targets."""
    if server.machine.image.name == "patched-debug":
        pytest.skip("LIO's own reply leaks each part but the last")
    names = [f"v{number:04}" for number in range(40)]
    server.lio.add_volumes(PREFIX, names)
    server.lio.transact("main", "".join(f"grant-disk {WEB} {name}\n" for name in names[1::2]))
    wanted = [line for name in ("a", *names[1::2])
              for line in (f"TargetName={PREFIX}{name}", "TargetAddress=127.0.0.1:3260,1")]

    # These never ask for the rest.
    for isid in range(18):
        assert server.logins.discovery(WEB, 512, isid=isid + 2).ask(b"SendTargets=All\0", 1)[1] \
            is not None
    lines, parts = server.logins.discover(WEB, part_size=512)
    assert lines == wanted and parts > 2
    assert server.logins.targets(DB) == [B]


@pytest.mark.ftrace
def test_no_reply_goes_into_the_buffer_of_another_command(server):
    session = server.logins.Login(WEB, A)
    session.continue_a_ping()
    assert session.unread() == b""
