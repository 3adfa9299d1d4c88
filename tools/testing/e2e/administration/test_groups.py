"""Hosts by name, and groups of them."""

import json

import pytest

import scsi
from chap import IN, NOT_AUTHENTICATED, WEB_CHAP
from lab import BACKUP, DB, MAIN, PORT, STRANGER, URL, WEB
from names import NODES, acl, add_host, names_of, of_nodes, revision
from scsi import KEY, UNMAPPED

SUSPENDED = "05/20/02"
FC = "naa.21000024ff314c48"
ONE_A, ONE_B = names_of("node1")


@pytest.fixture
def cluster(managed):
    """node1 and node2 in the group db, which has disk a at LUN 5."""
    for node in NODES[:2]:
        add_host(managed, node)
    managed.cli("group add main db --host node1 --host node2")
    managed.cli("grant --group db --lun 5=a")
    return managed


def findings(lab, check):
    return [(row["state"], row["finding"]) for row in lab.json("doctor", status=None)["findings"]
            if row["check"] == check]


def test_a_cluster_grows_and_shrinks_and_no_other_host_notices(lab):
    lab.add_target(*"abcdefg")
    lab.create()
    for node in NODES:
        add_host(lab, node)
    lab.cli("group add db", *(f"--host={node}" for node in NODES))
    lab.cli("grant --group db", *(f"--disk={name}" for name in "abcdef"))
    lab.cli(f"grant --host {WEB} --lun 0=g")
    six = "0=a 1=b 2=c 3=d 4=e 5=f"
    assert acl(lab) == of_nodes(**dict.fromkeys(NODES, six)) | {WEB: "0=g"}
    web, one = lab.host(WEB).settle(), lab.host(ONE_A).settle()

    lab.cli("grant --group db --disk g:ro")
    assert (one.ready(0), one.disk_at(6), one.write(6, "x")) == ("06/3f/0e", "g", scsi.PROTECTED)
    add_host(lab, "node5")
    lab.cli("group add db --host node5")
    lab.cli(f"host replace node2 --initiator {names_of('node2')[0]} --with {DB}")
    lab.cli("host remove node3")
    seven = f"{six} 6=g:ro"
    assert acl(lab) == of_nodes(node1=seven, node4=seven, node5=seven) | {
        DB: seven, names_of("node2")[1]: seven, WEB: "0=g"}
    assert (web.ready(0), one.ready(0)) == ("good", "good")
    assert (lab.host(DB).disk_at(5), lab.host(names_of("node3")[0]).disk_at(0)) == ("f", UNMAPPED)
    assert lab.show()["drift"] == []


@pytest.mark.parametrize("is_local", [True, False], ids=["local", "in band"])
def test_all_names_of_a_host_are_fenced_in_one_change(cluster, is_local):
    key = cluster.secret_file("key", KEY)
    where = "main" if is_local else f"{URL}/0 --initiator {STRANGER} --key-file {key}"
    agent = [] if is_local else [f"devices={URL}/0", f"initiator={ONE_B}", f"key_file={key}"]
    paths = [cluster.host(name) for name in (ONE_A, ONE_B, names_of("node2")[0])]
    before = revision(cluster)
    cluster.cli(f"suspend {where} --host Node1")
    assert ([path.write(5, "x") for path in paths], revision(cluster)) == \
        ([SUSPENDED, SUSPENDED, "good"], before + 1)
    # In band the node resumes itself, and so has to learn its names while it is suspended.
    for action, outcome in (("on", "good"), ("off", SUSPENDED)):
        cluster.run("fence_lunguard",
                    stdin="\n".join([f"action={action}", "plug=node1", *agent, ""]).encode())
        assert [path.write(5, "x") for path in paths] == [outcome, outcome, "good"]
    assert "did you mean 'node1'?" in cluster.cli(f"resume {where} --host ndoe1", status=3).err
    cluster.cli(f"revoke {where} --host node1 --host node2")
    cluster.cli(f"grant {where} --host node2 --lun 1={'b' if is_local else 1}")
    assert acl(cluster) == of_nodes(node2="1=b")


def test_suspending_one_name_of_a_host_warns_of_the_other(cluster):
    assert f"{ONE_A} is also {ONE_B}" in cluster.cli(f"suspend --host {ONE_A}").err
    cluster.cli(f"host add node1 --initiator {DB}")
    assert [row[0] for row in cluster.rows("suspended")] == [DB, ONE_A]


