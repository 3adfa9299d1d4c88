"""Who sees which disk, and where."""

import pytest

import scsi
from lab import CONFIGFS, DB, MAIN, PORT, STORE, STRANGER, WEB
from scsi import LUNS_CHANGED, PROTECTED, UNMAPPED

SECOND = "iqn.2026-01.org.example:second"
SECOND_PORT = f"iscsi/{SECOND}/1"


def first_bytes(lab, disks):
    return {lun: lab.system.read(node, 1).decode() for lun, node in disks.items()}


def test_two_hosts_see_different_disks(target):
    target.cli(f"grant main --host {WEB} --lun 0=b")
    target.cli(f"grant main --host {DB} --lun 0=c --lun 5=a")

    assert first_bytes(target, target.login(WEB).disks()) == {0: "b"}
    assert first_bytes(target, target.login(DB).disks()) == {0: "c", 5: "a"}


def test_ext4_on_a_remapped_lun(lab):
    lab.add_target("a", "b", mebibytes=16)
    lab.create()
    lab.cli(f"grant main --host {WEB} --lun 7=b")
    disk = lab.login(WEB).disks()[7]

    lab.sh(f"""cd /run/home; mkdir mnt; head -c 3M /dev/urandom >data
               mkfs.ext4 -q {disk}; mount {disk} mnt; cp data mnt; umount mnt
               blockdev --flushbufs {disk}; mount {disk} mnt; cmp data mnt/data; umount mnt
               e2fsck -fn /run/disks/{b"b".hex()}
               debugfs -R 'cat data' /run/disks/{b"b".hex()} | cmp - data""")
    assert lab.lio.read_disk("a", 0, 32768).rstrip(b"\0") == b"a"


def test_no_phantom_disk_at_lun_0(target):
    target.cli(f"grant main --host {WEB} --lun 20=a --lun 40=b")
    web = target.login(WEB)

    assert web.luns() == [20, 40]
    assert first_bytes(target, web.disks()) == {20: "a", 40: "b"}


def test_a_grant_shows_at_the_next_scan(managed):
    web = managed.login(WEB)
    assert web.luns() == []

    managed.cli(f"grant main --host {WEB} --lun 3=c")
    assert first_bytes(managed, web.scan()) == {3: "c"}


def test_high_luns(target):
    target.cli(f"grant main --host {WEB} --lun 255=a --lun 256=b --lun 16383=c")
    assert first_bytes(target, target.login(WEB).disks()) == {255: "a", 256: "b", 16383: "c"}

    refused = target.cli(f"grant main --host {DB} --lun 16384=a", status=2)
    assert "16384" in refused.err and "16383" in refused.err
    assert DB not in target.grants()


def test_a_host_with_nothing_gets_only_the_scan_answered(managed):
    stranger = managed.host(STRANGER)

    assert stranger.luns() == [0]
    for lun in (0, 1, 99):
        inquiry = stranger.data(lun, scsi.INQUIRY, 96)
        assert (inquiry[0], inquiry[5] & 0x40) == (0x7F, 0x40)
        assert stranger.data(lun, bytes.fromhex("12 01 83 00ff 00"), 255) == b"\x7f\x83\0\0"
        assert stranger.ready(lun) == UNMAPPED
        assert stranger.disk_at(lun) == UNMAPPED
        assert stranger.write(lun, "mine") == UNMAPPED
        assert stranger.status(lun, bytes.fromhex("25" + "00" * 9), length=8) == UNMAPPED
    assert stranger.status(1, scsi.report_luns(), length=4096) == UNMAPPED
    assert [managed.text_on(name) for name in "abc"] == ["", "", ""]


def test_a_unit_answers_inquiry_itself_with_the_acc_bit(target):
    target.control(f"grant {WEB} 4=b")
    web = target.host(WEB)

    inquiry = web.data(4, scsi.INQUIRY, 96)
    assert (inquiry[0], inquiry[5] & 0x40, inquiry[16:22]) == (0, 0x40, b"FILEIO")
    assert web.data(4, bytes.fromhex("12 01 83 00ff 00"), 255)[8:24] == target.naa("b")
    assert web.data(4, bytes.fromhex("12 00 00 0005 00"), 5) == inquiry[:5]


def test_select_report(target):
    target.control(f"grant {WEB} 9=a 3=b")
    web = target.host(WEB)

    assert web.luns(0) == web.luns(0, lun=3) == web.luns(0, lun=scsi.W_REPORT_LUNS) == [3, 9]
    assert web.luns(1) == [0xC101, 0xC102, 0xC104]
    assert web.luns(2) == [3, 9, 0xC101, 0xC102, 0xC104]
    assert web.status(0, scsi.report_luns(3), length=4096) == scsi.BAD_CDB
    assert web.data(0, scsi.report_luns(0, 16), 16).hex() == "0000001000000000" "0003000000000000"


