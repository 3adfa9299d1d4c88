"""Documentation/fleet.rst: real Ansible, over SSH, sets up two empty servers and a host."""

import json
import re
import socket
import subprocess
import textwrap
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from lab import DB, WEB, Lab
from manual import text_of
from names import acl, history
from packaged import boot, build_with_dkms, prepare
from pair import NETWORK, free_port, wire
from rig.image import ENVIRONMENT, output

pytestmark = [pytest.mark.stock, pytest.mark.packages]
SERVERS = ("store1", "store2")
SECRET = "replace-this-one"


def write_repository(directory, packages, ports):
    for kind, block in re.findall(r"code-block:: (\w+)\n\n((?:    .*\n|\n)+)", text_of("fleet")):
        text = textwrap.dedent(block).strip() + "\n"
        for name in [text[2:text.index("\n")]] if kind == "yaml" else \
                [f"policies/{server}.json" for server in SERVERS]:
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            (directory / name).write_text(text)
    (directory / "packages").symlink_to(packages)
    inventory = yaml.safe_load((directory / "inventory.yml").read_text())
    inventory["servers"]["hosts"] = {
        name: {"address": f"{NETWORK}.{number}", "ansible_port": ports[name]}
        for number, name in enumerate(SERVERS, 1)}
    inventory["clients"]["hosts"]["web"] = {"ansible_port": ports["web"]}
    # The rig has put the headers in place.
    inventory["all"]["vars"] |= {
        "lunguard_server_headers": [], "ansible_host": "127.0.0.1", "ansible_user": "root",
        "ansible_python_interpreter": "/usr/bin/python3", "ansible_become": False,
        "ansible_ssh_private_key_file": str(directory.parent / "key"),
        "ansible_ssh_common_args": "-F /dev/null -o UserKnownHostsFile=/dev/null"}
    (directory / "inventory.yml").write_text(yaml.safe_dump(inventory))
    output("sh", "-ec", "git init -q; git add -A; git -c user.name=test "
           "-c user.email=test@example.org commit -qm 'Give web its pages'", cwd=directory)


def play(directory, *options):
    """Returns the number of changed tasks of each machine, and all that Ansible has said."""
    done = subprocess.run(
        ["ansible-playbook", "-v", "--diff", "-i", "inventory.yml", "site.yml", *options],
        cwd=directory, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=3000, env={
            **ENVIRONMENT, "HOME": str(directory.parent), "LC_ALL": "C.UTF-8",
            "ANSIBLE_COLLECTIONS_PATH": str(directory.parent / "usr/share/ansible/collections"),
            "ANSIBLE_HOST_KEY_CHECKING": "0", "ANSIBLE_PIPELINING": "1", "ANSIBLE_TIMEOUT": "120",
            "ANSIBLE_SSH_CONTROL_PATH_DIR": str(directory.parent),
            "ANSIBLE_GATHER_TIMEOUT": "120"})
    said = done.stdout + done.stderr
    assert done.returncode == 0 and SECRET not in said, said[-6000:]
    recap = re.findall(r"(\w+) +: ok=\d+ +changed=(\d+)", said)
    return {name: int(count) for name, count in recap}, said


def free_tcp_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def open_up(lab, module, key, address):
    """As a provider hands a machine over: with a network and SSH, and with no package source."""
    prepare(lab, module)
    lab.system.write("/run/key", key.read_bytes())
    lab.system.write("/run/key.pub", key.with_suffix(".pub").read_bytes())
    lab.sh(f"""rm -rf /etc/apt/sources.list* /var/lib/apt/lists/*_*; modprobe -a virtio_net bridge
        ip address add 10.0.2.15/24 dev eth0; ip link set eth0 up
        ip link add storage type bridge; ip address add {address}/24 dev storage
        ip link set storage up
        for link in /sys/class/net/eth[12]; do ip link set "${{link##*/}}" master storage up; done
        mkdir -p /run/sshd; /usr/sbin/sshd -f /dev/null -h /run/key -o StrictModes=no \\
            -o AuthorizedKeysFile=/run/key.pub -o UsePAM=yes -o 'Subsystem=sftp internal-sftp'""")


