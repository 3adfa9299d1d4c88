"""AccessIDs."""

import pytest

import scsi
from lab import BACKUP, DB, STRANGER, WEB
from scsi import ID_1, ID_2, PENDING, UNMAPPED, ace, luacd

ONE, TWO = f"accessid.{ID_1.hex()}", f"accessid.{ID_2.hex()}"
CONFLICT = "05/20/0b"


@pytest.fixture
def web(managed):
    managed.control(f"grant {ONE} 4=b; grant {TWO} 4=c; grant {DB} 0=a")
    web = managed.host(WEB)
    assert (web.enroll(ID_1), web.disk_at(4)) == ("good", "b")
    return web


def test_a_host_with_no_mappings_enrolls_and_mounts_its_disk(lab):
    lab.add_target("a", "b", mebibytes=16)
    lab.create()
    lab.sh(f"""cd /run/home; mkdir files mnt; echo hello >files/greeting
               mkfs.ext4 -q -d files /run/disks/{b"b".hex()}
               lunguard access-id new id; lunguard grant main --access-id-file id --lun 4=b""")
    web = lab.login(WEB)
    assert web.luns() == []

    lab.cli(f"enroll {web.sg(scsi.W_ACCESS_CONTROLS)} --access-id-file /run/home/id")
    assert lab.sh(f"cd /run/home; mount {web.scan()[4]} mnt; cat mnt/greeting").out == "hello\n"
    assert lab.show()["initiators"][0]["enrollment"] == "enrolled"


def test_enrolling_and_cancelling(managed, web):
    other_port, stranger = managed.host(WEB, isid=2), managed.host(STRANGER)
    assert (stranger.enroll(bytes(16)), stranger.luns()) == ("05/20/02", [0])
    assert other_port.disk_at(4) == UNMAPPED
    assert (other_port.enroll(ID_1), other_port.disk_at(4)) == ("good", "b")

    assert (web.enroll(ID_1), web.disk_at(4)) == ("good", "b")
    assert (web.enroll(ID_2), web.disk_at(4)) == ("05/20/08", PENDING)
    assert (web.enroll(ID_1), web.disk_at(4)) == ("good", "b")
    assert (web.access_out(scsi.CANCEL), web.disk_at(4)) == ("good", UNMAPPED)
    assert (web.enroll(ID_2), web.disk_at(4), other_port.disk_at(4)) == ("good", "c", "b")


def test_what_a_pending_host_may_do(managed, web):
    managed.cli("flush main")
    assert (web.ready(4), web.write(4, "no"), web.token(4)) == (PENDING, PENDING, PENDING)
    assert (web.luns(), web.data(4, scsi.INQUIRY, 96)[0]) == ([4], 0)
    assert web.status(4, scsi.REQUEST_SENSE, length=18) == "good"

    db = managed.host(DB)
    assert (db.enroll(ID_1), db.disk_at(4)) == ("good", "b")
    assert (web.manage(scsi.LUN_RESET, 4), db.ready(4)) == (scsi.COMPLETE, "good")
    assert web.access_out(scsi.ENROLL, ID_1 + bytes(8), lun=4) == "good"
    assert web.write(4, "yes") == "good"


def test_pending_after_the_nexus_is_lost(managed, web):
    bystander = managed.host(BACKUP)
    assert bystander.enroll(ID_1) == "good"
    web.close()
    managed.wait_until("grep -q pending /sys/kernel/config/lunguard/main/initiators")

    again = managed.host(WEB)
    assert (again.disk_at(4), bystander.disk_at(4)) == (PENDING, "b")
    assert (again.enroll(ID_1), again.disk_at(4)) == ("good", "b")


def test_pending_after_anyones_reset_but_not_a_strangers(managed, web):
    assert managed.host(STRANGER).manage(scsi.LUN_RESET, 0) == scsi.COMPLETE
    assert web.disk_at(4) == "b"
    assert managed.host(DB).manage(scsi.LUN_RESET, 0) == scsi.COMPLETE
    assert web.disk_at(4) == PENDING


