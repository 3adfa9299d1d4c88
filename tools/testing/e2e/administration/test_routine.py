"""Everyday changes to LIO under a coordinator, and what the administrator is told of them."""

import pytest

import scsi
from lab import DB, PORT, STORE, WEB

OTHER = f"iscsi/{STORE}/1034"


def test_a_guarded_disk_on_a_new_portal_group_is_reported_at_once(target):
    target.control(f"grant {WEB} 0=a")
    target.lio.add_iscsi_port(OTHER, 3261)
    target.system.new_kernel_messages()
    target.lio.add_lun(OTHER, 4, "b")
    target.lio.add_disk("d")
    target.lio.add_lun(OTHER, 5, "d")
    target.control(f"grant {DB} 0=a")

    assert [line for line in target.system.new_kernel_messages().splitlines()
            if line.startswith("lunguard")] == [
        f"lunguard: main: fileio/b is also exported as LUN 4 of {OTHER}, "
        "which this coordinator does not guard"]
    assert [row[3:] for row in target.rows("events") if row[3] == "op=exposed"] == [
        ["op=exposed", f"unit=naa.{target.naa('b').hex()}", "backstore=fileio/b", f"port={OTHER}",
         "lun=4"]]


def test_a_grown_disk_has_its_new_size(managed):
    managed.lio.add_block("d")
    managed.lio.add_lun(PORT, 3, "d")
    managed.sh(f"file={managed.lio.disk_path('d')}; truncate -s 8M $file;"
               "losetup --set-capacity $(losetup -nO NAME -j $file)")
    assert [unit["bytes"] >> 20 for unit in managed.show()["units"]] == [4, 4, 4, 8]

    # Also for a manager to whom LIO gives no disk.
    managed.lio.add_acl(PORT, DB, {})
    outcome, report = managed.host(DB).access_in(scsi.REPORT_UNITS)
    assert (outcome, report[-12:].hex()) == ("good", f"{16383:016x}{512:08x}")


def lines(result):
    return [" ".join(line.split()) for line in result.out.splitlines()]


@pytest.mark.stock
def test_a_change_warns_only_of_the_disks_that_it_touches(target):
    target.lio.add_iscsi_port(OTHER, 3261)
    target.lio.add_lun(OTHER, 1, "b")
    target.lio.add_disk("bare", serial="")
    target.lio.add_lun(PORT, 3, "bare")
    assert target.cli(f"grant main --host {WEB} --lun 0=a").err == ""
    assert target.cli("set main --inband").err == ""
    warning, = target.cli(f"grant main --host {WEB} --lun 1=b:ro").err.splitlines()
    assert "b is also exported" in warning
    assert len(target.cli("show").err.splitlines()) == 2


@pytest.mark.stock
def test_show_tells_a_closed_lun(target):
    target.control(f"grant {WEB} 2=a; grant {DB} 2=b")
    assert target.host(WEB).write(2, "for a") == "good"
    target.control(f"grant {WEB} 2=b")
    assert {f"{WEB} yes - 2 closed -", f"{DB} no - 2 rw -", f"{WEB} 2 closed b",
            f"{DB} 2 rw b"} <= set(lines(target.cli("show")))


@pytest.mark.stock
def test_backstores_of_one_name_are_told_apart(target):
    target.lio.add_ramdisk("a")
    target.sh(f"cd /sys/kernel/config/target; lun=iscsi/{STORE}/tpgt_1/lun/lun_3; mkdir $lun;"
              "ln -s $PWD/core/rd_mcp_0/a $lun/link")
    target.control(f"grant {WEB} 0=fileio/a 1=ramdisk/a 2=b")
    assert {f"{WEB} 0 rw fileio/a", f"{WEB} 1 rw ramdisk/a", f"{WEB} 2 rw b"} <= \
        set(lines(target.cli("show")))
    assert lines(target.cli(f"explain {WEB} 1"))[0].endswith("which is ramdisk/a")
    target.host(WEB).settle()
    assert "loses ramdisk/a at LUN 1" in target.cli(f"revoke main --host {WEB} --lun 1").err


def why(lab, host, lun):
    explanation, = lab.json(f"explain {host} {lun}")["explanations"]
    return explanation["read"]["verdict"], explanation["read"]["why"].rpartition(", ")[2]


@pytest.mark.stock
def test_explain_says_why_a_granted_disk_is_not_there(target):
    target.lio.add_disk("d", serial="dddd")
    target.lio.add_iscsi_port(OTHER, 3261)
    target.control(f"add-port {OTHER}; grant {WEB} 0=naa.6001405dddd{'0' * 21}")
    assert why(target, WEB, 0)[1].endswith("absent: no guarded port exports it")
    target.lio.add_lun(OTHER, 1, "b")
    target.lio.add_lun(OTHER, 0, "d")
    assert why(target, WEB, 0) == ("refused", "since another had its default LUN first")


@pytest.mark.stock
def test_demo_mode_login_only(target):
    """Only Fibre Channel drivers have the attribute, so it is laid over an iSCSI port's."""
    target.lio.add_acl(PORT, DB, {0: 0})
    target.control(f"grant {WEB} 0=a; grant {DB} 0=a")
    assert "login_only" not in target.cli("doctor", status=1).out
    attributes = f"/sys/kernel/config/target/iscsi/{STORE}/tpgt_1/attrib"
    target.sh("cd /run/home; echo 1 | tee generate_node_acls >demo_mode_login_only;"
              f"mount --bind . {attributes}")
    try:
        assert f"{PORT} has demo_mode_login_only" in target.cli("doctor", status=1).out
        assert why(target, WEB, 0) == ("refused", "but with demo_mode_login_only LIO gives a host "
                                       "without a node ACL no LUN")
        assert why(target, DB, 0)[0] == "allowed"
    finally:
        target.run("umount", attributes)