def test_read_only(target):
    target.cli(f"grant main --host {WEB} --lun 0=a:ro --lun 1=b")
    disks = target.login(WEB).disks()
    assert target.run("blockdev", "--getro", disks[0], disks[1]).out == "1\n0\n"

    web = target.host(WEB)
    assert web.data(0, bytes.fromhex("5a 00 3f 00000000 00ff 00"), 255)[3] & 0x80
    assert web.disk_at(0) == "a"
    assert web.write(0, "no") == PROTECTED
    for cdb, size in (("41 00 00000001 00 0001 00", 512),                   # WRITE SAME
                      ("89 00 0000000000000001 000000 01 0000", 1024),      # COMPARE AND WRITE
                      ("42 00 0000000000 0018 00", 24),                     # UNMAP
                      ("15 10 0000 18 00", 24),                             # MODE SELECT
                      ("16 00 00 00 00 00", 0),                             # RESERVE
                      ("c7 00 0000000000000000", 0)):                       # unknown
        assert web.status(0, bytes.fromhex(cdb), b"x" * size) == PROTECTED, cdb
    assert web.status(0, bytes.fromhex("35" + "00" * 9)) == "good"          # SYNCHRONIZE CACHE
    assert target.text_on("a") == ""

    target.control(f"grant {WEB} 0=a")
    assert web.write(0, "now") == "good"
    assert target.text_on("a") == "now"


def test_a_grant_follows_its_unit(target):
    target.control(f"grant {WEB} 7=b")
    web = target.host(WEB)
    serial = \
        target.read("/sys/kernel/config/target/core/fileio_0/b/wwn/vpd_unit_serial").split()[-1]

    target.lio.remove_lun(PORT, 1)
    target.lio.remove_lun(PORT, 2)
    target.lio.add_lun(PORT, 1, "c")
    assert (web.disk_at(7), web.luns()) == (UNMAPPED, [0])

    target.lio.add_lun(PORT, 30, "b")
    assert web.disk_at(7) == "b"

    # Another backstore of the same name is another unit, unless it has the same serial.
    for new_serial, expected in ((None, UNMAPPED), (serial, "b")):
        target.lio.remove_lun(PORT, 30)
        target.lio.remove_disk("b")
        target.lio.add_disk("b", serial=new_serial)
        target.lio.add_lun(PORT, 30, "b")
        assert web.disk_at(7) == expected


def test_only_affected_hosts_get_a_unit_attention(target):
    target.control(f"grant {WEB} 0=a 1=c; grant {DB} 0=b")
    web, db = target.host(WEB).settle(), target.host(DB).settle()

    target.control(f"revoke {WEB} 1")
    assert [web.ready(0), web.ready(0), db.ready(0)] == [LUNS_CHANGED, "good", "good"]

    target.control(f"grant {WEB} 0=a")
    assert web.ready(0) == "good"

    target.control(f"grant {WEB} 2=c")
    assert web.data(0, scsi.INQUIRY, 96)[0] == 0
    sense = web.data(0, scsi.REQUEST_SENSE, 18)
    assert (sense[2], sense[12:14], web.ready(0)) == (6, b"\x3f\x0e", "good")

    target.control(f"revoke {WEB} 2")
    assert (web.luns(), web.ready(0)) == ([0], "good")


def test_changes_for_one_host_do_not_disturb_another(target):
    target.control(f"grant {WEB} 0=a; grant {DB} 0=b")
    target.host(WEB).settle()
    db = target.host(DB).settle()
    changes = target.background("bash", "-ec", f"""while :; do
        echo 'grant {WEB} 1=c' >{MAIN}/control; echo 'revoke {WEB} 1' >{MAIN}/control; echo round
        done""")

    while changes.output().count("round") < 20:
        assert changes.status() is None
        assert {outcome for outcome, _ in db.repeat(50, 0, scsi.write(1), bytes(512))} == {"good"}


