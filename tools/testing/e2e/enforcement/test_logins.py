"""Logins: each host's secret, networks and ports."""

import pytest

import scsi
from chap import (DB_CHAP, FORBIDDEN, IN, MUTUAL, NEW_CHAP, NOT_AUTHENTICATED, WEB_CHAP, acl_chap,
                  set_chap)
from lab import DB, MAIN, PORT, STORE, STRANGER, WEB

SECOND = f"iscsi/{STORE}/2"


@pytest.fixture
def server(target):
    target.control(f"grant {WEB} 0=a; grant {DB} 0=b; {set_chap(WEB, WEB_CHAP)}")
    return target


def states(lab):
    return sorted((row[0].partition(",")[0], row[4], row[5]) for row in lab.rows("sessions"))


def wait_for_no_session(lab, host=WEB):
    lab.wait_until(f"! grep -q '^{host},' {MAIN}/sessions")


def add_second_port(lab):
    lab.lio.add_iscsi_port(SECOND, 3261)
    lab.control(f"add-port {SECOND}")
    for lun, name in enumerate("abc"):
        lab.lio.add_lun(SECOND, lun, name)


@pytest.mark.parametrize("authentication", [0, 1])
def test_each_host_has_its_own_secret(server, authentication):
    shared = ("all", "shared-password")
    server.lio.set_port(PORT, {"attrib/authentication": authentication, "auth/userid": shared[0],
                               "auth/password": shared[1]})
    assert server.chap_host(WEB, WEB_CHAP).disk_at(0) == "a"
    wrong = (DB_CHAP, (WEB_CHAP[0], DB_CHAP[1]), ("other", WEB_CHAP[1]), shared, ("", ""))
    assert [server.attempt(WEB, chap, isid=2) for chap in wrong] == [NOT_AUTHENTICATED] * 5
    assert [server.attempt(WEB, methods=methods, isid=2) for methods in ("", "None")] == \
        [NOT_AUTHENTICATED] * 2
    assert server.attempt(WEB.upper(), WEB_CHAP, methods="None,CHAP", isid=2) == IN
    assert server.refused_logins() == {"wrong-secret": 5, "no-chap": 2}

    # A host with no secret here logs in as LIO has it.
    assert server.attempt(DB) == (NOT_AUTHENTICATED if authentication else IN)
    assert server.attempt(DB, shared) == IN


@pytest.mark.parametrize("algorithm", [5, pytest.param(6, marks=pytest.mark.stock), 7,
                                       pytest.param(8, marks=pytest.mark.stock)])
def test_mutual_chap_with_each_hash(server, algorithm):
    assert server.attempt(WEB, MUTUAL, algorithm=algorithm) == "untrusted"
    wait_for_no_session(server)
    server.control(set_chap(WEB, MUTUAL))
    assert server.chap_host(WEB, MUTUAL, algorithm=algorithm).disk_at(0) == "a"
    assert server.chap_host(WEB, WEB_CHAP, algorithm=algorithm, isid=2).disk_at(0) == "a"
    assert states(server) == [(WEB, "mutual", "ok"), (WEB, "one-way", "ok")]


def test_an_impostor_does_not_displace_a_session(server):
    web = server.chap_host(WEB, WEB_CHAP).settle()
    assert server.attempt(WEB) == server.attempt(WEB, DB_CHAP) == NOT_AUTHENTICATED
    # LIO would take the node ACL of the second name, and replace the session of the first.
    assert server.attempt(WEB, more={"InitiatorNameToo": STRANGER}) == FORBIDDEN
    server.control(f"restrict {WEB} from=127.0.0.1")
    assert server.attempt(WEB, WEB_CHAP, source="127.0.0.2") == FORBIDDEN
    assert (web.ready(0), web.write(0, "still here")) == ("good", "good")
    assert server.refused_logins() == {"no-chap": 1, "wrong-secret": 1, "two-names": 1,
                                       "wrong-network": 1}