def test_exclusive_and_take_are_for_the_whole_host(cluster):
    # LUN 1 is free to only one of its names.
    cluster.control(f"grant {ONE_B} 1=c")
    for _ in range(2):
        cluster.cli("grant --host node1 --disk b --exclusive")
    assert (acl(cluster)[ONE_A], acl(cluster)[ONE_B]) == ("0=b 5=a", "0=b 1=c 5=a")
    cluster.cli("grant --host node2 --disk b --exclusive", status=5)
    cluster.cli("grant --group db --disk b --exclusive")
    cluster.cli("grant --host node2 --disk a --take")
    assert acl(cluster) == of_nodes(node2="0=b 5=a") | {ONE_A: "0=b", ONE_B: "0=b 1=c"}
    group, = cluster.show()["groups"]
    assert [grant["backstore"] for grant in group["grants"]] == ["b"]


def test_a_host_that_leaves_keeps_its_own_and_its_other_groups(cluster):
    cluster.cli("grant --host node1 --lun 0=b --lun 5=a:ro")
    cluster.cli("group add readers --host node2")
    cluster.cli("grant --group readers --lun 2=c:ro")
    cluster.cli("grant --group db --lun 2=c")
    assert acl(cluster) == of_nodes(node1="0=b 2=c 5=a", node2="2=c 5=a")
    cluster.cli("host rename node1 Orders")
    cluster.cli("group rename db sql")
    cluster.cli("group remove sql --host orders")
    assert acl(cluster) == of_nodes(node1="0=b 5=a:ro", node2="2=c 5=a")
    assert "keeps 2=fileio/c:ro" in cluster.cli("revoke --group sql --disk c").err
    cluster.cli("group remove sql")
    assert acl(cluster) == of_nodes(node1="0=b 5=a:ro", node2="2=c:ro")
    assert [(row["name"], row["groups"]) for row in cluster.show()["named_hosts"]] == \
        [("node2", ["readers"]), ("Orders", [])]


@pytest.mark.parametrize("command, both", [
    ("grant --group db --lun 0=c", "0=fileio/c from group db and 0=fileio/b of its own"),
    ("grant --group db --lun 1=b", "1=fileio/b from group db and 0=fileio/b of its own"),
    ("grant --host node1 --lun 5=c", "5=fileio/c of its own and 5=fileio/a from group db"),
    (f"grant --host {ONE_A} --all", "all of its own and 5=fileio/a from group db"),
    ("group add other --host node1", "5=fileio/c from group other and 5=fileio/a from group db")])
def test_a_clash_is_refused_with_both_sides_named(cluster, command, both):
    cluster.cli("grant --host node1 --lun 0=b")
    cluster.cli("group add other")
    cluster.cli("grant --group other --lun 5=c")
    before = revision(cluster)
    assert f"node1 can't have both {both}" in cluster.cli(command, status=5).err
    assert revision(cluster) == before


def test_a_grant_that_was_revoked_elsewhere_is_drift_and_stays_revoked(cluster):
    cluster.control(f"revoke {ONE_A} 5")
    add_host(cluster, "node3")
    cluster.cli("group add db --host node3 --host node1 --comment Orders")
    cluster.cli("grant --group db --lun 6=b")
    cluster.cli("grant --host node1 --lun 7=c")
    assert (acl(cluster)[ONE_A], acl(cluster)[ONE_B]) == ("6=b 7=c", "5=a 6=b 7=c")
    drift = f"{ONE_A} of node1 lacks a, which its group db has"
    assert drift in cluster.cli("show").out and findings(cluster, "names") == [("problem", drift)]
    assert "would give back" in cluster.cli("export").err
    cluster.cli("grant --group db --disk a")
    assert acl(cluster)[ONE_A] == "5=a 6=b 7=c" and cluster.show()["drift"] == []

    # A revocation does what it says, though only one name has the disk and a group gives another.
    cluster.control(f"revoke {ONE_B} 7")
    assert "reports that as drift" in cluster.cli("revoke --host node1 --disk c --disk a").err
    assert (acl(cluster)[ONE_A], acl(cluster)[ONE_B]) == ("6=b", "6=b")
    cluster.cli("revoke --host node1 --disk c", status=3)


def test_what_every_host_has_lost_is_not_given_to_the_next(cluster):
    cluster.cli("grant --group db --lun 6=c")
    cluster.lio.remove_lun(PORT, 2)
    cluster.cli("prune")
    assert [grant["lun"] for grant in cluster.show()["groups"][0]["grants"]] == [5]
    cluster.cli("disable --force")
    cluster.cli(f"group add db --host {WEB}")
    assert (acl(cluster), cluster.show()["status"]) == ({}, "disabled")


