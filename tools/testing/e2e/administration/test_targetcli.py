"""The /lunguard tree, typed at on a terminal."""

import re

import pytest

import cbcs
import scsi
from chap import FORBIDDEN, NOT_AUTHENTICATED, WEB_CHAP
from lab import DB, MAIN, PORT, STRANGER, WEB
from names import acl, history, names_of, of_nodes, start_durably

pytestmark = [pytest.mark.long, pytest.mark.stock]


def test_a_session_at_the_terminal(lab):
    lab.system.start_dbus()
    lab.add_target("a", "b")
    lab.start_helper()
    shell = lab.machine.module("guest.terminal").Terminal("lunguard-targetcli")
    shell.type("")
    shell.type("cd /lung\t", "lunguard ")
    assert re.search(r"adopt name port \[monitor\].*delete name", shell.type("\nhelp\n", r"status\s"
                     r"[^>]*> $"), re.S)
    shell.type("create main isc\t", PORT[:-2])
    shell.type("\n")
    shell.type("cd main/hosts\n")
    shell.type(f"create {WEB} 5 fileio/b\t", "fileio/b ")
    shell.type("\n")
    shell.type(f"create {DB} all\n")
    shell.type(f"cd {WEB}\n")
    assert "no guarded port exports" in shell.type("create 6 nothing\n")
    shell.type("create lun=6 backstore=a\n")
    shell.type("lun6/ set attribute write_protect=true\n")
    web = lab.host(WEB)
    assert (web.disk_at(5), web.write(6, "x")) == ("b", scsi.PROTECTED)
    assert "REFUSED (read-only" in shell.type("explain 6\n")

    lab.control(f"revoke {WEB} 6")
    assert "revoked or changed" in shell.type("lun6/ set attribute write_protect=false\n")
    assert lab.grants()[WEB] == {5: "b"}
    shell.type("create 6 a true\n")

    assert "in a file" in shell.type(f"../ create accessid.{scsi.ID_1.hex()} 7 a\n")
    shell.type(f"../ create {lab.secret_file('id', scsi.ID_1)} 7 b\n")
    assert (lab.host(STRANGER).enroll(scsi.ID_1), len(lab.grants())) == ("good", 3)
    shell.type("../ delete /run/home/id\n", r"\[y/N\] $")
    shell.type("y\n")

    shell.type("delete 5\n", r"loses b at LUN 5\nGo ahead\? \[y/N\] $")
    assert "nothing was changed" in shell.type("n\n") and web.disk_at(5) == "b"
    shell.type("delete 5\n", r"\[y/N\] $")
    shell.type("y\n")
    assert web.disk_at(5) == scsi.UNMAPPED and "lun5" not in shell.type("ls\n")

    shell.type(f"/lunguard/main/logins create {WEB} {lab.chap_file('chap', WEB_CHAP)}\n")
    shell.type(f"/lunguard/main/logins restrict {WEB} 127.0.0.1,::1 {PORT}\n")
    shell.type(f"/lunguard/main/logins admit {WEB}\n")
    assert "proves the CHAP secret of web" in shell.type(f"/lunguard/main/logins explain {WEB}\n")
    shell.type("/lunguard/main set attribute logins=granted\n")
    assert (lab.attempt(WEB, isid=2), lab.attempt(f"{DB}2")) == (NOT_AUTHENTICATED, FORBIDDEN)

    shell.type(f"/lunguard/main/cbcs create b {lab.secret_file('master', cbcs.MASTER)}\n")
    shell.type("/lunguard/main/cbcs/b revoke\n")
    shell.type("/lunguard/main set attribute monitor=true inband=true\n")
    assert [lab.read(f"{MAIN}/{name}") for name in ("monitor", "inband")] == ["1\n"] * 2
    tree = re.sub(r" \.{2,} ", " ", shell.type("ls /\n"))
    tag = lab.rows("cbcs")[1][4]
    for line in ("o- fileio [Storage Objects: 2]", "o- main [MONITOR MODE: NOTHING IS REFUSED]",
                 f"o- {WEB} [Mapped LUNs: 1, logged in]", "o- lun6 [fileio/a (ro)]",
                 f"o- {DB} [Mapped LUNs: all]", f"o- b [capkey, tag {tag}, master key: own]",
                 f"[CHAP: one-way, from 127.0.0.1/32 ::1/128, via {PORT}, admitted]",
                 "o- invalid-keys [Events: 0]", f"[{PORT[:-1]}*, LUNs: 2]"):
        assert line in tree
    assert tag != "ffffffff"
    assert "op=set by=local monitor=1" in shell.type("/lunguard/main/log info\n")

    # The shell leaves a node that is gone, and targetcli's own trees work as ever.
    shell.type(f"/lunguard/main/hosts delete {WEB}\n", r"\[y/N\] $")
    shell.type("y\n")
    assert "/lunguard/main/hosts\n" in shell.type("pwd\n")
    shell.type("/backstores/ramdisk create r 1M\n")
    assert shell.finish("exit\n") == 0
    assert re.search(r"o- r \.", lab.run("targetcli", "/backstores/ramdisk ls").out)
    assert lab.grants() == {DB: {}} and "lunguard" not in lab.run("targetcli", "ls / 1").out


def test_one_command_at_a_time(lab):
    lab.system.start_dbus()
    lab.add_target("a")
    lab.run("targetcli", "set global auto_use_daemon=true")
    assert "lunguardd" in \
        lab.run("lunguard-targetcli", f"/lunguard adopt main {PORT}", status=1).err
    lab.run("lunguard-targetcli", f"/lunguard create main {PORT} volatile=true")
    lab.run("lunguard-targetcli", "clearconfig confirm=true")
    assert lab.rows("ports") == [[PORT, "0"]]
    lab.run("lunguard-targetcli", "/lunguard delete main")
    lab.run("rmmod", "lunguard")
    assert "module is not loaded" in lab.run("lunguard-targetcli", "ls").out


def test_hosts_groups_and_a_backstore_in_use(lab):
    lab.system.start_dbus()
    start_durably(lab)
    # targetcli can delete only a backstore that has an HBA to itself.
    lab.lio.add_disk("spare", 1, hba=9)
    lab.lio.add_lun(PORT, 9, "spare")
    shell = lab.machine.module("guest.terminal").Terminal("lunguard-targetcli")
    shell.type("")
    shell.type("cd /lunguard/main\n")
    shell.type(f"hosts/ name node1 {','.join(names_of('node1'))}\n")
    shell.type("groups/ create db node1\n")
    shell.type("groups/db create 4 b until=2h\n")
    shell.type("hosts/node1 create any a true\n")
    shell.type("hosts/node1 suspend\n")
    assert acl(lab) == of_nodes(node1="0=a:ro 4=b") and len(lab.rows("suspended")) == 2
    tree = re.sub(r" \.{2,} ", " ", shell.type("ls\n"))
    assert "o- db [Hosts: node1]" in tree and "group db, SUSPENDED]" in tree
    assert re.search(r"o- lun4 \[fileio/b \(rw until 2\S+, group db\)\]", tree)
    assert {row["program"] for row in history(lab)[1:]} == {"lunguard-targetcli"}

    assert "b is granted to node1" in shell.type("/backstores/fileio delete b\n", r"\[y/N\] $")
    assert "Nothing was deleted" in shell.type("n\n")
    assert "Deleted storage object spare" in shell.type("/backstores/fileio delete spare\n")
    shell.type("groups/db delete 4\n")
    assert (shell.finish("exit\n"), acl(lab), len(lab.rows("units"))) == \
        (0, of_nodes(node1="0=a:ro"), 3)
