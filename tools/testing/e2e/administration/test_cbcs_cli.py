"""lunguard cbcs, and the manual's walk-through."""

import re

import pytest

import cbcs
from cbcs import DENIED, Client
from lab import STORE, URL, WEB
from manual import script_of


def status(lab, what):
    return lab.json(f"cbcs status {what}")["cbcs"]


@pytest.fixture
def home(target):
    """Runs a command line in a directory that has a master key."""
    target.secret_file("master", cbcs.MASTER)
    return lambda line, **options: target.sh(f"cd /run/home; {line}", **options)


def test_ext4_on_an_attached_credential_is_cut_off_by_a_tag_change(lab):
    lab.add_target("a", mebibytes=16)
    lab.create()
    web = lab.login(WEB)
    disk = web.disks()[0]
    said = lab.sh(f"""cd /run/home; lunguard cbcs new-master-key master
        lunguard cbcs enable main a --master-key-file master
        lunguard cbcs set-key main a --new-key-file key
        lunguard cbcs issue main a --working-key-file key --allow read,write --expires 1h \\
            --credential-file credential
        if dd if={disk} of=/dev/null count=1 iflag=direct; then exit 1; fi
        lunguard cbcs attach {disk} --credential-file credential
        mkdir mnt; mkfs.ext4 -q {disk}; mount {disk} mnt; echo hello >mnt/greeting; sync
        debugfs -R 'cat greeting' /run/disks/61""")
    assert said.out == "hello\n" and "will need a new credential for a at LUN 0" in said.err

    assert f"{WEB}," in lab.cli("cbcs revoke main a").err
    before = lab.run("sha256sum", "/run/disks/61").out
    lab.sh("echo more | dd of=/run/home/mnt/greeting conv=fsync", status=1)
    lab.run("umount", "/run/home/mnt")
    assert lab.run("sha256sum", "/run/disks/61").out == before
    assert [it["state"] for it in status(lab, "main a")["credentials"]] == ["revoked"]


@pytest.mark.parametrize("how", ["", "--wrapped --algorithm sha256"], ids=["attached", "wrapped"])
def test_remote_management(target, home, how):
    home("lunguard cbcs enable main a --master-key-file master")
    device = f"{URL}/0 --initiator {WEB}"
    home(f"""lunguard cbcs change-master-key {device} {how} --master-key-file master \\
                 --new-key-file new
             lunguard cbcs set-key {device} {how} --master-key-file new --key-version 3 \\
                 --new-key-file key
             lunguard cbcs revoke {device} {how} --master-key-file new --tag 9
             lunguard cbcs issue {device} {how} --working-key-file key --key-version 3 \\
                 --allow read,write --expires 10m --credential-file credential""")
    remote, = status(target, f"{device} {how} --master-key-file /run/home/new")["units"]
    local, = status(target, "main a")["units"]
    assert (remote["tag"], list(remote["key_ids"])) == ("00000009", ["0", "3"])
    assert all(remote[it] == local[it] for it in ("naa", "method", "tag", "key_ids"))

    send = f"lunguard cbcs send {device} --credential-file credential"
    home(f"""head -c 32K /dev/urandom >data; {send} --cdb 2a000000000100004000 --data-file data
             {send} --cdb '28 00 00000001 00 0040 00' --read 32768 | cmp - data""")
    assert target.lio.read_disk("a", 1, 64) == target.system.read("/run/home/data")

    home(f"lunguard cbcs set-key {device} {how} --master-key-file master --new-key-file lost",
         status=4)
    assert not target.exists("/run/home/lost")
    home(f"lunguard cbcs invalidate-key {device} {how} --master-key-file new --key-version 3")
    assert "05/24/00" in home(f"{send} --cdb 28000000000000000100 --read 512", status=4).err
    for verb, method in ("disable", "nosec"), ("enable", "capkey"):
        home(f"lunguard cbcs {verb} {device} {how} --master-key-file new")
        assert status(target, "main a")["units"][0]["method"] == method