def test_a_node_acls_secret_holds_only_for_a_host_with_none_here(server):
    for host in (WEB, DB):
        server.lio.add_acl(PORT, host, {0: 0, 1: 1})
        server.lio.set_port(PORT, acl_chap(host, DB_CHAP))
    assert [server.attempt(DB, chap) for chap in ((), WEB_CHAP, DB_CHAP)] == \
        [NOT_AUTHENTICATED, NOT_AUTHENTICATED, IN]
    assert [server.attempt(WEB, chap) for chap in (DB_CHAP, WEB_CHAP)] == [NOT_AUTHENTICATED, IN]


def test_a_new_secret_leaves_open_sessions_alone(server):
    db, web = server.chap_host(DB).settle(), server.chap_host(WEB, WEB_CHAP).settle()
    server.control(f"{set_chap(DB, DB_CHAP)}; {set_chap(WEB, NEW_CHAP)}")
    assert (db.ready(0), db.write(0, "db"), web.ready(0), web.write(0, "web")) == ("good",) * 4
    assert states(server) == [(DB, "none", "unproved"), (WEB, "one-way", "unproved")]
    assert (server.attempt(DB, isid=2), server.attempt(WEB, WEB_CHAP, isid=2)) == \
        (NOT_AUTHENTICATED,) * 2
    server.control(f"logout {DB}")
    assert db.is_closed() and web.ready(0) == "good"
    wait_for_no_session(server, DB)
    assert server.chap_host(DB, DB_CHAP).disk_at(0) == "b"


def test_both_secrets_work_during_a_rotation(server):
    server.control(f"{set_chap(WEB, NEW_CHAP, 'keep-old')}; {set_chap(DB, DB_CHAP, 'keep-old')}")
    for _ in range(2):
        assert [server.attempt(WEB, chap) for chap in (WEB_CHAP, NEW_CHAP, DB_CHAP, ())] == \
            [IN, IN, NOT_AUTHENTICATED, NOT_AUTHENTICATED]
        assert [server.attempt(DB, chap) for chap in ((), DB_CHAP, WEB_CHAP)] == \
            [IN, IN, NOT_AUTHENTICATED]
        server.lio.transact("main", server.read(f"{MAIN}/state"))
    server.control(f"{set_chap(WEB, NEW_CHAP)}; {set_chap(DB, DB_CHAP)}")
    assert (server.attempt(WEB, WEB_CHAP), server.attempt(DB)) == (NOT_AUTHENTICATED,) * 2


def test_chap_can_be_required_of_all(server):
    db, web = server.host(DB).settle(), server.chap_host(WEB, WEB_CHAP).settle()
    idle = server.chap_host(STRANGER)
    server.system.write(f"{MAIN}/require_chap", "1")
    assert server.chap_host(WEB, WEB_CHAP, isid=2).disk_at(0) == "a" and web.ready(0) == "good"
    assert idle.is_closed()
    wait_for_no_session(server, DB)
    with pytest.raises(ConnectionError):
        db.ready(0)
    assert (server.attempt(DB), server.refused_logins()) == (FORBIDDEN, {"no-secret": 1})


def test_networks(server):
    server.os.mkdir(f"{server.lio.port_path(PORT)}/np/[::]:3262")

    def let_in(networks):
        server.control(f"restrict {DB} from={networks}")
        return [server.attempt(DB, tcp_port=3262, address=address, source=source) == IN
                for address, source in (("127.0.0.1", "127.0.0.1"), ("127.0.0.1", "127.0.1.130"),
                                        ("::ffff:127.0.0.1", ""), ("::1", ""))]

    assert let_in("127.0.0.0/24") == [True, False, True, False]
    assert let_in("127.0.1.128/25,::1") == [False, True, False, True]
    assert let_in("::ffff:127.0.1.0/120") == [False, True, False, False]
    assert server.rows("login_rules")[0][4] == "127.0.1.0/24"
    assert let_in("::/0") == [False, False, False, True]
    assert let_in("0.0.0.0/0") == [True, True, True, False]
    assert let_in("-") == [True] * 4
    assert [row[0] for row in server.rows("login_rules")] == [WEB]


