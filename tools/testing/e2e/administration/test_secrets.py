"""No command loses a key for good without saying so."""

import pytest

import cbcs
from lab import DB, WEB

pytestmark = pytest.mark.stock
BACKUP_FILE = "/run/home/backup"


def has_keys(lab, lun=0, **options):
    client = cbcs.Client(lab.host(WEB), lun)
    return client.attach(client.credential(**options)) == "good"


def test_a_restore_keeps_the_keys_that_a_backup_lacks(protected):
    lab = protected
    lab.control(f"grant {WEB} 0=a 1=b 2=c")
    lab.cli(f"backup {BACKUP_FILE}")
    lab.control(f"grant {DB} 0=b; revoke {WEB} 1; set-tag a 00000009; {cbcs.protect('c')}")
    before = lab.show()

    told = lab.cli(f"restore {BACKUP_FILE} --dry-run")
    assert sorted(told.out.splitlines()) == [f"+ {WEB} 1=b", f"- {DB} 0=b"]
    assert all(f"{name} keeps the CbCS keys" in told.err for name in "abc")
    assert lab.show() == before

    lab.cli(f"restore {BACKUP_FILE} --force")
    assert lab.grants() == {WEB: {0: "a", 1: "b", 2: "c"}}
    assert [has_keys(lab), has_keys(lab, tag=9), has_keys(lab, 1), has_keys(lab, 2)] == \
        [False, True, True, True]


@pytest.mark.parametrize("line", ["cbcs disable main a", "destroy main"])
def test_a_command_that_forgets_a_master_key_asks(protected, line):
    status, shown = protected.system.run_on_terminal(["lunguard", *line.split()], "[y/N]", "n\n")
    assert status == 5 and "the CbCS keys that a has now are lost for good" in shown
    assert has_keys(protected)


def test_so_does_one_that_takes_the_keys_off_the_disk(protected):
    protected.start_helper()
    protected.cli("set main --durable")
    status, shown = protected.system.run_on_terminal(["lunguard", "set", "--volatile"], "[y/N]",
                                                     "n\n")
    assert status == 5 and "a reboot loses them for good" in shown and protected.show()["durable"]


def test_and_one_that_forgets_the_management_key(managed):
    assert "the management key is forgotten" in managed.cli("disable main").err


def test_a_backup_does_not_take_the_place_of_a_key(target):
    key = target.secret_file("master", cbcs.MASTER)
    assert "holds keys" in target.cli(f"backup main {key}", status=5).err
    assert target.read(key) == cbcs.MASTER.hex() + "\n"
    for _ in range(2):
        target.cli(f"backup main {BACKUP_FILE}")
