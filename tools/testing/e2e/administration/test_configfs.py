"""The configfs tree, with nothing but mkdir, echo and cat."""

import errno

import pytest

from lab import CONFIGFS, DB, MAIN, PORT, STRANGER, WEB
from scsi import UNMAPPED


def refusal(action, *arguments):
    with pytest.raises(OSError) as raised:
        action(*arguments)
    return errno.errorcode[raised.value.errno]


def test_from_nothing_to_a_grant_and_back(lab):
    lab.add_target("a", "b")
    shown = lab.sh(f"""cd {CONFIGFS}; mkdir main; cd main
                       echo 0 >durable
                       echo add-port {PORT} >control
                       echo grant {WEB} 7=b 8=a:ro >control
                       cat status generation ports acl""").out
    assert shown == (f"enabled\n1\n{PORT} 2\n{WEB} 7 rw naa.{lab.naa('b').hex()} fileio/b\n"
                     f"{WEB} 8 ro naa.{lab.naa('a').hex()} fileio/a\n")
    assert lab.host(WEB).disk_at(7) == "b"

    assert refusal(lab.os.rmdir, MAIN) == "EBUSY"
    lab.sh(f"echo destroy >{MAIN}/control")
    assert refusal(lab.control, f"add-port {PORT}") == "ENODEV"
    lab.os.rmdir(MAIN)
    assert lab.host(STRANGER).disk_at(0) == "a"


def test_a_bad_write_changes_nothing(target):
    target.control(f"grant {WEB} 0=a")
    before = target.read(f"{MAIN}/state")

    for text, error, reason in (
        ("frobnicate", "EINVAL", "syntax"),
        ("\n", "EINVAL", "syntax"),
        (f"grant {DB}", "EINVAL", "syntax"),
        (f"grant {DB} 0", "EINVAL", "syntax"),
        (f"grant {DB} all 0=a", "EINVAL", "syntax"),
        (f"grant {DB} 0=a\0", "EINVAL", "syntax"),
        ("grant web 0=a", "EINVAL", "bad-host"),
        (f"grant iqn.{'x' * 220} 0=a", "EINVAL", "bad-host"),
        ("grant iqn.a%0ab 0=a", "EINVAL", "bad-host"),
        (f"grant {DB} 16384=a", "ERANGE", "bad-lun"),
        (f"grant {DB} -1=a", "ERANGE", "bad-lun"),
        (f"grant {DB} 0x1=a", "ERANGE", "bad-lun"),
        (f"grant {DB} 0=z", "ENODEV", "no-such-unit"),
        (f"grant {DB} 0=a:r0", "ENODEV", "no-such-unit"),
        (f"grant {DB} 0=block/a", "ENODEV", "no-such-unit"),
        (f"grant {DB} 0=a 0=b", "EINVAL", "repeated"),
        (f"grant {DB} 0=a 1=a", "EINVAL", "repeated"),
        (f"grant {WEB},i,0x000000000001 1=b", "EEXIST", "host-overlap"),
        (f"revoke {DB}", "ENOENT", "no-such-host"),
        (f"revoke {WEB} 0 1", "ENOENT", "unmapped"),
        (f"release {DB}", "ENOENT", "no-such-host"),
        (f"grant {DB} 0=b; revoke {STRANGER}", "ENOENT", "no-such-host"),
        ("add-port iscsi/../1", "EINVAL", "bad-port"),
        ("add-port iscsi/iqn.a/65536", "EINVAL", "bad-port"),
        (f"add-port {PORT}", "EBUSY", "port-taken"),
        ("remove-port iscsi/iqn.a/1", "ENOENT", "no-such-port"),
        ("set key 12", "EINVAL", "syntax"),
        ("set lockout 65536", "EINVAL", "syntax"),
        ("disable; set lockout 5", "EINVAL", "disabled"),
        ("clear-log key-overrides", "EINVAL", "syntax"),
        ("revoke-token 0000000000000001", "ENOENT", "unknown-token"),
        (f"unsaved; grant {DB} 0=b", "EPERM", "not-a-revocation"),
        ("events conflicts 3", "EINVAL", "syntax"),
        ("restore 10", "EINVAL", "syntax"),
        ("hold", "EEXIST", "state-exists"),
    ):
        assert (refusal(target.control, text), target.rows("error")[0][0]) == (error, reason), text
    assert refusal(target.control, f"revoke {WEB}".ljust(5000)) == "E2BIG"
    assert refusal(target.system.write, f"{MAIN}/inband", "2") == "EINVAL"
    assert refusal(target.system.write, f"{MAIN}/inband", f"1; revoke {WEB}") == "EINVAL"
    assert target.read(f"{MAIN}/state") == before