def test_a_session_that_no_longer_qualifies_is_drained_and_closed(server):
    add_second_port(server)
    server.lio.add_acl(PORT, DB, {0: 0, 1: 1})
    server.be_patient_with(DB)
    for rule in (f"via={SECOND}", "from=127.0.0.2"):
        kept = server.chap_host(DB, tcp_port=3261, source="127.0.0.2").settle()
        lost = server.chap_host(DB).settle()
        lost.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
        wanted = lost.await_r2t()
        server.control(f"restrict {DB} {rule}")
        assert server.read(f"{MAIN}/result").split()[2] == "drained"
        with pytest.raises(ConnectionError):
            lost.send_data(*wanted)
            while True:
                assert lost.finish()[0] != "good"
        assert (server.text_on("b"), kept.ready(0), server.attempt(DB)) == ("", "good", FORBIDDEN)
        server.control(f"restrict {DB}")
        kept.logout()


def test_a_session_from_an_unguarded_port_has_to_have_proved_the_secret(server):
    server.lio.add_iscsi_port(SECOND, 3261)
    server.lio.add_lun(SECOND, 0, "a")
    impostor = server.chap_host(WEB, tcp_port=3261).settle()
    idle = server.chap_host(WEB, tcp_port=3261, isid=2)
    server.control(f"add-port {SECOND}")
    assert impostor.is_closed() and idle.is_closed()
    assert server.chap_host(WEB, WEB_CHAP, tcp_port=3261).disk_at(0) == "a"


def test_a_further_connection_is_checked_like_the_first(server):
    server.lio.set_port(PORT, {"param/MaxConnections": 3})
    server.control(f"restrict {WEB} from=127.0.0.1,127.0.0.2")
    web = server.chap_host(WEB, WEB_CHAP, connections=3).settle()
    assert [web.join(1), web.join(1, DB_CHAP), web.join(1, WEB_CHAP, "127.0.0.3")] == \
        [NOT_AUTHENTICATED, NOT_AUTHENTICATED, FORBIDDEN]
    # Under the first one's number, it would replace that.
    assert (web.join(0), web.disk_at(0)) == (NOT_AUTHENTICATED, "a")
    assert (web.join(1, WEB_CHAP, "127.0.0.2"), web.disk_at(0)) == (IN, "a")
    assert server.rows("sessions")[0][2] == "127.0.0.1,127.0.0.2"
    server.control(f"restrict {WEB} from=127.0.0.1")
    assert web.is_closed()


def test_a_connection_too_many_leaves_the_session_as_it_was(server):
    db = server.chap_host(DB).settle()
    assert db.join(1, source="127.0.0.2") == "0206"
    server.control(f"restrict {DB} from=127.0.0.1")
    assert db.ready(0) == "good"


def test_ports_hold_on_a_fabric_with_no_login(server):
    host = "naa.5001405000000002"
    server.control(f"grant {host} 0=a")
    loop = server.loop("naa.5001405000000001", host)
    device = loop.sg(0)

    def ready():
        return server.sg_raw(device, scsi.TEST_UNIT_READY.hex())[0]

    for rule, answer in (("via=iscsi/*", scsi.UNMAPPED), ("via=loopback/*", "good"),
                         ("from=0.0.0.0/0", scsi.UNMAPPED), ("", "good")):
        server.control(f"restrict {host} {rule}")
        assert (rule, ready()) == (rule, answer)
    counts = dict(server.rows("refusals"))
    assert int(counts["wrong-port"]) > 0 and int(counts["unenforceable"]) > 0


def test_a_secret_fails_closed_where_there_is_no_chap(server):
    server.control(f"clear-chap {WEB}")
    device = server.loop("iqn.2026-01.org.example:loop", WEB).sg(0)
    assert server.sg_raw(device, scsi.TEST_UNIT_READY.hex())[0] == "good"
    server.control(set_chap(WEB, WEB_CHAP))
    assert server.sg_raw(device, scsi.TEST_UNIT_READY.hex())[0] == scsi.UNMAPPED
    assert "gets no disk at loopback/" in server.cli("doctor", status=1).out