def test_explicit_node_acls_still_apply(lab):
    lab.add_target("a", "b", "c", demo_mode=False)
    lab.lio.add_acl(PORT, WEB, {10: 0, 11: 1}, read_only=(11,))
    lab.create()
    web = lab.host(WEB)
    assert (web.luns(), web.disk_at(10)) == ([10, 11], "a")

    lab.control(f"grant {WEB} 0=b 1=a 2=c; grant {DB} all")
    assert web.luns() == [0, 1]
    assert [web.disk_at(lun) for lun in (0, 1, 2, 10)] == ["b", "a", UNMAPPED, UNMAPPED]
    assert (web.write(0, "no"), web.write(1, "yes")) == (PROTECTED, "good")
    assert (lab.text_on("a"), lab.text_on("b")) == ("yes", "")
    with pytest.raises(ConnectionRefusedError):
        lab.host(DB)

    # The number that LIO had for a is now c's.
    lab.lio.remove_mapped_lun(PORT, WEB, 10)
    lab.lio.add_acl(PORT, WEB, {10: 2})
    assert (web.disk_at(1), web.disk_at(2)) == (UNMAPPED, "c")
    lab.lio.add_acl(PORT, WEB, {0: 0})
    assert web.disk_at(1) == "a"


def test_one_policy_on_several_ports(target):
    target.control(f"add-port {SECOND_PORT}; grant {WEB} 7=b; grant naa.5001405000000002 1=c")
    target.lio.add_iscsi_port(SECOND_PORT, 3261)
    target.lio.add_lun(SECOND_PORT, 1, "b")
    paths = [target.host(WEB), target.host(WEB, SECOND, tcp_port=3261, isid=2)]
    sas = target.loop("naa.5001405000000001", "naa.5001405000000002")

    assert [path.disk_at(7) for path in paths] == ["b", "b"]
    assert [target.sg_raw(sas.sg(lun), scsi.read(0).hex(), length=512)[0] for lun in range(3)] == \
        [UNMAPPED, "good", UNMAPPED]
    assert target.sg_raw(sas.sg(1), scsi.read(0).hex(), length=512)[1][:4] == b"c\0".hex()

    target.control(f"revoke {WEB}")
    assert [path.disk_at(7) for path in paths] == [UNMAPPED, UNMAPPED]


def test_a_port_may_come_after_its_coordinator(lab):
    port, host = "loopback/naa.5001405000000001/1", "naa.5001405000000002"
    lab.lio.add_disk("a", serial="abc")
    lab.lio.add_disk("b")
    assert "no LUN" in lab.cli(f"create main --volatile --port {port}").err
    lab.cli(f"grant main --host {host} --lun 4=naa.6001405abc0000000000000000000000")

    sas = lab.open_iscsi.Initiator(lab.lio.add_loop_port(port, host))
    lab.lio.add_lun(port, 4, "a")
    assert first_bytes(lab, sas.disks()) == {4: "a"}


def test_grant_all_takes_in_later_units(target):
    target.cli(f"grant main --host {WEB} --all")
    web = target.host(WEB)
    target.lio.add_disk("d")
    target.lio.add_lun(PORT, 9, "d")
    assert {lun: web.disk_at(lun) for lun in web.luns()} == {0: "a", 1: "b", 2: "c", 9: "d"}

    target.cli(f"revoke main --host {WEB} --lun 1")
    assert target.grants() == {WEB: {0: "a", 2: "c", 9: "d"}}


def test_a_new_coordinator_disturbs_nobody(lab):
    lab.add_target("a", "b")
    web = lab.host(WEB).settle()
    lab.cli(f"create main --volatile --port {PORT}")

    assert [web.ready(0), web.ready(1), web.luns()] == ["good", "good", [0, 1]]
    assert (web.write(1, "mine"), lab.text_on("b")) == ("good", "mine")


def test_other_ports_are_left_alone(managed):
    managed.add_target("d", port=SECOND_PORT, tcp_port=3261)
    stranger = managed.host(STRANGER, SECOND, tcp_port=3261)

    assert stranger.disk_at(0) == "d"
    assert not stranger.data(0, scsi.INQUIRY, 96)[5] & 0x40
    assert stranger.access_in(scsi.REPORT_ACL)[0] == "05/20/00"
    assert stranger.status(1, scsi.INQUIRY, length=96) == UNMAPPED


def test_sessions_from_before_the_module_are_covered(lab):
    lab.run("rmmod", "lunguard")
    lab.add_target("a", "b")
    web, stranger = lab.host(WEB).settle(), lab.host(STRANGER).settle()
    assert not lab.exists(CONFIGFS) and stranger.disk_at(0) == "a"

    lab.load_module()
    lab.create()
    assert STRANGER in lab.cli(f"grant main --host {WEB} --lun 0=b").err
    assert (web.ready(0), web.disk_at(0)) == (LUNS_CHANGED, "b")
    assert stranger.disk_at(0) == UNMAPPED


def test_a_port_name_in_any_spelling_is_guarded(lab):
    lab.add_target("a")
    lab.cli(f"create main --volatile --port /iSCSI/{STORE.upper()}/tpg1")
    lab.cli("enable main")

    assert lab.rows("ports") == [[PORT, "1"]]
    assert lab.host(STRANGER).disk_at(0) == UNMAPPED
