"""The manual's commands that need no systemd. test_guides.py has the others."""

import re
import subprocess

import pytest

import scsi
from chap import DB_CHAP, FORBIDDEN, IN, NOT_AUTHENTICATED, acl_chap
from lab import BACKUP, DB, MAIN, PORT, STATE, STORE, WEB
from manual import EXAMPLE, follow, targetcli_lines, text_of
from rig.image import ROOT, TESTING
from volumes import port_of

pytestmark = pytest.mark.stock
GUEST = "iqn.2026-01.org.example:guest"


@pytest.fixture
def server(lab):
    lab.add_target("pages", "orders", "archive")
    lab.start_helper()
    return lab


def guard(lab, statements):
    lab.cli(f"create main --port {PORT}")
    lab.control(statements)


def test_the_readme(server):
    web = server.host(WEB).settle()
    follow(server, "README")
    assert [web.disk_at(lun) for lun in range(3)] == ["pages", scsi.UNMAPPED, "archive"]


def test_getting_started(server):
    def start_afresh():
        server.open_iscsi.reboot()
        server.sh("rm -rf {/etc,/var/lib}/iscsi/{ifaces,nodes,send_targets}/*")

    server.system.start_dbus()
    server.lio.set_port(PORT, {"attrib/generate_node_acls": 0, "attrib/demo_mode_write_protect": 1})
    start_afresh()
    try:
        server.open_iscsi.start(name=WEB)
        follow(server, "getting-started", after={"create": lambda: server.run(
            "targetcli", stdin=targetcli_lines("getting-started"))})
        assert server.grants() == {WEB: {0: "pages", 2: "orders:ro"}}
        assert server.attempt(DB) == FORBIDDEN
        server.cli("doctor")
    finally:
        start_afresh()


def test_logins(server):
    guard(server, f"grant {WEB} 0=pages")
    follow(server, "logins")
    old, new = (server.read(f"/run/home/{name}.chap").split() for name in ("web", "next"))
    assert [server.attempt(WEB, old), server.attempt(WEB, new), server.attempt(BACKUP),
            server.attempt(DB)] == [NOT_AUTHENTICATED, IN, IN, FORBIDDEN]


def test_from_node_acls_to_none_under_io(server):
    server.system.start_dbus()
    server.lio.set_port(PORT, {"attrib/generate_node_acls": 0, "attrib/authentication": 1})
    server.lio.add_acl(PORT, DB, {0: 1, 5: 2}, read_only=(5,))
    server.lio.set_port(PORT, acl_chap(DB, DB_CHAP))
    writer = server.open_iscsi.Writer(server.login(DB, chap=DB_CHAP).disks()[0])
    server.cli(f"adopt main --port {PORT}")
    server.cli("set main --require-chap --logins granted")
    server.run("targetcli", stdin=targetcli_lines("adopting"))
    assert str(writer.stop()) == server.text_on("orders")
    assert server.os.listdir(f"{server.lio.port_path(PORT)}/acls") == []
    assert server.chap_host(DB, DB_CHAP).write(5, "no") == scsi.PROTECTED
    server.cli("doctor")


def test_groups(server):
    guard(server, "enable")
    follow(server, "groups", fails={"0=archive": 5})
    assert server.grants()["iqn.2026-01.org.example:node2"] == {2: "archive:ro"}


def test_history(server):
    server.cli(f"create main --port {PORT}")
    follow(server, "history")
    assert server.grants() == {DB: {0: "orders"}, WEB: {0: "pages"}}


def test_changing_disks(server):
    guard(server, f"grant {DB} 0=orders; grant {WEB} 0=pages")
    db = server.host(DB)
    assert db.write(0, "for orders") == "good"

    def clone():
        serial = server.read(f"{server.lio.backstore_path('pages')}/wwn/vpd_unit_serial")
        server.lio.add_disk("copy", serial=serial.split()[-1])
        server.lio.add_lun(PORT, 3, "copy")

    steps = iter([lambda: None, lambda: server.lio.remove_lun(PORT, 0)])
    follow(server, "changing-disks", after={"release": clone, "show": lambda: next(steps)()})
    assert (db.disk_at(0), server.host(WEB).disk_at(0)) == ("archive", "copy")