def test_login_rules_go_with_the_host(cluster):
    cluster.cli(f"host add node1 --initiator {FC}")
    chap = cluster.chap_file("chap", WEB_CHAP)
    assert "warning" not in cluster.cli(f"chap set --host node1 --chap-file {chap}").err
    cluster.cli("restrict --host node1 --from 127.0.0.1")
    assert "forgotten" not in \
        cluster.cli(f"host replace node1 --initiator {ONE_A} --with {WEB}").err
    cluster.cli(f"host add node1 --initiator {DB}")
    assert {row[0]: (row[1], row[4]) for row in cluster.rows("login_rules")} == \
        dict.fromkeys((WEB, DB, ONE_B), ("one-way", "127.0.0.1/32"))
    assert [cluster.attempt(WEB, WEB_CHAP), cluster.attempt(DB)] == [IN, NOT_AUTHENTICATED]
    assert acl(cluster)[FC] == "5=a" and ONE_A not in acl(cluster)
    assert not [text for _, text in findings(cluster, "authentication") if "share" in text]
    assert "is forgotten" in cluster.cli("host remove node1").err
    assert (cluster.rows("login_rules"), acl(cluster)) == ([], of_nodes(node2="5=a"))


def test_mistakes_change_nothing(cluster):
    before = revision(cluster)
    for command, status, said in (
            ("grant --host nodr2 --disk b", 3, "did you mean 'node2'?"),
            ("show --host nodr2", 3, "did you mean 'node2'?"),
            ("grant --group bd --disk b", 3, "did you mean 'db'?"),
            (f"host add node3 --initiator {ONE_A}", 5, "belongs to host 'node1'"),
            (f"group add db --host {ONE_A}", 5, "belongs to host 'node1'"),
            (f"host add {WEB}", 2, "can't be the name of a host"),
            ("host add 'a b'", 2, "can't be the name of a host"),
            ("host rename node1 NODE2", 5, "already"),
            (f"host remove node1 --initiator {WEB}", 3, "is no initiator of host"),
            (f"group remove db --host {WEB}", 3, "is not in group"),
            ("grant --group db --lun 5=b --no-replace", 5, "would displace 5=fileio/a"),
            ("grant --group db --disk nothing", 3, "no guarded port exports"),
            ("revoke --group db --disk b", 3, "is not granted that disk")):
        assert said in cluster.cli(command, status=status).err, command
    assert revision(cluster) == before


def test_a_damaged_annotation_costs_no_disk(cluster):
    cluster.control("annotate host/node1 i=nonsense; annotate group/db r=5; annotate mine is kept")
    assert findings(cluster, "names") == [
        ("problem", f"the record {path} of 'main' is damaged or missing")
        for path in ("group/db", "host/node1")]
    assert "is damaged" in cluster.cli("suspend --host node1", status=1).err
    cluster.cli("grant --host node2 --lun 1=b")
    add_host(cluster, "node1")
    cluster.cli("group remove db")
    assert acl(cluster) == of_nodes(node1="5=a", node2="1=b 5=a")
    assert (cluster.show()["damaged_names"], cluster.rows("annotation")[-1]) == \
        ([], ["mine", "is", "kept"])


def test_administrators_at_once_lose_nothing(cluster):
    hosts = [f"iqn.2026-01.org.example:new{number}" for number in range(4)]
    running = [cluster.background("lunguard", "group", "add", "db", "--host", host)
               for host in hosts]
    running += [cluster.background("lunguard", "grant", "--group", "db", "--lun", mapping)
                for mapping in ("6=b", "7=c")]
    assert [process.finish()[0] for process in running] == [0] * 6
    assert acl(cluster) == dict.fromkeys([*hosts, *names_of("node1"), *names_of("node2")],
                                         "5=a 6=b 7=c")


def test_a_grant_says_what_it_displaces_and_explain_takes_a_disk(cluster):
    cluster.cli(f"grant --host {BACKUP} --lun 0=b --lun 1=a:ro")
    assert f"this displaces b, which {BACKUP} had at LUN 0" in \
        cluster.cli(f"grant --host {BACKUP} --lun 0=c").err
    assert findings(cluster, "names") == [
        ("warning", f"a is LUN 1 to {BACKUP}, but LUN 5 to node1")]
    assert [(row["initiator"], row["lun"], row["group"], row["write"]["verdict"])
            for row in cluster.json("explain node1 a")["explanations"]] == \
        [(name, 5, "db", "allowed") for name in (ONE_A, ONE_B)]
    row, = cluster.json(f"explain main {BACKUP} --disk b")["explanations"]
    assert (row["lun"], row["backstore"], row["read"]["reason"]) == (None, "b", "unmapped")