def test_monitor_mode_lets_in_whatever_lio_does(server):
    server.control(f"set monitor 1; set require_chap 1; set logins granted; "
                   f"restrict {DB} via={SECOND}")
    hosts = [server.chap_host(WEB), server.chap_host(WEB, DB_CHAP, isid=2), server.chap_host(DB),
             server.chap_host(STRANGER)]
    real = server.chap_host(WEB, WEB_CHAP, isid=3)
    assert [host.disk_at(0) for host in (*hosts, real)] == ["a", "a", "b", "a", "a"]
    assert server.logins.targets(STRANGER) == [STORE]
    assert {row[0]: row[1:] for row in server.rows("login_refusals") if row[1:] != ["0", "0"]} == \
        {"no-chap": ["0", "2"], "wrong-port": ["0", "1"], "no-secret": ["0", "1"]}
    server.control("set monitor 0")
    assert all(host.is_closed() for host in hosts) and real.disk_at(0) == "a"


@pytest.mark.parametrize("change, status", [
    (set_chap(WEB, NEW_CHAP), NOT_AUTHENTICATED), (f"restrict {WEB} from=::1", FORBIDDEN),
    (f"clear-chap {WEB}", NOT_AUTHENTICATED)], ids=["rotated", "restricted", "cleared"])
def test_a_change_in_the_middle_of_a_login_holds_for_it(server, change, status):
    # Once the secret is cleared, LIO's own credentials are two empty words.
    login = server.chap_host(WEB, ("", "") if "clear" in change else WEB_CHAP, halts=True)
    server.control(change)
    with pytest.raises(ConnectionRefusedError, match=status):
        login.resume()


def test_no_login_slips_through_a_change(server):
    crowd = server.logins.Crowd(WEB, STORE, chap=WEB_CHAP)
    try:
        for _ in range(8):
            server.control(f"restrict {WEB}")
            crowd.wait_for_tries(2)
            server.control(f"restrict {WEB} from=127.0.0.2")
            assert {row[5] for row in server.rows("sessions")} <= {"closing"}
            wait_for_no_session(server)
    finally:
        crowd.stop()
    assert server.refused_logins().keys() == {"wrong-network"}


def test_unloading_during_logins(server):
    server.lio.add_acl(PORT, DB, {0: 0})
    server.lio.set_port(PORT, acl_chap(DB, DB_CHAP))
    halted = server.chap_host(DB, DB_CHAP, halts=True)
    server.lio.destroy_coordinators()
    server.run("rmmod", "lunguard")
    halted.resume()
    crowd = server.logins.Crowd(DB, STORE, chap=DB_CHAP, tcp_port=3260)
    try:
        crowd.wait_for_tries(2)
        server.load_module()
        crowd.wait_for_tries(2)
        server.run("rmmod", "lunguard")
        crowd.wait_for_tries(2)
    finally:
        crowd.stop()

    # A session from before the module is known by what LIO has kept.
    old = server.chap_host(DB, DB_CHAP, isid=1 << 20, source="127.0.0.2").settle()
    server.load_module()
    server.create()
    server.control(f"grant {DB} 0=a; restrict {DB} from=127.0.0.2")
    assert old.disk_at(0) == "a"
    assert [row[2:6:2] for row in server.rows("sessions") if row[5] == "ok"] == \
        [["127.0.0.2", "one-way"]]


def test_strangers_leave_nothing_behind_and_drown_nobody_out(server):
    server.control("set require_chap 1")
    assert server.attempt(WEB) == NOT_AUTHENTICATED
    for number in range(40):
        assert server.attempt(f"{STRANGER}{number}\x1b") == FORBIDDEN
    rows = server.rows("refused_logins")
    assert (len(rows), rows[0][:6]) == (17, [WEB, PORT, "127.0.0.1", "refused", "no-chap", "1"])
    assert f"op=login-refused host={STRANGER}0%1b port={PORT} from=127.0.0.1 reason=no-secret " \
        "count=1\n" in server.read(f"{MAIN}/events")
    # LIO would have kept a node ACL for it, and would let it in by that.
    server.control("set require_chap 0")
    server.lio.set_port(PORT, {"attrib/generate_node_acls": 0})
    assert server.attempt(f"{STRANGER}0\x1b") == FORBIDDEN
