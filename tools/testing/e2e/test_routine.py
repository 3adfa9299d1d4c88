"""Everyday changes to LIO under a coordinator, and what the administrator is told of them."""

import pytest

import scsi
from lab import DB, MAIN, PORT, STORE, WEB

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
