"""Certificates over the years, and the manager's store through a backup."""

import json
import signal

import pytest
from prometheus_client.parser import text_string_to_metric_families

import cbcs
import scsi
from fleet import AUTHORITY, CONFIG, HOME, STORE_DIRECTORY, Agent, Manager, receive_credential, rule
from lab import WEB
from rig import release
from rig.image import TESTING

pytestmark = pytest.mark.stock
DAY = 86_400_000
NO_RIGHTS = "05/20/02"


@pytest.fixture
def manager(target):
    target.control(f"protect a; set-master-key a {cbcs.MASTER.hex()}")
    return Manager(target, rule("web db old", "a")).start()


def days_left(manager):
    now = cbcs.now(manager.lab)
    return {row["name"] or row["kind"]: round((row["expires"] - now) / DAY)
            for row in manager.report()["certificates"]}


def gauges(text, name):
    return [(sample.labels, sample.value) for family in text_string_to_metric_families(text)
            for sample in family.samples if sample.name == name]


def outcome(manager, client):
    request = receive_credential(manager.lab.naa("a"))
    return manager.tls.ask(manager.certificate(client), AUTHORITY, request)[0]


def wait_until_filed(manager, agent):
    """The agent has asked the manager about its certificate, and used the answer."""
    agent.process.signal(signal.SIGHUP)
    agent.process.wait_for("certificate is renewed")
    digest = agent.status()["certificates"][0]["digest"]
    manager.lab.wait_until(f"test -e {STORE_DIRECTORY}/clients/*/{digest}.pem")


def test_expiries_are_shown_and_only_the_agent_renews(manager, clock):
    lab = manager.lab
    manager.certificate("db")
    manager.certificate("old", "--expires 720d --no-renew")
    web, old = Agent(lab, "web", manager, targets=None), Agent(lab, "old", manager, targets=None)
    assert days_left(manager) == {"server": 3660, "authority": 10980, "db": 730, "old": 720,
                                  "web": 730}
    manager.run("status --check")

    clock(days=710)
    wait_until_filed(manager, web)
    assert days_left(manager) == {"server": 2950, "authority": 10270, "db": 20, "old": 10,
                                  "web": 730}
    warnings = [line for line in manager.run("check").err.splitlines() if "warning" in line]
    assert len(warnings) == 1 and "client db's certificate expires at" in warnings[0]
    assert "client db's" in manager.run("status --check", status=1).err
    shown = gauges(manager.run("status --prometheus").out,
                   "lunguard_manager_certificate_expiry_timestamp_seconds")
    assert {labels["digest"]: 1000 * value for labels, value in shown} == \
        {row["digest"]: row["expires"] for row in manager.report()["certificates"]}
    assert "expires at" in web.run("check").out

    clock(days=600)
    manager.process.wait_for("the server has a new certificate")
    old.process.wait_for("this host's certificate is refused: it has expired")
    manager.process.wait_for("client old's certificate is refused: certificate has expired")
    assert days_left(manager)["server"] == 3660
    lab.login(WEB)
    web.wait_for()
    assert gauges(web.run("status", "--prometheus").out, "lunguard_agent_manager_up") == [({}, 1)]
    assert gauges(old.run("status", "--prometheus").out, "lunguard_agent_manager_up") == [({}, 0)]


def test_a_revoked_certificate_is_not_renewed_and_its_renewals_end_with_it(manager, clock):
    web = Agent(manager.lab, "web", manager, targets=None)
    clock(days=300)
    wait_until_filed(manager, web)
    # A copy of the host's first file still counts.
    assert outcome(manager, "web") == "good"
    manager.run("revoke --client web")
    clock(days=300)
    web.process.wait_for("this host's certificate: the manager has revoked it")
    assert outcome(manager, "web") == NO_RIGHTS and "web" not in days_left(manager)
    manager.lab.login(WEB)
    web.wait_for("refused")


def test_certificates_of_the_first_release_are_renewed_unless_they_were_meant_to_end(
        manager, image, clock):
    if image.name not in release.KERNELS:
        pytest.skip("that release does not build for this kernel")
    lab, program = manager.lab, f"{release.build(image, '8e5dcbb')}/usr/sbin/lunguard-manager"
    lab.run(program, "--config", CONFIG, "issue", "web", f"{HOME}/web.pem")
    lab.run(program, "--config", CONFIG, "issue", "old", f"{HOME}/old.pem", "--expires", "400d")
    clock(days=300)
    Agent(lab, "old", manager, targets=None)
    wait_until_filed(manager, Agent(lab, "web", manager, targets=None))
    assert [days_left(manager)[name] for name in ("web", "old")] == [730, 100]


def left_behind(manager):
    return {row["name"]: row["old_authority"] for row in manager.report()["certificates"]
            if row["name"]}


def test_status_reads_a_certificate_again_only_when_its_file_changes(manager):
    lab, clients = manager.lab, f"{STORE_DIRECTORY}/clients"
    manager.certificate("db")
    manager.certificate("web")
    lab.sh(f"mount --bind {clients} {clients}; mount -o remount,bind,strictatime {clients}")
    assert left_behind(manager) == {"db": False, "web": False}
    last_read = lab.sh(f"stat -c %x {clients}/web/*.pem").out
    lab.sh(f"truncate --size 100 {clients}/db/*.pem")
    assert left_behind(manager) == {"web": False}
    assert lab.sh(f"stat -c %x {clients}/web/*.pem").out == last_read


