"""The collection's modules, one by one. e2e/delivery/test_fleet.py runs whole playbooks."""

import json

import pytest

from lab import DB, PORT, STORE, WEB
from names import acl, history, names_of, of_nodes, revision
from stored import add_target

pytestmark = pytest.mark.stock
SECRET = "the-secret-of-node1"


def run(lab, module, is_check=False, **arguments):
    return lab.machine.module("guest.ansible_modules").run(
        module, {**arguments, "_ansible_check_mode": is_check, "_ansible_diff": True})


def converge(lab, module, **arguments):
    """Check mode foresees a change, one run makes it, and the next finds nothing to do."""
    before = lab.lio.coordinators() and revision(lab)
    foreseen = run(lab, module, True, **arguments)
    assert (lab.lio.coordinators() and revision(lab)) == before
    made, again = (run(lab, module, **arguments) for _ in range(2))
    assert [(result.get("msg"), result["changed"]) for result in (foreseen, made, again)] == \
        [(None, True), (None, True), (None, False)]
    assert SECRET not in json.dumps([foreseen, made, again])
    return made


@pytest.fixture
def server(lab):
    lab.start_helper()
    add_target(lab)
    converge(lab, "coordinator", name="main", ports=[f"iscsi/{STORE}"], require_chap=True)
    return lab


def wrap_cli(lab, script):
    """Have a script run before each call of lunguard."""
    lab.sh("mv /usr/sbin/lunguard /run/home/real")
    lab.system.write("/usr/sbin/lunguard", f'#!/bin/sh\n{script}\nexec /run/home/real "$@"\n')
    lab.os.chmod("/usr/sbin/lunguard", 0o755)


@pytest.fixture
def wrapped(server):
    yield lambda script: wrap_cli(server, script)
    server.sh("mv /run/home/real /usr/sbin/lunguard")


def test_each_module_converges(server, wrapped):
    wrapped('echo "$@" >>/run/home/calls')
    one, two = names_of("node1")
    made = converge(server, "host", name="node1", initiators=[one, DB], networks=["127.0.0.0/8"],
                    chap={"user": "node1", "secret": SECRET}, comment="--rack 4", reason="$HOME")
    assert (made["diff"]["before"], made["diff"]["after"]["chap_user"]) == ({}, "node1")
    assert (history(server)[-1]["reason"], history(server)[-1]["program"]) == ("$HOME", "ansible")
    converge(server, "group", name="db", hosts=["node1", WEB])
    assert f"+ {WEB} 7=a:rw" in \
        converge(server, "grant", group="db", disk="a", lun=7)["diff"]["prepared"]
    converge(server, "host", name="node1", initiators=[one, two])
    converge(server, "group", name="db", hosts=["Node1"])
    converge(server, "grant", coordinator="main", host="node1", disk="b", access="ro",
             until="2099-01-01T00:00:00Z")
    assert acl(server) == of_nodes(node1="1=b:ro 7=a")
    assert server.attempt(two, ("node1", SECRET)) == "in"
    assert SECRET not in server.read("/run/home/calls")

    converge(server, "grant", host="node1", disk="b", until="2020-01-01T00:00:00Z")
    converge(server, "grant", host="node1", match="c*")
    converge(server, "grant", host="node1", match="c*", state="absent")
    converge(server, "host", name="node1", chap={}, networks=[], suspended=True)
    assert (server.rows("login_rules"), len(server.rows("suspended"))) == ([], 2)
    converge(server, "group", name="db", state="absent")
    converge(server, "host", name="node1", state="absent")
    converge(server, "coordinator", name="main", ports=[PORT], require_chap=False, force=True)
    assert (acl(server), server.rows("ports")) == ({}, [[PORT, "3"]])
    converge(server, "coordinator", name="main", state="absent", force=True)


def test_any_spelling_of_an_address_is_the_same_initiator(server):
    converge(server, "host", name="node1", initiators=["fc.21000024ff000001"])
    converge(server, "group", name="db", hosts=["node1", "21:00:00:24:FF:00:00:02"])
    assert [sorted(row["hosts"]) for row in server.show()["groups"]] == \
        [["naa.21000024ff000002", "node1"]]


def test_a_host_that_is_gone_has_no_grant(server):
    result = run(server, "grant", host="node1", disk="a", state="absent")
    assert (result["changed"], result["warnings"]) == (False, ["there is no node1 to revoke from"])


def test_a_policy_and_facts(server):
    policy = {"hosts": {"web": [WEB]},
              "grants": [{"hosts": ["web"], "luns": [{"lun": 0, "disk": "a"}]}],
              "logins": {"rules": [{"hosts": ["web"], "chap": {"user": "web", "secret": SECRET}}]}}
    assert f"+ {WEB} 0=fileio/a" in converge(server, "policy", content=policy)["diff"]["prepared"]
    server.control(f"grant {DB} 0=b")
    converge(server, "policy", path=server.write_json("/run/home/policy.json", policy))
    facts = run(server, "facts")["ansible_facts"]["lunguard"]
    assert (facts["coordinators"]["main"], acl(server)) == (server.show(), {WEB: "0=a"})
    assert facts["findings"] == server.json("doctor", status=None)["findings"]


def test_bad_input_changes_nothing(server):
    before = revision(server)
    for module, arguments, said in (
            ("grant", {"host": WEB, "disk": "z"}, "no guarded port exports"),
            ("grant", {"host": "", "disk": "a", "state": "absent"}, "a name is empty"),
            ("grant", {"host": WEB, "match": "", "state": "absent"}, "a name is empty"),
            ("grant", {"host": WEB, "disk": "a", "coordinator": "--help"}, "no coordinator"),
            ("host", {"name": "web", "chap": {"user": "web", "secret": ""}}, "one line"),
            ("host", {"name": "web", "chap": {"user": "web", "secret": None}}, "one line"),
            ("policy", {"content": '{"grants": 1}'}, "this must be a list"),
            ("coordinator", {"name": "other"}, "needs ports")):
        result = run(server, module, **arguments)
        assert result["failed"] and said in result["msg"], result
    assert revision(server) == before


def test_two_runs_do_not_undo_each_other(server, wrapped):
    made = run(server, "host", name="node1", initiators=[WEB], networks=["10.0.0.0/8"])
    # Another run gets in after this one has read the networks, which it means to keep.
    wrapped('[ "$1" != restrict ] || ! mkdir /run/home/once 2>/dev/null ||'
            "/run/home/real restrict --host node1 --from 192.0.2.0/24")
    assert run(server, "host", name="node1", ports=[PORT])["changed"]
    assert server.rows("login_rules")[0][4:6] == ["192.0.2.0/24", PORT]
    stale = run(server, "policy", content={"grants": []}, revision=made["revision"])
    assert (stale["rc"], stale["changed"]) == (5, False)
