"""The security manager, with clients that are written from the manual."""

import re
import signal
import struct
import time

import pytest

import cbcs
import scsi
from fleet import (AUTHORITY, CONFIG, FAKETIME, HOME, MANAGER, POLICY, STORE_DIRECTORY, Manager,
                   present, receive_credential, rule)
from lab import DB, MAIN, PORT, WEB
from rig.image import TESTING

pytestmark = pytest.mark.stock
NO_RIGHTS = "05/20/02"
KEYS = f"{STORE_DIRECTORY}/keys/store@a.json"


@pytest.fixture
def disks(target):
    for name in "ab":
        target.control(f"protect {name}; set-master-key {name} {cbcs.MASTER.hex()}")
    return target


def attached(lab, manager, name="web", host=WEB, lun=0):
    client = cbcs.Client(lab.host(host), lun)
    assert client.attach(present(client, manager.obtain(name, client.naa))) == "good"
    return client


def key_ids(lab, holder="fileio/a"):
    keys, = (row[7] for row in lab.rows("cbcs") if holder in (row[0], row[2]))
    return dict(key.split("=") for key in keys.split(","))


def is_served(manager, client, naa):
    """Whether it gets a capability for that unit, and a key."""
    capability, key = manager.ask(client, naa)
    return (capability[42:58], len(key)) == (naa, 32)


def test_a_credential_is_as_the_policy_says_and_the_logs_agree(disks):
    manager = Manager(disks, rule("web", "a", "read", "10m"), rule("WEB db", "a", "attr-read"),
                      rule("db", "a b"), units="ab").start()
    web = attached(disks, manager)
    assert (web.host.disk_at(0), web.host.write(0, "no")) == ("a", cbcs.DENIED)
    assert manager.ask("web", disks.naa("b")) == manager.ask("web", bytes(16)) == NO_RIGHTS
    assert attached(disks, manager, "db", DB, 1).host.write(1, "yes") == "good"
    assert (disks.text_on("a"), disks.text_on("b")) == ("", "yes")

    row, = (row for row in disks.rows("credentials") if row[0].startswith(WEB))
    assert row[4] == "read,attr-read" and 0 < int(row[7]) - cbcs.now(disks) <= 600_000
    audit = bytes.fromhex(row[8]).rstrip(b"\0").decode()
    log = manager.process.output()
    assert re.search(rf"issued client=web .* unit=store/a allow=read,attr-read .*audit={audit}",
                     log)
    assert re.search(r"refused client=web .* unit=store/b reason=no-rule", log)
    assert f"audit={audit}\n" in disks.read("/sys/kernel/config/lunguard/main/events")
    assert "store/b" in manager.run("status").out

    assert disks.run("ss", "-Hltn", "sport = 7326").out.split()[3] == "127.0.0.1:7326"
    assert disks.run("find", STORE_DIRECTORY, f"{HOME}/web.pem", "-type", "f", "-perm", "/077",
                     "-o", "-type", "d", "-perm", "/077").out == ""
    assert not re.search(r"[0-9a-f]{33}", log)