def test_an_issued_credential_matches_an_independent_one(protected, home):
    client = Client(protected.host(WEB), 0)
    protected.secret_file("key", cbcs.WORKING)
    home(f"""lunguard cbcs issue naa.{client.naa.hex()} --working-key-file key --expires never \\
                 --allow read,manage --audit 'job 7' --credential-file credential""")
    capability = client.credential(cbcs.READ | cbcs.MANAGE, algorithm=cbcs.SHA512,
                                   audit=b"job 7")[:58]
    assert bytes.fromhex(protected.read("/run/home/credential")) == \
        capability + cbcs.mac(cbcs.SHA512, cbcs.WORKING, capability) + bytes(32)
    assert protected.json("cbcs inspect /run/home/credential")["credential"] == {
        "naa": f"naa.{client.naa.hex()}", "allow": "read,manage", "expires": 0, "state": "ok",
        "method": "capkey", "algorithm": "sha512", "key_version": 1, "tag": "ffffffff",
        "audit": b"job 7".ljust(20, b"\0").hex()}
    assert "expires:  never\n" in home("lunguard cbcs inspect credential").out


def test_local_management(target, home):
    assert "no host can use b" in home("lunguard cbcs enable main b").err
    home("lunguard cbcs set-key main b --new-key-file key", status=5)
    home("""lunguard cbcs set-master-key main --master-key-file master
            lunguard cbcs set-key main --new-key-file key
            lunguard cbcs issue main b --working-key-file key --allow read --expires 1d \\
                --audit nightly --credential-file credential""")
    device = target.login(WEB).sg(1)
    home(f"lunguard cbcs attach {device} --credential-file credential")
    home(f"sg_raw -r 512 {device} 8 0 0 0 1 0")
    shown = home("lunguard cbcs status main").out
    assert re.search(r"\n  b +capkey +ffffffff +coordinator +1\n", shown)
    assert re.search(r" b +read +20\S+Z +ok +nightly\n", shown)
    assert "UNDER CBCS" in target.cli("show").out

    home(f"lunguard cbcs detach {device}")
    assert status(target, "main")["credentials"] == []
    home("lunguard cbcs change-master-key main --new-key-file new")
    home(f"lunguard cbcs attach {device} --credential-file credential", status=4)
    assert target.host("iqn.other").disk_at(1) == DENIED
    home("lunguard cbcs disable main b")
    assert target.host("iqn.other").disk_at(1) == "b"


@pytest.mark.stock
def test_mistakes(protected, home):
    issue = "issue main a --credential-file out --working-key-file key"
    protected.secret_file("key", cbcs.WORKING)
    protected.secret_file("another", bytes(64))
    before = protected.rows("cbcs")
    home("""lunguard cbcs enable main a --master-key-file master
            lunguard cbcs set-key main a --new-key-file out --dry-run""")
    for line, code, words in [
        ("enable main", 2, "usage"), ("enable main nothing", 3, "no guarded port exports"),
        ("enable main c --master-key-file key", 2, "128 hex digits"),
        ("enable main a --master-key-file another", 5, "main: it has another master key"),
        ("enable main c --method none", 2, "nosec capkey"), ("disable main c", 3, "not under CbCS"),
        ("revoke main a --tag 0", 2, "can't be 0"),
        ("set-key main a --new-key-file key", 5, "exists"),
        ("invalidate-key main a --key-version 0", 2, "master key"), ("inspect key", 2, "244 hex"),
        (f"{issue} --allow read --expires 1w", 2, "90s"), (f"{issue} --allow read", 2, "--expires"),
        (f"{issue} --allow rw --expires 1h", 2, "no permission 'rw'"),
        (f"detach {URL}/2 --initiator {WEB}", 3, "not a disk under CbCS"),
        ("status /dev/null --wrapped", 2, "can't send a wrapped"),
    ]:
        assert words in home(f"lunguard cbcs {line}", status=code).err
    assert protected.rows("cbcs") == before and not protected.exists("/run/home/out")


@pytest.mark.stock
def test_the_walk_through(target, home):
    script = script_of("cbcs-by-hand")
    assert "lunguard" not in script
    home("lunguard cbcs enable main a --master-key-file master")
    said = home(f"DISK={target.login(WEB, STORE).sg(0)}\n{script}")
    assert re.findall(r"^(refused|allowed)$", said.out, re.M) == ["refused", "allowed", "refused"]
    assert status(target, "main a")["units"][0]["key_ids"] == {"0": "0000000000000002"}
