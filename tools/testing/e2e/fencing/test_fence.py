"""Suspended hosts, and the fence agent."""

import struct

import pytest

import cbcs
import scsi
from lab import BACKUP, DB, MAIN, PORT, STATE, URL, WEB
from scsi import ID_1, KEY

SUSPENDED = "05/20/02"
SUSPEND, RESUME = 0x19, 0x1A


def order(host, action, name, key=KEY):
    padded = name.encode().ljust(len(name) // 4 * 4 + 4, b"\0")
    return host.access_out(action, key + struct.pack(">BxH", 5, len(padded)) + padded)


@pytest.fixture(params=["local", "in band"])
def fence(request, managed):
    options = [] if request.param == "local" else [
        f"devices=iscsi://127.0.0.1:3299/iqn.none/0,{URL}/0", f"initiator={DB}",
        f"key_file={managed.secret_file('key', KEY)}"]

    def run(action, plug=WEB, status=0):
        lines = "\n".join([f"action={action}", f"plug={plug}", *options, ""])
        return managed.run("fence_lunguard", stdin=lines.encode(), status=status).out

    return run


def test_it_holds_against_every_kind_of_right_and_gives_all_back(target):
    lab = target
    lab.control(f"grant {WEB} 0=a; grant accessid.{ID_1.hex()} 4=b; grant {DB} 0=c 1=a;"
                f"{cbcs.protect('a')}")
    web, db = cbcs.Client(lab.host(WEB), 0), lab.host(DB)
    assert (web.attach(web.credential()), web.host.enroll(ID_1), web.host.assign(db.token(0), 9)) \
        == ("good",) * 3
    assert [web.host.write(lun, "before") for lun in (0, 4, 9)] == ["good"] * 3

    lab.cli(f"suspend --host {WEB.upper()}")
    other_port = lab.host(WEB, isid=7)
    for statement in ("set monitor 1", "set monitor 0"):
        lab.control(statement)
        assert [web.host.write(lun, "no") for lun in (0, 4, 9)] == [SUSPENDED] * 3
        assert (other_port.disk_at(0), web.host.token(0)) == (SUSPENDED, SUSPENDED)
        # The reset is feigned, so the other host gets no unit attention.
        db.settle()
        assert (web.host.manage(scsi.LUN_RESET, 9), db.ready(0)) == (scsi.COMPLETE, "good")
    assert (web.host.luns(), db.disk_at(0)) == ([0, 4, 9], "c")
    assert [lab.text_on(name) for name in "abc"] == ["before"] * 3
    assert {row["write"]["reason"] for row in lab.json(f"explain {WEB} 0")["explanations"]} == \
        {"suspended"}
    assert f"{WEB} is suspended" in lab.cli("show").err

    lab.cli(f"resume --host {WEB}")
    assert [web.host.write(lun, "after") for lun in (0, 4, 9)] == ["good"] * 3
    assert [row[3] for row in lab.rows("events") if f"host={WEB}" in row and row[2] == "policy"
            ][-2:] == ["op=suspend", "op=resume"]


def test_it_holds_while_access_controls_are_disabled_and_across_a_restart(lab):
    def export():
        lab.lio.add_iscsi_port(PORT, 3260)
        lab.lio.add_disk("a", serial="aaaa")
        lab.lio.add_lun(PORT, 0, "a")

    lab.start_helper()
    export()
    lab.cli(f"create main --port {PORT}")
    assert "check its name" in lab.cli(f"suspend --host {WEB}").err
    lab.wait_for_state_file()
    assert f"\nsuspend {WEB}\n" in lab.read(STATE)
    lab.stop_everything()
    lab.start_helper()
    export()
    assert (lab.host(WEB).disk_at(0), lab.host(DB).disk_at(0)) == (SUSPENDED, "a")


def test_a_fenced_host_passes_its_path_checks_and_no_more(target):
    def answers(host):
        return [host.status(0, scsi.TEST_UNIT_READY), host.status(0, scsi.read(0, 8), length=4096),
                host.status(0, scsi.read(8, 8), length=4096), host.write(0, "no", 0)]

    target.control(f"grant {WEB} 0=a")
    web = target.host(WEB).settle()
    target.control(f"suspend {WEB}")
    assert answers(web) == ["good", "good", SUSPENDED, SUSPENDED]
    target.control(f"resume {WEB}; grant-disk {DB} a take")
    assert answers(web) == ["good", "good", SUSPENDED, SUSPENDED]
    assert target.json(f"explain {WEB} 0")["explanations"][0]["write"]["reason"] == "taken"
    # A session that never had the disk learns nothing of it.
    assert answers(target.host(WEB, isid=2)) == [scsi.UNMAPPED] * 4
    target.cli(f"release --host {WEB}")
    assert answers(web) == [scsi.UNMAPPED] * 4


def test_a_write_that_waits_for_its_data_never_lands(managed):
    managed.control(f"grant {WEB} 0=a")
    web = managed.slow_host(WEB).settle()
    web.start(0, scsi.write(1), b"late".ljust(512, b"\0"), hold_back=True)
    wanted = web.await_r2t()
    managed.cli(f"suspend --host {WEB}")
    managed.cli(f"resume --host {WEB}")
    web.send_data(*wanted)
    assert (web.finish()[0], managed.text_on("a")) == (scsi.NOT_READY, "")


@pytest.mark.parametrize("wire_format", ["spc4", "99-245r7"])
def test_of_two_nodes_that_fence_each_other_one_wins(managed, wire_format):
    managed.control(f"set wire_format {wire_format}; grant {WEB} 0=a; grant {DB} 0=a")
    web, db = managed.host(WEB), managed.host(DB)
    order(db, SUSPEND, WEB, bytes(8))
    assert (managed.rows("suspended"), cbcs.reasons(managed)) == ([], {"wrong-key": 1})
    assert order(db, SUSPEND, WEB) == "good"
    refusal = web.disk_at(0)
    assert (order(web, SUSPEND, DB), refusal[:5]) == (refusal, "05/20")
    assert managed.rows("suspended") == [[WEB, "suspended"]]
    assert (order(web, RESUME, WEB), web.disk_at(0)) == ("good", "a")
    for switch in ("set inband 0", "set inband 1; disable"):
        managed.control(switch)
        assert order(db, SUSPEND, WEB, bytes(8)) == scsi.BAD_CDB


def test_only_whole_hosts_and_only_so_many(target):
    for host in (f"{WEB},i,0x000000000001", "accessid.1", ""):
        target.cli("suspend --host", host, status=2)
    target.lio.transact("main", "".join(f"suspend {WEB}{number}\n" for number in range(256)))
    target.cli(f"suspend --host {DB}", status=8)
    target.cli(f"suspend --host {WEB}0")
    assert len(target.rows("suspended")) == 256


@pytest.mark.stock
def test_the_agents_actions(managed, fence):
    managed.control(f"grant {WEB} 0=a; grant {BACKUP} 0=a")
    both = f"{WEB},{BACKUP}"
    assert fence("status") == "Status: ON\n"
    fence("off")
    assert (fence("status", status=2), fence("status", both)) == ("Status: OFF\n", "Status: ON\n")
    assert sorted(fence("list-status").split()) == [f"{BACKUP},,ON", f"{WEB},,OFF"]
    fence("on", both)
    assert managed.rows("suspended") == []
    fence("off", "not a name", status=1)
    fence("monitor")
    managed.cli("destroy main --yes")
    fence("monitor", status=1)


@pytest.mark.stock
@pytest.mark.long
def test_portals_that_never_answer_delay_no_fence_and_agents_displace_nobody(managed):
    """In turn, the eight would take two minutes."""
    silent = managed.background("python3", "-c", "import socket, time\n"
                                "server = socket.create_server(('127.0.0.1', 3299))\n"
                                "print('ready', flush=True); time.sleep(600)")
    silent.wait_for("ready")
    managed.control(f"grant {WEB} 0=a; grant {DB} 0=a; grant {BACKUP} 0=a")
    own = managed.host(DB, isid=0)
    devices = ",".join(["iscsi://127.0.0.1:3299/iqn.none/0"] * 8 + [f"{URL}/0"])
    agent = (f"timeout 100 fence_lunguard --action off --devices {devices} --initiator {DB} "
             f"--key-file {managed.secret_file('key', KEY)} --plug")
    managed.sh(f"{agent} {WEB} & first=$!; {agent} {BACKUP}; wait $first")
    assert sorted(managed.rows("suspended")) == [[BACKUP, "suspended"], [WEB, "suspended"]]
    assert own.disk_at(0) == "a"


@pytest.mark.stock
def test_monitor_fails_for_a_plug_that_can_only_be_a_mistake(managed, fence):
    managed.control(f"grant {WEB},i,0x000000000001 0=a")
    fence("monitor", WEB.upper())
    fence("monitor", f"{WEB},{BACKUP}", status=1)
    managed.control(f"grant accessid.{ID_1.hex()} 0=a")
    fence("monitor", BACKUP)
    managed.control(f"suspend {DB}")
    fence("monitor")


@pytest.mark.stock
def test_a_node_that_is_fenced_while_it_writes_changes_nothing_afterwards(managed, fence):
    lab = managed
    lab.lio.add_block("slow", 8, 40)
    lab.lio.add_lun(PORT, 3, "slow")
    lab.control(f"grant accessid.{ID_1.hex()} 0=slow")
    login = lab.login(WEB)
    lab.cli(f"enroll {login.sg(0xC102)} --access-id-file {lab.secret_file('id', ID_1)}")
    disk = login.scan(0)[0]
    writer = lab.background(
        "fio", "--name=web", f"--filename={disk}", "--rw=randwrite", "--direct=1", "--thread",
        "--ioengine=libaio", "--iodepth=64", "--bs=128k", "--refill_buffers", "--time_based",
        "--runtime=600", "--clocksource=clock_gettime")
    lab.wait_until(f"(( $(awk '{{print $5}}' /sys/class/block/{disk[5:]}/stat) > 100 ))")
    fence("off")
    then = lab.run("sha256sum", lab.lio.disk_path("slow")).out
    assert writer.finish()[0] == 1
    fence("on")
    assert lab.run("dd", f"if={disk}", "count=1", "iflag=direct").status == 0
    assert lab.run("sha256sum", lab.lio.disk_path("slow")).out == then


@pytest.mark.stock
@pytest.mark.long
@pytest.mark.parametrize("fence", ["in band"], indirect=True)
def test_a_node_is_not_off_while_a_write_may_land(managed, fence):
    managed.control(f"grant {WEB} 0=a")
    web = managed.slow_host(WEB).settle()
    task = web.start(0, scsi.write(1), bytes(512), hold_back=True)
    wanted = web.await_r2t()
    managed.run("dmesg", "--clear")
    web.start_managing(scsi.ABORT_TASK, 0, task)
    managed.wait_until("dmesg | grep -q 'ABORT_TASK: Found referenced'")
    fence("off", status=1)
    assert (fence("status"), managed.read(f"{MAIN}/suspended")) == \
        ("Status: ON\n", f"{WEB} draining\n")
    web.send_data(*wanted)
    assert web.managed() == 0
    fence("off")
    fence("status", status=2)


@pytest.mark.stock
def test_a_node_is_not_off_while_another_port_has_the_disk(managed, fence):
    managed.lio.add_iscsi_port("iscsi/iqn.open/1", 3260)
    managed.lio.add_lun("iscsi/iqn.open/1", 0, "a")
    fence("off", status=1)
    assert (fence("status"), managed.rows("suspended")) == ("Status: ON\n", [[WEB, "exposed"]])
    managed.lio.remove_lun("iscsi/iqn.open/1", 0)
    fence("status", status=2)


@pytest.mark.stock
def test_its_metadata_is_as_the_fence_agents_schema_wants(lab):
    lab.sh("fence_lunguard -o metadata >/run/home/metadata;"
           "xmllint --noout --relaxng /usr/share/cluster/relaxng/metadata.rng /run/home/metadata")
    assert '<action name="on" automatic="1"/>' in lab.read("/run/home/metadata")
