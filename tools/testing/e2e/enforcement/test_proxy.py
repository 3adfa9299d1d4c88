"""Proxy tokens and proxy LUNs."""

import pytest

import scsi
from lab import BACKUP, DB, PORT, STRANGER, URL, WEB
from scsi import BAD_LIST, BAD_LU, BAD_TOKEN, ID_1, PROTECTED, UNMAPPED, ace, luacd, page


@pytest.fixture
def web(managed):
    managed.control(f"grant {WEB} 0=a 1=b:ro")
    return managed.host(WEB)


@pytest.fixture
def token(web):
    return web.token(0)


@pytest.fixture
def backup(managed, token):
    backup = managed.host(BACKUP)
    assert (backup.assign(token, 9), backup.disk_at(9)) == ("good", "a")
    return backup


def test_a_backup_host_reads_by_proxy_and_loses_the_disk(managed):
    managed.cli(f"grant main --host {WEB} --lun 3=b")
    own, backup = managed.login(WEB).disks()[3], managed.login(BACKUP)
    managed.sh(f"""cd /run/home; head -c 1M /dev/urandom >data
                   dd if=data of={own} bs=1M oflag=direct""")

    managed.cli(f"token request {own} --lun 3 --token-file /run/home/token")
    managed.cli(f"token assign {backup.sg(scsi.W_ACCESS_CONTROLS)} --lun 9 "
                "--token-file /run/home/token")
    read = f"dd if={backup.scan()[9]} bs=1M count=1 iflag=direct"
    managed.sh(f"{read} | cmp - /run/home/data")
    assert "by proxy" in managed.cli("show").out

    managed.cli(f"token revoke {own} --token-file /run/home/token")
    assert "error" in managed.sh(read, status=1).err


def test_a_token_is_reported_and_works_at_any_free_lun(managed, web, token, backup):
    assert web.access_in(scsi.REPORT_ACL)[1].endswith(page(2, bytes(4) + token + scsi.lun(0)))
    assert token != web.token(0)
    assert (backup.assign(token, 0), backup.luns(), backup.write(0, "mine")) == \
        ("good", [0, 9], "good")
    assert managed.text_on("a") == "mine"

    assert backup.access_out(scsi.RELEASE, scsi.lun(9)) == "good"
    assert (backup.luns(), backup.access_out(scsi.RELEASE, scsi.lun(9))) == ([0], BAD_LIST)
    assert web.access_out(scsi.RELEASE, scsi.lun(0)) == BAD_LIST


def test_refusals(web, token, backup):
    assert (web.token(5), backup.token(9), backup.assign(bytes(8), 3)) == \
        (BAD_LU, BAD_LU, BAD_TOKEN)
    for host, lun, suggested in ((backup, 9, 10), (web, 0, 2), (web, 0x4000, 16383)):
        outcome, sense = host.send(0, scsi.access_out(scsi.ASSIGN, 16), token + scsi.lun(lun))
        assert (outcome, sense[3:7] + sense[8:12], sense[15:18]) == \
            (BAD_LU, scsi.lun(suggested), b"\x80\0\x08")


def test_a_token_gives_no_more_than_its_requester_has(managed, web, backup):
    assert (backup.assign(web.token(1), 8), backup.write(8, "no")) == ("good", PROTECTED)

    managed.control(f"grant {WEB} 0=a:ro")
    assert (backup.write(9, "no"), backup.disk_at(9)) == (PROTECTED, "a")
    managed.control(f"grant {WEB} 0=a")
    assert backup.write(9, "no") == PROTECTED

    backup.settle()
    managed.control(f"revoke {WEB} 0")
    assert (backup.ready(8), backup.luns()) == (scsi.LUNS_CHANGED, [8])
    managed.control(f"grant {WEB} 0=a")
    assert (backup.luns(), len(managed.rows("tokens"))) == ([8], 1)


def test_a_token_carries_lios_write_protection(managed):
    managed.lio.add_acl(PORT, DB, {0: 0}, read_only=(0,))
    managed.control(f"grant {DB} 0=a 1=b")
    db, backup = managed.host(DB), managed.host(BACKUP)
    assert db.token(1) == BAD_LU
    assert (backup.assign(db.token(0), 0), backup.write(0, "no")) == ("good", PROTECTED)