def test_revocation(server):
    guard(server, f"grant {WEB} 0=pages 1=archive")
    follow(server, "revocation")
    assert server.grants() == {WEB: {0: "pages"}}


def test_automation(server):
    guard(server, "enable")
    follow(server, "automation")
    assert server.grants() == {WEB: {5: "pages"}}


def test_many_targets(server):
    for name in ("pages", "orders", "archive"):
        server.lio.add_iscsi_port(port_of(name), 3260)
        server.lio.add_lun(port_of(name), 0, name)
    server.lio.clear_ports(f"iscsi/{STORE}")
    follow(server, "targets")
    assert (server.rows("rules"), len(server.rows("acl"))) == ([], 2)


def test_in_band(server):
    guard(server, f"grant {DB} 0=orders")
    db, backup = server.login(DB), server.login(BACKUP)
    seen = []
    follow(server, "in-band", sdb=lambda: db.disks()[0], host2=backup.scsi_host,
           sg3=lambda: backup.node(scsi.W_ACCESS_CONTROLS, "scsi_generic"),
           after={"token": lambda: seen.append([row[2] for row in server.rows("luns")
                                                if row[0].startswith(BACKUP)])})
    assert seen == [["4"], ["4", "9"], ["4"]]


def test_wire_formats(server):
    guard(server, f"grant {DB} 0=orders")
    follow(server, "wire-formats")
    assert server.show()["wire_format"] == "99-245r7"


def test_cbcs(server):
    guard(server, f"grant {DB} 0=orders; grant {GUEST} 1=orders")
    disk = server.login(DB).disks()[0]
    read = []

    def try_reading():
        read.append(server.sh(f"dd if={disk} iflag=direct count=1", status=None).data[:6])

    follow(server, "cbcs", sdb=lambda: disk,
           after={"cbcs issue": try_reading, "rereadpt": try_reading, "revoke": try_reading})
    assert read == [b"", b"orders", b""]


def test_configfs(server):
    web = server.host(WEB).settle()
    follow(server, "configfs")
    assert (web.luns(), server.grants()) == ([0], {WEB: {0: "pages"}, DB: {0: "orders"}})


def test_durability(server):
    guard(server, f"grant {WEB} 0=pages")

    def damage():
        server.wait_until(f"grep -qx 0 {MAIN}/unsaved")
        server.wait_for_state_file()
        server.stop_everything()
        server.system.write(STATE, "garbage")
        server.start_helper()
        server.add_target("pages")
        assert server.host(WEB).disk_at(0) == scsi.NOT_READY

    follow(server, "durability", after={"--unsaved": damage, "--use-previous": damage})
    assert list(server.grants()) == [WEB]


PAGES = ["README", *(file.stem for file in sorted(ROOT.glob("Documentation/*.rst")))]


def test_each_page_with_commands_is_followed():
    tests = "".join(file.read_text() for file in TESTING.glob("e2e/*/test_*.py"))
    followed = set(re.findall(r'follow\(\w+, "([\w-]+)"', tests))
    assert {page for page in PAGES if EXAMPLE.search(text_of(page))} == followed

    # A block without a prompt is not run. cbcs-wire has only formulas; the other
    # pages have tests of another kind.
    assert {page for page in PAGES[1:] if re.search(r"::\n\n    (?!\w+# )", text_of(page))} == \
        {"access-controls-by-hand", "cbcs-by-hand", "cbcs-wire", "install", "patched-lio"}


def test_the_make_targets_and_packages_that_it_names_exist():
    text = "".join(map(text_of, PAGES))
    phony = (ROOT / "Makefile").read_text().partition(".PHONY:")[2].split()
    named = set(re.findall(r"(?:``?|^    |&& )make ([a-z][a-z0-9-]*)", text, re.M))
    assert len(named) > 10 and named <= set(phony)

    lines = re.findall(r"apt install (.*)", text.replace("\\\n", ""))
    packages = re.sub(r"linux-headers-\$\(uname -r\)|\./\S+", "", " ".join(lines)).split()
    subprocess.run(["apt-get", "--simulate", "install", *packages], check=True,
                   stdout=subprocess.DEVNULL)