def test_only_a_certificate_in_good_standing_gets_one(disks):
    manager = Manager(disks, rule("web old gone", "a")).start()
    expired = manager.certificate("old", "--expires 1s")
    request = receive_credential(disks.naa("a"))
    disks.system.write(f"{HOME}/other.json", '{"state_directory": "other"}')
    for line in ("init", f"issue web {HOME}/foreign.pem"):
        disks.run("lunguard-manager", "--config", f"{HOME}/other.json", *line.split())
    disks.run("sleep", "2")

    for bundle in (None, f"{HOME}/foreign.pem", expired, f"{STORE_DIRECTORY}/server.pem"):
        assert manager.tls.ask(bundle, AUTHORITY, request)[0] == "dropped", bundle
    good = manager.certificate("web")
    assert manager.tls.ask(good, AUTHORITY, request, tls_1_2=True)[0] == "dropped"
    assert manager.ask("stranger", disks.naa("a")) == NO_RIGHTS

    assert is_served(manager, "gone", disks.naa("a"))
    manager.run("revoke --client GONE")
    assert manager.ask("gone", disks.naa("a")) == NO_RIGHTS
    assert manager.tls.ask(good, AUTHORITY, request)[0] == "good"
    assert "none was ever issued" in manager.run("revoke --client ../keys", status=3).err
    log = manager.process.output()
    assert "certificate has expired" in log and "reason=revoked-certificate" in log
    assert log.count("issued") == 2

    start, client = time.monotonic(), manager.tls.Client(manager.certificate("gone"), AUTHORITY)
    assert {client.send(request)[0] for _ in range(100)} == {NO_RIGHTS}
    assert manager.process.output().removeprefix(log).count("refused client") <= \
        20 * ((time.monotonic() - start) // 10 + 2)


def test_bad_and_slow_clients_hold_up_nobody(disks):
    start = time.monotonic()
    manager = Manager(disks, rule("web", "a")).start()
    bundle, request = manager.certificate("web"), receive_credential(disks.naa("a"))
    client = manager.tls.Client(bundle, AUTHORITY)
    for at, value, sense in ((0, 0x12, "05/20/00"), (9, 1, scsi.BAD_CDB), (12, 2, scsi.BAD_CDB),
                             (13, 17, scsi.BAD_CDB)):
        assert client.send(request[:at] + bytes([value]) + request[at + 1:])[0] == sense
    assert client.send(request[:7] + b"\4" + request[8:12])[0] == scsi.BAD_CDB
    assert len(client.send(receive_credential(disks.naa("a"), 10))[1]) == 10
    assert client.send(request[:7] + b"\xff")[0] == scsi.BAD_CDB
    assert client.wait_until_dropped() == b""

    half = manager.tls.Client(bundle, AUTHORITY)
    half.put(request[:11])
    crowds = [manager.tls.Crowd(600), manager.tls.Crowd(3, b"\x16\x03\x01\x3f\xff\x01"),
              manager.tls.Crowd(3, bytes(100_000))]
    assert manager.tls.ask(bundle, AUTHORITY, request)[0] == "good"
    assert len(disks.os.listdir(f"/proc/{manager.process.pid()}/fd")) < 50
    for waiting in (half, *crowds):
        waiting.wait_until_dropped()
    assert manager.process.output().count("dropped peer") <= \
        20 * ((time.monotonic() - start) // 10 + 1)


def test_a_bad_policy_leaves_the_old_one_in_force(disks):
    manager = Manager(disks, rule("web", "a")).start()
    for text, place in (
            ('{"rules": [\n{"clients": ["db"],,}]}', "line 2"),
            ('{"rules": [],\n\n"Rules": []}', 'line 3: the key "Rules" is repeated'),
            ('{"rules": [{"client": ["db"]}]}', 'rules[0]: there is no key "client"'),
            ('{"rules": [{"clients": ["db"], "units": ["store/z"]}]}', "rules[0].units[0]"),
            ('{"rules": [{"clients": ["db"], "units": ["store/a"], "allow": ["read"],'
             '"lifetime": "2d"}]}', "rules[0].lifetime: this must be at most 1d")):
        disks.system.write(POLICY, text)
        manager.process.signal(signal.SIGHUP)
        manager.process.wait_for(f"{POLICY}: {place}")
    assert "rules[0].lifetime" in manager.run("revoke store/a", status=2).err
    assert manager.ask("db", disks.naa("a")) == NO_RIGHTS
    assert is_served(manager, "web", disks.naa("a"))

    manager.set_policy(rule("db", "a"), rule("db", "a"))
    manager.process.signal(signal.SIGHUP)
    manager.process.wait_for("with 2 rules")
    assert manager.ask("web", disks.naa("a")) == NO_RIGHTS
    assert is_served(manager, "db", disks.naa("a"))


def test_a_key_is_retired_only_after_its_credentials(disks):
    disks.control(f"set-working-key a 2 {7:016x} {cbcs.WORKING.hex()}")
    manager = Manager(disks, rule("web", "a", lifetime="12s"), max_lifetime="12s",
                      rotate_every="4s").start()
    capability, _ = manager.obtain("web", disks.naa("a"))
    version, expiry = capability[0] & 15, int.from_bytes(capability[6:12], "big")
    manager.process.wait_for(f"working key {version} is retired")
    events = disks.rows("events")
    retired, = (int(row[1]) for row in events if row[3] == "op=invalidate-key"
                and f"version={version}" in row)
    versions = [row[6] for row in events
                if row[3:5] == ["op=set-key", f"by={MANAGER},i,0x806c676d6772"]]
    assert retired > expiry and versions[:3] == ["version=1", "version=3", "version=4"]
    assert key_ids(disks)["2"] == f"{7:016x}"
    assert attached(disks, manager).host.disk_at(0) == "a"


def test_units_that_share_the_coordinators_keys(target):
    target.control(f"protect a; protect b; set-master-key @coordinator {cbcs.MASTER.hex()}")
    target.control(f"grant {MANAGER} 0=a:ro 1=b:ro; grant {WEB} all; grant {DB} all")
    manager = Manager(target, rule("web db", "a b"), units="ab", change_master_every="1d")
    manager.target["master_key_file"] = "master"
    for unit in manager.target["units"]:
        del unit["master_key_file"]
    manager.configure()
    manager.start()
    web, db = attached(target, manager), attached(target, manager, "db", DB, 1)
    manager.run("revoke store/a")
    assert (web.host.disk_at(0), db.host.disk_at(1)) == (cbcs.DENIED, "b")
    manager.run("change-master-key store/a")
    assert db.host.disk_at(1) == cbcs.DENIED
    assert key_ids(target, "coordinator")["0"].startswith("6c676d")
    manager.run("revoke store")
    assert attached(target, manager).host.disk_at(0) == "a"


def test_an_unreachable_target_delays_no_other_and_a_revocation_waits_for_it(disks):
    units = [{"name": "x", "lun": 0, "master_key_file": "master"}]
    manager = Manager(disks, rule("web", "a"), other_targets=[
        {"name": "silent", "url": "iscsi://127.0.0.1:3299/iqn.silent", "initiator": MANAGER,
         "units": units}])
    sinkhole = manager.tls.Sinkhole(3299)
    manager.start()
    # The other target's first login has yet to fail.
    assert "silent" not in manager.process.output()
    manager.run("rotate store/a")
    web = cbcs.Client(disks.host(WEB), 0)
    old = manager.ask("web", web.naa)
    sinkhole.close()

    disks.lio.set_port(PORT, {"enable": 0})
    assert "keeps trying" in manager.run("revoke store/a", status=6).err
    manager.stop(signal.SIGKILL)
    manager.start(wait=False).process.wait_for("store/a: can't log in")
    assert manager.status()["revoking"] and is_served(manager, "web", web.naa)
    disks.lio.set_port(PORT, {"enable": 1})
    manager.process.wait_for("every credential is revoked")
    web = cbcs.Client(disks.host(WEB), 0)
    assert web.attach(present(web, old)) == cbcs.DENIED

    # An old tag that comes back, as with a restored state, is replaced at the next visit.
    disks.control("set-tag a ffffffff")
    manager.run("rotate store/a")
    assert web.attach(present(web, old)) == cbcs.DENIED
    assert attached(disks, manager).host.disk_at(0) == "a"


@pytest.mark.long
def test_a_slow_revocation_changes_the_tag_once(disks):
    manager = Manager(disks, rule("web db", "a")).start()
    web = cbcs.Client(disks.slow_host(WEB).settle(), 0)
    assert web.attach(present(web, manager.obtain("web", web.naa))) == "good"
    task = web.host.start(0, scsi.write(1), bytes(512), hold_back=True)
    wanted = web.host.await_r2t()
    disks.run("dmesg", "--clear")
    web.host.start_managing(scsi.ABORT_TASK, 0, task)
    disks.wait_until("dmesg | grep -q 'ABORT_TASK: Found referenced'")
    changes = int(disks.read(f"{MAIN}/changes"))
    assert "may still be running" in manager.run("revoke store/a", status=6).err
    tag, issued = manager.status()["tag"], manager.obtain("db", web.naa)
    # The manager tries again.
    disks.wait_until(f"(( $(<{MAIN}/changes) > {changes + 1} ))")
    web.host.send_data(*wanted)
    assert web.host.managed() == 0
    manager.process.wait_for("every credential is revoked")
    db = cbcs.Client(disks.host(DB), 0)
    assert (manager.status()["tag"], db.attach(present(db, issued))) == (tag, "good")
    manager.run("revoke store/a")
    assert db.host.disk_at(0) == cbcs.DENIED


def test_under_nosec_a_revocation_stays_due(disks):
    manager = Manager(disks, rule("web", "a")).start()
    disks.control("set-method a nosec")
    tag = manager.status()["tag"]
    assert "NOSEC" in manager.run("revoke store/a", status=6).err
    assert manager.status()["tag"] != tag
    disks.control("set-tag a 00000002")
    manager.run("rotate store/a")
    assert manager.status()["tag"] in disks.read(f"{MAIN}/cbcs")
    assert "NOSEC" in manager.status()["problem"]
    disks.control("set-method a capkey")
    manager.process.wait_for("every credential is revoked")


def test_a_clock_that_is_wrong_for_a_while(disks):
    manager = Manager(disks, rule("web", "a"), max_lifetime="1h").start()
    manager.run("rotate store/a")
    before = manager.status()

    def restart(offset):
        manager.stop()
        manager.start("env", f"LD_PRELOAD={FAKETIME}", f"FAKETIME={offset}",
                      "DONT_FAKE_MONOTONIC=1")

    restart("-365d")
    assert "its clock is ahead" in manager.status()["problem"]
    assert manager.status()["working_keys"] == before["working_keys"]
    restart("+365d")
    assert "its clock is behind" in manager.status()["problem"]
    # By the target's clock the first key's credentials are still good.
    assert sorted(key_ids(disks)) == ["0", "1", "2", "3"]
    manager.stop()
    status = manager.start().status()
    assert not status["problem"] and len(status["working_keys"]) == 3
    assert all(max(key["created"], key["retires"] - 3_600_000) <= cbcs.now(disks)
               for key in status["working_keys"])


def test_an_old_master_key_comes_back_and_the_unit_is_renamed(disks):
    manager = Manager(disks, rule("web", "a")).start()
    manager.run("change-master-key store/a")
    manager.stop()
    disks.os.unlink(f"{HOME}/master")
    disks.control(f"set-master-key a {cbcs.MASTER.hex()}; force")
    manager.target["name"] = "Store"
    manager.configure()
    assert f"no unit has the keys in {KEYS}" in manager.run("check", status=3).err
    disks.os.rename(KEYS, KEYS.replace("store@", "Store@"))
    assert manager.run("check").err.count("warning") == 0
    manager.start(wait=False).process.wait_for("all is well")
    assert "has the previous master key" in manager.process.output()
    assert attached(disks, manager).host.disk_at(0) == "a"


@pytest.mark.long
def test_no_crash_in_a_master_key_change_locks_it_out(disks):
    """It is killed before each command that it sends, and each step of storing a file."""
    manager = Manager(disks, rule("web", "a")).start()
    manager.stop()
    disks.os.unlink(f"{HOME}/master")
    outcomes = []
    for calls in ("sendto", "fsync", "rename"):
        for step in range(1, 99):
            before = key_ids(disks)["0"]
            manager.start()
            tracer = disks.background(
                "strace", "-f", "-o", "/dev/null", "-p", manager.process.pid(), "-e",
                f"trace={calls}", "-e", f"inject={calls}:signal=KILL:when={step}")
            tracer.wait_for("attached")
            finished = not manager.run("change-master-key store/a", status=None).status
            manager.stop(signal.SIGKILL)
            outcomes.append((key_ids(disks)["0"] != before,
                             "next_master" in disks.read(KEYS), finished))
            if finished:
                break
    # With the next key stored, it was killed both before and after the target had taken it.
    assert {(False, True, False), (True, True, False), (True, False, True)} <= set(outcomes)
    manager.start()
    assert attached(disks, manager).host.disk_at(0) == "a"


def test_a_key_store_that_cannot_be_written_stops_only_a_master_key_change(disks):
    manager = Manager(disks, rule("web", "a")).start()
    keys = f"{STORE_DIRECTORY}/keys"
    disks.sh(f"mount --bind {keys} {keys}; mount -o remount,bind,ro {keys}")
    before = key_ids(disks)["0"]
    manager.run("revoke store/a")
    assert "Read-only" in manager.run("change-master-key store/a", status=6).err
    assert attached(disks, manager).host.disk_at(0) == "a" and key_ids(disks)["0"] == before
    disks.run("umount", "--lazy", keys)
    manager.process.wait_for("the master key is changed")


def test_a_revocation_that_is_neither_done_nor_stored_says_so(disks):
    manager = Manager(disks, rule("web", "a")).start()
    keys = f"{STORE_DIRECTORY}/keys"
    disks.sh(f"mount --bind {keys} {keys}; mount -o remount,bind,ro {keys}")
    disks.lio.set_port(PORT, {"enable": 0})
    assert "a restart would forget" in manager.run("revoke store/a", status=1).err
    disks.run("umount", "--lazy", keys)
    disks.wait_until(f"grep -q 'revoking.*true' {KEYS}")


def test_chap_a_device_node_and_a_scheduled_master_key_change(disks):
    node = disks.login(DB).sg(1)
    disks.lio.add_acl(PORT, MANAGER, {0: 0})
    disks.lio.set_port(PORT, {f"acls/{MANAGER}/auth/userid": "manager",
                              f"acls/{MANAGER}/auth/password": "opensesame12",
                              "attrib/authentication": 1})
    disks.system.write(f"{HOME}/chap", "manager\nopensesame12\n")
    manager = Manager(disks, rule("web", "a b"), units="ab", change_master_every="5s")
    manager.target["chap_file"] = "chap"
    manager.target["units"][1] = {"name": "b", "device": node, "master_key_file": "master"}
    manager.configure()
    manager.start()
    for name in "ab":
        disks.wait_until(f"(( $(grep -c 'op=set-master-key by=iqn.*{disks.naa(name).hex()}' "
                         f"{MAIN}/events) > 1 ))")
    by = {(row[4].partition(",")[0], row[5]) for row in disks.rows("events")
          if row[3] == "op=set-master-key" and row[4] != "by=local"}
    assert by == {(f"by={host}", f"unit=naa.{disks.naa(name).hex()}")
                  for host, name in ((MANAGER, "a"), (DB, "b"))}


def test_a_damaged_key_store_is_left_alone(disks):
    manager = Manager(disks, rule("web", "a b"), units="ab").start()
    assert "another lunguard-manager" in manager.run("serve", status=5).err
    manager.stop()
    damaged = disks.read(KEYS)[:-40]
    disks.system.write(KEYS, damaged)
    assert KEYS in manager.run("check", status=1).err
    manager.start()
    manager.run("revoke store/a", status=1)
    assert KEYS in manager.status()["problem"] and disks.read(KEYS) == damaged
    assert manager.ask("web", disks.naa("a")) == scsi.NOT_READY
    assert attached(disks, manager, lun=1).host.disk_at(1) == "b"


def test_a_key_store_of_format_1_opens(lab):
    """The target is away, so the credential comes from the file alone."""
    manager = Manager(lab, rule("web", "a"))
    lab.sh(f"mkdir -m 700 {STORE_DIRECTORY}/keys; cp {TESTING}/fixtures/keys-1.json {KEYS}")
    manager.start(wait=False)
    capability, key = manager.ask("web", bytes.fromhex("6001405" + "a" * 25))
    assert (capability[0] & 15, struct.unpack(">I", capability[36:40])) == (4, (0x1234ABCD,))
    assert key == cbcs.mac(cbcs.SHA512, cbcs.WORKING, capability)
    assert [key["retires"] for key in manager.status()["working_keys"]] == [1797086400000, 0]


def test_mistakes_in_the_configuration(lab):
    manager = Manager(lab, rule("web", "a"))
    manager.run("check")
    unit = manager.target["units"][0]
    for where, change, said in (
            (manager.settings, {"rotate_every": "soon"}, "rotate_every: write a time"),
            (manager.settings, {"listen": "host:99999"}, '"listen" must be'),
            (manager.target, {"url": "http://store"}, 'targets[0].units[0]: a "url" must be'),
            (manager.target, {"name": "../x\n"}, "targets[0].name: use up to"),
            (manager.target, {"units": [unit, unit]}, "store/a is used twice"),
            (unit, {"master_key_file": "policy.json"}, "master key"),
            (unit, {"lun": 16384}, "targets[0].units[0].lun: this must be from 0 to 16383")):
        before = dict(where)
        where.update(change)
        manager.configure()
        assert all(said in manager.run(verb, status=2).err for verb in ("check", "serve"))
        where.clear()
        where.update(before)
    manager.configure()
    assert "exists" in manager.run(f"issue web {CONFIG}", status=5).err
    assert "start its service" in manager.run("status", status=6).err