def test_a_policy_file_has_it_all(cluster):
    cluster.cli(f"group add db --host {WEB} --comment 'Müller \"DB\"; #1'")
    cluster.cli("host add node1 --comment 'rack 4'")
    cluster.cli("grant --host node1 --lun 5=a:ro --lun 1=b --until 2099-01-01T00:00Z")
    cluster.cli("grant --group db --match 'c*:ro' --until 2098-01-01T00:00Z")
    cluster.control(f"grant {names_of('node2')[0]} 9=b")
    text, state = cluster.cli("export").out, cluster.read(f"{MAIN}/annotation")
    policy, held = json.loads(text), (acl(cluster), [row[:3] for row in cluster.rows("expiries")])
    assert (policy["format"], policy["groups"], policy["hosts"]["node1"]) == (
        2, {"db": {"comment": 'Müller "DB"; #1', "hosts": [WEB, "node1", "node2"]}},
        {"comment": "rack 4", "initiators": [ONE_A, ONE_B]})
    assert cluster.cli("apply -", stdin=text.encode()).out == "Nothing changes.\n"

    # Format 1 is about the flat ACL alone.
    cluster.cli("apply -", stdin=b'{"groups": {"db": []}, "grants": []}')
    assert (acl(cluster), cluster.read(f"{MAIN}/annotation")) == ({}, state)
    cluster.cli("apply -", stdin=b'{"format": 2, "grants": []}')
    assert cluster.rows("annotation") == []
    assert "+ group db has host node1\n" in cluster.cli("apply -", stdin=text.encode()).out
    assert (acl(cluster), [row[:3] for row in cluster.rows("expiries")]) == held
    assert cluster.read(f"{MAIN}/annotation") == state


@pytest.mark.parametrize("text, said", [
    ('{“grants”: []}', "line 1: this has a curly quote"),
    ('{"grants": [{"hosts": ["iqn.a”],\n"all": true}]}', "line 1: this has a curly quote"),
    ('{\n"grants":\u00a0[]}', "line 2: this has a no-break space"),
    ('{"grants\u00a0": []}', "this has a no-break space"),
    ('{"grants": [{"hosts": ["iqn.2026\u201301.a"], "all": true}]}', "this has a long dash"),
    ('{"hosts": {"web": ["iqn.a"]}, "grants": [{"hosts": ["wbe"], "all": true}]}',
     'grants[0].hosts[0]: there is no host "wbe"; did you mean "web"?'),
    ('{"hosts": {"a": ["iqn.a"], "b": ["iqn.a"]}, "grants": []}', 'belongs to host "a" already'),
    ('{"grants": [{"hosts": ["iqn.a"], "all": true, "until": "2099-01-01 10:00"}]}', "its zone"),
    ('{"format": 1, "hosts": {}, "grants": []}', 'there is no key "hosts"')],
    ids=range(9))
def test_a_mistake_in_a_file_is_named(target, text, said):
    assert said in target.cli("apply -", stdin=text.encode(), status=2).err


def test_show_stays_readable_with_many_disks_and_hosts(lab):
    disks = [f"disk{number}" for number in range(24)]
    lab.add_target(*disks, mebibytes=1)
    lab.create()
    hosts = [f"host{number}" for number in range(60)]
    lab.cli("apply", lab.write_json("/run/home/policy.json", {
        "hosts": {host: names_of(host) for host in hosts},
        "groups": {f"team{number}": hosts[number::2] for number in range(2)},
        "grants": [*({"groups": [f"team{number}"],
                      "luns": [{"lun": lun, "disk": disks[2 * lun + number]} for lun in range(10)]}
                     for number in range(2)),
                   {"hosts": ["host7"], "luns": [{"lun": 30, "disk": "disk23", "access": "ro"}]}]}))
    lines = [" ".join(line.split()) for line in lab.cli("show").out.splitlines()]
    assert {"GROUP team1", "host7 no team1 30=disk23:ro", "host8 no team0 -"} <= set(lines)
    assert any(line.startswith("disks 0=disk1 1=disk3 ") for line in lines)
    assert len(lines) < len(disks) + 2 * len(hosts) + 30 and max(map(len, lines)) <= 100
    assert "host7 9 rw disk19 (group team1)" in " ".join(lab.cli("show --host host7").out.split())