def test_the_authority_is_replaced(manager):
    lab = manager.lab
    lab.login(WEB)
    web = Agent(lab, "web", manager)
    manager.certificate("old")
    before = lab.read(AUTHORITY)
    assert "no next authority" in manager.run("replace-authority --finish", status=3).err
    assert left_behind(manager) == {"old": False, "web": False}
    manager.run("replace-authority")
    wait_until_filed(manager, web)
    manager.certificate("db")
    assert left_behind(manager) == {"db": False, "old": True, "web": False}
    assert (outcome(manager, "db"), outcome(manager, "old")) == ("good", "good")
    refusal = manager.run("replace-authority --finish", status=5).err
    assert "client old has" in refusal and "1 client would" in refusal
    assert lab.read(AUTHORITY) == before

    manager.run("replace-authority --finish --force")
    assert (outcome(manager, "db"), outcome(manager, "old")) == ("good", "dropped")
    audit = web.wait_for()[0]["audit"]
    web.process.signal(signal.SIGHUP)
    web.wait_for(other_than=audit)
    lab.wait_until("(( $(grep -c BEGIN /var/lib/lunguard-agent/*.pem) == 2 ))")
    Agent(lab, "old", manager).process.wait_for("the manager's certificate is refused")


@pytest.mark.long
def test_a_restore_lets_no_revoked_host_back_in_unasked(manager):
    lab, backup = manager.lab, f"{HOME}/backup"
    for name in ("web", "db"):
        manager.certificate(name)
    manager.run("change-master-key store/a")
    manager.run(f"backup {backup}")
    assert lab.run("stat", "-c", "%a", backup).out == "600\n"
    manager.run(f"backup {backup}", status=5)
    manager.run("revoke --client db")
    manager.run(f"restore {backup} --all", status=5)

    def restarted():
        manager.start()
        outcomes = [outcome(manager, name) for name in ("web", "db")]
        manager.stop()
        return outcomes

    # A store that is still there knows better, whatever is asked.
    manager.stop()
    lab.system.write(f"{STORE_DIRECTORY}/keys/store@a.json", "{")
    lab.sh(f"truncate -s 9 {STORE_DIRECTORY}/clients/web/*.pem")
    manager.run(f"restore {backup} db", status=3)
    assert "files restored: 2;" in manager.run(f"restore {backup} --all").err
    assert restarted() == ["good", NO_RIGHTS]

    lab.sh(f"rm -r {STORE_DIRECTORY} {HOME}/master")
    refusal = manager.run(f"restore {backup}", status=5).err
    assert "client db was" in refusal and "client web was" in refusal
    manager.run(f"restore {backup} web nobody", status=3)
    assert lab.os.listdir(STORE_DIRECTORY) == []
    tag = lab.rows("cbcs")
    assert "clients back in: 1; clients left out: 1" in manager.run(f"restore {backup} WEB").err
    assert restarted() == ["good", NO_RIGHTS]
    assert "every credential is revoked" in manager.process.output() and lab.rows("cbcs") != tag

    lab.sh(f"rm -r {STORE_DIRECTORY}")
    manager.run("init")
    assert "another authority" in manager.run(f"restore {backup} --all", status=5).err


@pytest.mark.parametrize("name", ["../escape.pem", "keys/../../escape.json", "clients/../x.pem",
                                  "/authority.pem", "control"])
def test_a_backup_can_name_only_files_of_the_store(lab, name):
    manager = Manager(lab, rule("web", "a"))
    manager.certificate("web")
    manager.run(f"backup {HOME}/backup")
    backup = json.loads(lab.read(f"{HOME}/backup"))
    backup["files"][-1]["name"] = name
    lab.write_json(f"{HOME}/backup", backup)
    lab.sh(f"rm -r {STORE_DIRECTORY}")
    assert "files[2]: this is damaged" in manager.run(f"restore {HOME}/backup --all", status=2).err
    assert not lab.exists(STORE_DIRECTORY)


def test_a_backup_of_format_1_opens(lab):
    """It has a found unit's key file of format 2. The target is away."""
    manager = Manager(lab, rule("web", "tank%data"), units="")
    backup = json.loads((TESTING / "fixtures/manager-backup-1.json").read_text())
    backup["files"] += [{"name": name, "text": lab.read(f"{STORE_DIRECTORY}/{name}")}
                        for name in ("authority.pem", "server.pem")]
    lab.sh(f"rm -r {STORE_DIRECTORY}")
    manager.run(f"restore {lab.write_json(f'{HOME}/backup', backup)}")
    manager.start(wait=False)
    unit = manager.status("store/tank%25data")
    assert (unit["naa"], unit["tag"], unit["revoking"]) == ("naa.6001405" + "a" * 25, "1234abcd",
                                                            True)
    assert manager.ask("web", bytes.fromhex(unit["naa"][4:]))[0][0] & 15 == 4
    assert manager.ask("web", bytes(16)) == scsi.NOT_READY