@pytest.fixture
def fleet(image, tmp_path, request):
    packages = Path(request.config.getoption("packages"))
    module = build_with_dkms(image, packages, tmp_path / "dkms")
    output("dpkg-deb", "-x", *packages.glob("lunguard-client_*"), tmp_path)
    output("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / "key")
    ports = {name: free_tcp_port() for name in (*SERVERS, "web")}
    ends = [(free_port(), free_port()) for _ in SERVERS]
    wires = {name: wire(number, *ends[number]) for number, name in enumerate(SERVERS)}
    wires["web"] = sum((wire(10 + number, *reversed(pair)) for number, pair in enumerate(ends)), ())

    def start(name):
        output("mkfs.ext4", "-q", tmp_path / name, "1G")
        lab = Lab(stack.enter_context(boot(image, tmp_path / name, packages, extra=(
            "-smp", "1", "-netdev",
            f"user,id=ssh,restrict=on,hostfwd=tcp:127.0.0.1:{ports[name]}-:22",
            "-device", "virtio-net-pci,netdev=ssh,romfile=", *wires[name]))))
        open_up(lab, module, tmp_path / "key", f"{NETWORK}.{list(ports).index(name) + 1}")
        return lab

    with ExitStack() as stack:
        with ThreadPoolExecutor() as pool:
            labs = list(pool.map(start, ports))
        write_repository(tmp_path / "repository", packages, ports)
        yield labs
        for lab in labs:
            lab.check_kernel()


def test_one_playbook_sets_up_a_fleet_and_keeps_it_so(fleet, tmp_path):
    *servers, host = fleet
    repository = tmp_path / "repository"
    host.sh("modprobe -a iscsi_tcp sd_mod sg; touch /etc/iscsi/iscsid.conf")
    play(repository)
    host.wait_until("(( $(ls /sys/block | grep -c ^sd) == 2 ))")
    host.sh("for disk in /dev/sd[ab]; do echo hello | dd of=$disk conv=fsync; done")
    assert host.run("systemctl", "is-active", "lunguard-agent").out == "active\n"
    for server in servers:
        assert server.system.read("/srv/pages.img", 5) == b"hello"
        assert [(row["initiator"].partition(",")[0], row["chap"])
                for row in server.show()["sessions"]] == [(WEB, "one-way")]
        assert "Give web its pages" in history(server)[1]["reason"]
        assert SECRET not in server.run("journalctl").out
        as_operator = ("setpriv", "--reuid=oncall", "--regid=oncall", "--init-groups",
                       "/usr/bin/lunguard")
        assert json.loads(server.run(*as_operator, "doctor", "--json").out) == server.json("doctor")
        assert server.run(*as_operator, "history").out == server.cli("history").out
        server.wait_until("grep 'written_bytes_total.*host=.web.*} [1-9]' "
                          "/var/lib/prometheus/node-exporter/lunguard.prom")
    assert play(repository)[0] == dict.fromkeys((*SERVERS, "web"), 0)

    servers[1].control(f"revoke {WEB}; grant {DB} 0=pages; clear-chap {WEB}")
    changed, said = play(repository, "--check", "--limit=store2")
    assert (changed, acl(servers[1])) == ({"store2": 2}, {DB: "0=pages"})
    assert f"- {DB} 0=fileio/pages" in said
    assert play(repository)[0] == {"store1": 0, "store2": 2, "web": 0}
    assert (acl(servers[1]), len(servers[1].rows("chap_secrets"))) == ({WEB: "0=pages"}, 1)
    output("promtool", "check", "config", "--syntax-only", repository / "prometheus.yml")
