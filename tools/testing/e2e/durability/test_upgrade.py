"""What each release stored opens whole, and its programs work with today's."""

import json
import signal
from contextlib import closing

import pytest

import cbcs
import scsi
from fleet import HOME, Agent, Manager, rule
from fleet import MANAGER as MANAGER_HOST
from lab import BACKUP, DB, MAIN, PORT, STATE, URL, WEB, Lab
from rig import release
from rig.machine import Machine
from scsi import ID_1, KEY, UNMAPPED
from stored import add_target

pytestmark = pytest.mark.stock


def install(lab, root, *programs):
    for program in programs:
        lab.run("cp", "--remove-destination", f"{root}/usr/sbin/{program}", "/usr/sbin")


def read(lab, disk):
    return lab.run("dd", f"if={disk['node']}", "count=1", "iflag=direct").data.rstrip(b"\0")


def policy_of(shown):
    return {name: shown[name] for name in ("status", "inband", "hosts", "tokens", "cbcs", "units")}


@pytest.mark.parametrize("commit", release.RELEASES)
def test_from_a_release(image, commit):
    if image.name not in release.KERNELS:
        pytest.skip("that release does not build for this kernel")
    old = release.build(image, commit)
    everything = ("lunguard", "lunguardd", "lunguard-manager", "lunguard-agent")
    with closing(Machine(image)) as machine:
        lab = Lab(machine)
        lab.lio.load()
        install(lab, old, *everything)
        lab.run("insmod", f"{old}/lib/modules/{image.release}/extra/lunguard.ko")
        add_target(lab)
        lab.start_helper()
        lab.cli(f"create main --inband --port {PORT}")
        lab.control(f"grant {WEB} 0=c 1=b; grant {DB} 0=a; grant accessid.{ID_1.hex()} 4=b:ro;"
                    f"grant {MANAGER_HOST} 0=a:ro; set key {KEY.hex()}; {cbcs.protect('a')}")
        web = lab.host(WEB)
        assert web.write(0, "for c") == "good"
        token = web.token(1)
        lab.control(f"grant {WEB} 0=a")
        manager = Manager(lab, rule("db", "a")).start()
        manager.run("change-master-key store/a")
        lab.login(DB)
        agent = Agent(lab, "db", manager, ID_1)
        assert read(lab, agent.wait_for()[0]) == b"a"
        agent.wait_for("not-needed")
        lab.sh(f"cd {HOME}; lunguard export --secrets >exported; lunguard backup main backup")
        lab.wait_until(f"grep -qx 0 {MAIN}/unsaved")
        before, keys = lab.show(), manager.status()
        assert f"\nrestore {release.RELEASES[commit]}\n" in lab.read(STATE)

        # The reboot that follows the upgrade. The agent's cache is in /run, and goes with it.
        lab.system.stop_background()
        lab.open_iscsi.logout_all()
        lab.stop_everything()
        lab.sh(f"rm -r {HOME}/db.run; rmmod lunguard; modprobe lunguard")
        install(lab, image.stage, *everything)
        lab.start_helper()
        add_target(lab)

        before["cbcs"] = [row | {"wrapped_only": False} for row in before["cbcs"]]
        assert policy_of(lab.show()) == policy_of(before)
        backup = lab.host(BACKUP)
        assert (lab.host(WEB).disk_at(0), backup.assign(token, 9), backup.disk_at(9)) == \
            (UNMAPPED, "good", "b")
        assert lab.cli(f"apply main {HOME}/exported").out == "Nothing changes.\n"
        # The first master key is no longer the disk's, so only the store can have the right one.
        manager.start()
        assert [manager.status()[name] for name in ("naa", "tag")] == [keys["naa"], keys["tag"]]
        # The target remembers that this host has an agent, and has a scan wait for that.
        lab.login(DB, scans=False)
        for root in (image.stage, old):
            install(lab, root, "lunguard-agent")
            agent.start()
            attached, = agent.wait_for()
            manager.run("revoke store/a")
            assert read(lab, agent.wait_for(other_than=attached["audit"])[0]) == b"a"
            assert read(lab, agent.wait_for("not-needed")[0]) == b"b"
            # It outlasts a suspension of its host.
            lab.control(f"suspend {DB}")
            manager.run("revoke store/a")
            lab.run("dd", f"if={attached['node']}", "skip=64", "count=1", "iflag=direct", status=1)
            lab.control(f"resume {DB}")
            lab.wait_until(f"dd if={attached['node']} skip=64 count=1 iflag=direct >/dev/null")
            agent.process.finish(signal.SIGTERM)

        install(lab, old, "lunguard")
        lab.cli(f"grant main --host {BACKUP} --lun 0=c")
        lab.cli(f"grant {URL}/0 --initiator {WEB} --isid 9 --host {BACKUP} --lun 1=2:ro",
                "--key-file", lab.secret_file("key", KEY))
        assert lab.grants()[BACKUP] == {1: "c:ro"}
        assert (backup.disk_at(1), backup.write(1, "no")) == ("c", scsi.PROTECTED)
        assert json.loads(lab.cli("export main").out)["format"] == 1

        if (old / "usr/sbin/fence_lunguard").exists():
            fence = (f"{old}/usr/sbin/fence_lunguard --plug {BACKUP} --devices {URL}/0 "
                     f"--initiator {WEB} --key-file {HOME}/key --action")
            lab.sh(f"{fence} off")
            lab.sh(f"{fence} status", status=2)
            assert backup.write(1, "no") == "05/20/02"
            lab.sh(f"{fence} on")

        install(lab, image.stage, "lunguard")
        lab.cli(f"restore main {HOME}/backup --force")
        assert lab.show()["hosts"] == before["hosts"]
        lab.check_kernel()