def test_several_changes_as_one(target):
    target.control(f"grant {WEB} 0=a")
    web, db = target.host(WEB).settle(), target.host(DB)
    swap = f"{MAIN}/transactions/swap"
    target.sh(f"""mkdir {swap}; echo revoke {WEB} >{swap}/statements
                  echo grant {DB} 0=a >{swap}/statements; echo 1 >{swap}/check""")
    assert target.read(f"{swap}/effects").split()[2:4] == ["0", "lost"]
    assert (web.disk_at(0), db.disk_at(0)) == ("a", UNMAPPED)

    target.sh(f"echo 1 >{swap}/commit")
    assert (web.disk_at(0), db.disk_at(0)) == (UNMAPPED, "a")

    target.sh(f"printf 'revoke {DB}\\r\\n# next\\ngrant {WEB} 0=a 1=z\\n' >{swap}/statements")
    assert refusal(target.system.write, f"{swap}/commit", "1") == "ENODEV"
    assert target.read(f"{swap}/error").startswith("no-such-unit 3 4 ")
    assert db.disk_at(0) == "a"


def test_a_transaction_and_a_listing_longer_than_a_page(target):
    hosts = [f"{WEB}{number:04}" for number in range(500)]
    target.system.write("/run/home/text", "".join(f"grant {host} 0=a 1=b\n" for host in hosts))
    target.sh(f"""cd {MAIN}/transactions; mkdir t
                  cat /run/home/text >t/statements; echo 1 >t/commit""")
    assert [row[0] for row in target.rows("acl")[::2]] == hosts


@pytest.mark.stock
def test_a_transaction_of_64_mib_and_no_more(target):
    big = f"{MAIN}/transactions/big"
    target.os.mkdir(big)
    target.sh(f"head -c 64M /dev/zero >{big}/statements")
    assert refusal(target.system.write, f"{big}/statements", "#") == "EFBIG"


def test_a_port_has_one_coordinator(target):
    assert "already belongs" in target.cli(f"create other --volatile --port {PORT}", status=5).err
    assert target.lio.coordinators() == ["main"]


def test_backstores_of_one_name(target):
    target.lio.add_ramdisk("a")
    lun = f"{target.lio.tpg(PORT).as_posix()}/lun/lun_7"
    target.sh(f"mkdir {lun}; ln -s /sys/kernel/config/target/core/rd_mcp_0/a {lun}")

    assert refusal(target.control, f"grant {WEB} 0=a") == "ENOTUNIQ"
    target.cli(f"grant main --host {WEB} --lun 0=/backstores/fileio/a --lun 1=ramdisk/a")
    assert [row[4] for row in target.rows("acl")] == ["fileio/a", "ramdisk/a"]


def test_a_link_to_something_that_is_no_backstore(target):
    lun = f"{target.lio.tpg(PORT).as_posix()}/lun/lun_7"
    target.os.mkdir(lun)
    for item in ("target/core/alua/lu_gps", "target/core/fileio_0", "target/core/fileio_0/a/wwn",
                 "lunguard/main", "target"):
        assert refusal(target.os.symlink, f"/sys/kernel/config/{item}", f"{lun}/link") == "EFAULT"
    assert len(target.rows("units")) == 3