@pytest.mark.parametrize("pages, header, after", [
    ([], {"flush": True}, PENDING),
    ([ace(ID_2)], {}, "b"),
    ([ace(ID_1)], {}, UNMAPPED),
    ([ace(ID_1, luacd(4, 1))], {}, UNMAPPED),
    ([ace(ID_1, luacd(4, 1), luacd(5, 0), nocncl=True)], {}, "b"),
    ([ace(ID_1, luacd(4, 1), nocncl=True)], {"flush": True}, PENDING),
    ([ace(ID_1, luacd(4, 0), nocncl=True)], {}, UNMAPPED),
], ids=["flush", "other", "deleted", "replaced", "nocncl", "nocncl-flush", "false-nocncl"])
def test_manage_acl_and_enrollments(web, pages, header, after):
    assert (web.manage_acl(*pages, **header), web.disk_at(4)) == ("good", after)


def test_disabling_ends_enrollments(managed, web):
    managed.control(f"disable; grant {ONE} 4=b")
    assert web.disk_at(4) == UNMAPPED


def test_enrolling_anew_opens_a_moved_lun(managed, web):
    assert web.write(4, "for b") == "good"
    managed.control(f"grant {ONE} 5=a; revoke {ONE} 4")
    managed.control(f"grant {ONE} 4=c")
    assert (web.disk_at(5), web.enroll(ID_1), web.disk_at(4)) == ("a", "good", UNMAPPED)

    assert (web.access_out(scsi.CANCEL), web.enroll(ID_1), web.disk_at(4)) == ("good", "good", "c")


@pytest.mark.parametrize("own, outcome", [("4=a", CONFLICT), ("5=b", CONFLICT), ("4=b:ro", "good")])
def test_lun_conflicts_on_enrolling(managed, own, outcome):
    managed.control(f"grant {ONE} 4=b 6=c; grant {WEB} {own}")
    web = managed.host(WEB)

    assert web.enroll(ID_1) == outcome
    assert web.disk_at(6) == ("c" if outcome == "good" else UNMAPPED)
    assert scsi.records(web.log(scsi.CONFLICTS), 24) == (
        (0, []) if outcome == "good" else (1, [(b"\0\0", scsi.iscsi_id(WEB, 1), ID_1 + bytes(8))]))
    if outcome == "good":
        assert web.write(4, "the greater right") == "good"


def test_lun_conflicts_on_managing(managed, web):
    for clash in (luacd(4, 0), luacd(5, 1)):
        assert web.manage_acl(ace(WEB, clash)) == scsi.BAD_LIST
    assert "clash" in managed.cli(f"grant main --host {WEB} --lun 4=a", status=5).err
    assert scsi.records(web.log(scsi.CONFLICTS), 24) == (0, [])

    managed.cli(f"cancel main --host {WEB}")
    assert (web.manage_acl(ace(WEB, luacd(4, 0))), web.disk_at(4)) == ("good", "a")


def test_an_fc_port_enrolls_once_for_all_target_ports(managed):
    managed.control(f"grant {ONE} 1=c")
    first, second = (managed.loop(f"fc.200000140500000{n}", "fc.21000024ff314c48") for n in (1, 2))
    managed.cli(f"enroll {first.sg(0)} --access-id-file", managed.secret_file("id", ID_1))
    assert managed.sg_raw(second.sg(1), scsi.read(0).hex(), length=512)[1][:4] == b"c\0".hex()


def test_an_access_id_goes_by_its_fingerprint(managed, web):
    shown = managed.cli("show").out + managed.cli("show --json").out
    assert ID_1.hex() not in shown and ONE in managed.cli("show --secrets").out
    assert ID_1.hex() not in managed.cli(f"revoke main --host {ONE}", status=2).err

    managed.cli("revoke main --host", managed.show()["initiators"][0]["access_id"])
    assert (web.disk_at(4), web.enroll(ID_1), web.enroll(ID_2)) == (UNMAPPED, "05/20/02", "good")
