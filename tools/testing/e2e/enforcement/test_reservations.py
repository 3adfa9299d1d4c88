"""Persistent reservations through mapped, enrolled and proxy LUNs, with sg_persist."""

import re
import struct

import scsi
from lab import BACKUP, DB, WEB
from scsi import CONFLICT, ID_1, W_ACCESS_CONTROLS


def test_fencing_among_three_kinds_of_access(managed):
    managed.control(f"grant {WEB} 3=b; grant accessid.{ID_1.hex()} 4=b")
    web, db, backup = (managed.login(host) for host in (WEB, DB, BACKUP))
    managed.cli(f"enroll {db.sg(W_ACCESS_CONTROLS)} --access-id-file",
                managed.secret_file("id", ID_1))
    managed.cli(f"token request {web.sg(3)} --lun 3 --token-file /run/home/token")
    managed.cli(f"token assign {backup.sg(W_ACCESS_CONTROLS)} --lun 5 --token-file /run/home/token")
    mapped, enrolled, proxy = web.sg(3), db.sg(4), backup.sg(5)

    def persist(device, options, status=0):
        managed.sg_raw(device, scsi.TEST_UNIT_READY.hex())
        return managed.sh(f"sg_persist -n {options} {device}", status=status).out

    def state():
        keys = persist(mapped, "--read-keys")
        holder = re.search(r"Key=(\w+)", persist(mapped, "--read-reservation"))
        return (int(re.search(r"generation=(\w+)", keys)[1], 16),
                sorted(re.findall(r"^ +(0x\w+)$", keys, re.M)), holder and holder[1])

    def writes(device):
        managed.sg_raw(device, scsi.TEST_UNIT_READY.hex())
        return managed.sh(f"head -c 512 /dev/zero | sg_raw -s 512 {device} 2a 0 0 0 0 1 0 0 1 0",
                          status=None).status == 0

    persist(mapped, "--out --register --param-sark=a")
    persist(enrolled, "--out --register-ignore --param-rk=99 --param-sark=b")
    persist(proxy, "--out --register-ignore --param-sark=1")
    persist(proxy, "--out --register-ignore --param-rk=77 --param-sark=c")
    persist(enrolled, "--out --reserve --param-rk=b --prout-type=5")
    assert state() == (4, ["0xa", "0xb", "0xc"], "0xb")
    assert [writes(device) for device in (mapped, enrolled, proxy)] == [True, True, True]

    persist(proxy, "--out --preempt-abort --param-rk=c --param-sark=b --prout-type=5")
    assert state() == (5, ["0xa", "0xc"], "0xc")
    assert [writes(device) for device in (mapped, enrolled, proxy)] == [True, False, True]

    persist(proxy, "--out --release --param-rk=c --prout-type=5")
    assert (writes(enrolled), state()) == (True, (5, ["0xa", "0xc"], None))
    persist(mapped, "--out --clear --param-rk=a")
    assert state() == (6, [], None)


def test_access_and_reservations_leave_each_other_alone(managed):
    managed.control(f"grant {WEB} 3=b; grant {DB} 4=b")
    web, db = managed.host(WEB), managed.host(DB)
    read_reservation = bytes.fromhex("5e 01 0000000000 0018 00")
    assert web.status(3, *scsi.register(7)) == "good"
    assert web.status(3, *scsi.reserve_out(1, (7).to_bytes(8, "big") + bytes(16), 3)) == "good"
    held = db.data(4, read_reservation, 24)
    assert (held[15], held[21], db.disk_at(4)) == (7, 3, CONFLICT)

    revoke = scsi.manage_acl(scsi.ace(WEB))
    assert db.access_out(scsi.MANAGE_ACL, revoke, lun=4) == "good"
    assert db.access_in(scsi.REQUEST_TOKEN, scsi.lun(4), lun=4)[0] == "good"
    assert (web.disk_at(3), db.disk_at(4)) == (scsi.UNMAPPED, CONFLICT)

    managed.control(f"grant {WEB} 9=b")
    assert (web.write(9, "still mine"), db.data(4, read_reservation, 24)) == ("good", held)


def test_register_and_ignore_existing_key(managed):
    """99-199r0's rules, which LIO keeps, through a LUN that is not LIO's."""
    managed.control(f"grant {WEB} 3=b; grant {DB} 4=b; grant {BACKUP} 5=b:ro")
    web, db, backup = (managed.host(name).settle() for name in (WEB, DB, BACKUP))

    def out(host, lun, action, key, new_key, kind=0, flags=0):
        data = struct.pack(">QQ4xB3x", key, new_key, flags)
        return host.status(lun, *scsi.reserve_out(action, data, kind))

    def keys():
        data = web.data(3, bytes.fromhex("5e 00 0000000000 0100 00"), 256)
        generation, length = struct.unpack_from(">II", data)
        return generation, sorted(struct.unpack_from(f">{length // 8}Q", data, 8))

    def persists():
        return web.data(3, bytes.fromhex("5e 02 0000000000 0008 00"), 8)[3] & 1

    assert (out(web, 3, 6, 99, 1), keys()) == ("good", (1, [1]))
    assert (out(web, 3, 0, 99, 2), keys()) == (CONFLICT, (1, [1]))
    assert (out(web, 3, 6, 99, 2), keys()) == ("good", (2, [2]))
    assert out(web, 3, 1, 2, 0, 3) == "good"
    # Whatever is reserved, whatever SCOPE and TYPE say, and with no change to the reservation.
    assert (out(db, 4, 6, 0, 7, 0x0F, flags=1), keys(), persists()) == ("good", (3, [2, 7]), 1)
    assert (db.write(4, "x"), db.status(4, b"\x16" + bytes(5))) == (CONFLICT, CONFLICT)
    assert (out(db, 4, 6, 99, 0), keys(), persists()) == ("good", (3, [2]), 0)
    assert (out(backup, 5, 6, 0, 8), keys()) == (scsi.PROTECTED, (3, [2]))
