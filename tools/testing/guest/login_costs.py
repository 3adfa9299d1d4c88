"""The instructions that a login and a discovery take, in a guest whose clock counts them."""

import statistics
import time

from . import farm, lio, logins
from .scale import host
from .system import check

STORE = "iqn.2026-01.org.example:store"
PORT = f"iscsi/{STORE}/1"


def secret(number: int) -> str:
    return f"secret-{number:09}"


class Bench:
    def __init__(self, program: str) -> None:
        self.program, self.hosts, self.targets, self.acls = program, 0, 0, 0
        lio.load()
        lio.add_iscsi_port(PORT, 3260)
        lio.add_ramdisk("disk")
        lio.add_lun(PORT, 0, "disk")

    def login(self, number: int, *chap: str) -> int:
        times = check(self.program, STORE, host(number), *chap).split()
        return statistics.median_low(map(int, times))

    def logins(self, is_stock: bool = False) -> tuple[int, int]:
        """Without CHAP, and with. LIO's cheapest is the port's secret, with no ACLs to search."""
        without = self.login(0)
        if is_stock:
            lio.set_port(PORT, {"attrib/authentication": 1, "auth/userid": "user",
                                "auth/password": secret(1)})
        figures = without, self.login(1, "user", secret(1))
        lio.set_port(PORT, {"attrib/authentication": 0})
        return figures

    def add_node_acls(self, count: int) -> int:
        """As LIO alone needs, to give each host a secret. A thousand at most; returns how many."""
        for self.acls in range(self.acls + 1, min(count, self.acls + 1000) + 1):
            lio.add_acl(PORT, host(self.acls - 1), {0: 0})
        return self.acls

    def login_by_node_acl(self) -> tuple[int, int]:
        """Of the hosts in the middle of LIO's list."""
        middle = self.acls // 2
        lio.set_port(PORT, {f"acls/{host(middle)}/{name}": value for name, value in (
            ("attrib/authentication", 1), ("auth/userid", "user"), ("auth/password", secret(1)))})
        return self.login(middle - 1), self.login(middle, "user", secret(1))

    def guard(self) -> None:
        check("modprobe", "lunguard")
        check("lunguard", "create", "main", "--volatile", "--logins", "granted", "--port", PORT,
              "--port", farm.PATTERN)

    def unguard(self) -> None:
        check("lunguard", "destroy", "main", "--force")
        check("rmmod", "lunguard")

    def add_hosts(self, count: int) -> None:
        """Up to that many, each with a disk, a network and a port; all but the first with CHAP."""
        lio.transact("main", "".join(
            f"grant {host(number)} 0=disk; restrict {host(number)} from=127.0.0.0/8 via=iscsi/*\n"
            + f"set-chap {host(number)} user {secret(number)}\n" * bool(number)
            for number in range(self.hosts, count)))
        self.hosts = count

    def add_targets(self, count: int) -> int:
        """A few hundred at most, so that no call takes long. Returns how many there are."""
        for self.targets in range(self.targets + 1, min(count, self.targets + 256) + 1):
            farm.export(self.targets - 1)
        return self.targets

    def discovery(self, step: int) -> tuple[int, int]:
        """Of a host that should see every so many targets: the instructions, and the parts."""
        session = logins.discovery(host(0))
        start = time.monotonic_ns()
        lines, parts = session.send_targets()
        taken = time.monotonic_ns() - start
        session.logout(wait=False)
        if [line for line in lines if farm.PREFIX in line] != [
                f"TargetName={farm.PREFIX}v{number}" for number in range(0, self.targets, step)]:
            raise RuntimeError("discovery lists the wrong targets")
        return taken, parts

    def guarded_discovery(self, step: int) -> tuple[int, int]:
        self.guard()
        lio.transact("main", "".join(f"grant-disk {host(0)} v{number}\n"
                                     for number in range(0, self.targets, step)))
        figures = self.discovery(step)
        self.unguard()
        return figures