def test_only_the_requester_revokes_without_the_key(managed, web, token, backup):
    managed.control(f"grant {DB} 5=a")
    db = managed.host(DB)
    theirs = db.token(5)
    for host in (backup, db):
        assert host.access_out(scsi.REVOKE_TOKEN, token) == "good"
    assert backup.access_out(scsi.REVOKE_ALL_TOKENS, scsi.lun(9)) == "good"
    assert web.access_out(scsi.REVOKE_ALL_TOKENS, scsi.lun(1)) == "good"
    assert backup.disk_at(9) == "a"

    assert web.access_out(scsi.REVOKE_ALL_TOKENS, scsi.lun(0)) == "good"
    assert (backup.disk_at(9), backup.assign(theirs, 9)) == (UNMAPPED, "good")


@pytest.mark.parametrize("option", ["--token-file /run/home/token", "--lun 0"])
def test_any_path_of_the_owner_revokes_and_nobody_else_seems_to(managed, token, backup, option):
    managed.secret_file("token", token)
    revoke = f"token revoke {URL}/0 {option} --isid 5 --initiator"
    assert "live" in managed.cli(revoke, BACKUP, status=4).err
    assert backup.disk_at(9) == "a"
    managed.cli(revoke, WEB)
    assert (backup.disk_at(9), managed.rows("tokens")) == (UNMAPPED, [])


@pytest.mark.parametrize("how", ["page 2", "page 3", "local", "local, all", "disable"])
def test_a_manager_revokes_any_token(managed, web, token, backup, how):
    if how.startswith("page"):
        assert web.manage_acl(page(2, bytes(8) + token) if how == "page 2" else page(3)) == "good"
    elif how == "local":
        managed.cli("token revoke main --token",
                    managed.json("token list main")["tokens"][0]["token"])
    elif how == "local, all":
        managed.cli("token revoke main --all")
    else:
        managed.control(f"disable; grant {WEB} 0=a")
    assert (backup.disk_at(9), backup.assign(token, 9)) == (UNMAPPED, BAD_TOKEN)


def test_a_proxy_lun_ends_with_a_reset_or_its_nexus_but_not_its_token(managed, web, token, backup):
    assert web.manage(scsi.LUN_RESET, 1) == scsi.COMPLETE
    assert (backup.disk_at(9), backup.assign(token, 9)) == (UNMAPPED, "good")

    web.logout()
    # A second login of one port replaces its first session.
    again = managed.host(BACKUP)
    assert (again.disk_at(9), again.assign(token, 9), again.disk_at(9)) == (UNMAPPED, "good", "a")


def test_a_proxy_lun_in_the_way(managed, token, backup):
    managed.control(f"grant accessid.{ID_1.hex()} 9=c")
    assert backup.enroll(ID_1) == "05/20/0b"
    assert scsi.records(backup.log(scsi.CONFLICTS), 24) == (0, [])
    assert backup.manage_acl(ace(BACKUP, luacd(9, 1))) == BAD_LIST

    assert backup.manage_acl(ace(BACKUP, luacd(9, 1)), page(2, token)) == "good"
    assert backup.disk_at(9) == "b"


def test_tokens_in_extended_copy(managed, web, token):
    managed.control(f"grant {DB} 0=c")
    db, own = managed.host(DB), managed.naa("c")
    read_only = web.token(1)

    assert (db.status(0, *scsi.copy(read_only, own)), managed.text_on("c")) == ("good", "b")
    assert (db.status(0, *scsi.copy(own, read_only)), managed.text_on("b")) == (PROTECTED, "")
    assert db.status(0, *scsi.copy(own, bytes(8))) == BAD_TOKEN
    assert (db.status(0, *scsi.copy(own, token)), managed.text_on("a")) == ("good", "c")
    assert db.luns() == [0]

    web.access_out(scsi.REVOKE_TOKEN, token)
    assert (db.status(0, *scsi.copy(token, own)), managed.text_on("c")) == (BAD_TOKEN, "b")


def test_one_host_cannot_use_up_the_tokens(managed, web):
    managed.control(f"grant {STRANGER} 0=c")
    request = scsi.access_in(scsi.REQUEST_TOKEN, scsi.lun(0))
    for isid in range(1, 6):
        replies = managed.host(STRANGER, isid=isid).repeat(65, 0, request, length=8)
        assert [outcome for outcome, _ in replies].count("good") == (64 if isid < 5 else 0)
        assert replies[-1][0] == scsi.NO_RESOURCES

    token = web.token(0)
    assert [web.assign(token, lun) for lun in range(10, 75)] == ["good"] * 64 + [scsi.NO_RESOURCES]
