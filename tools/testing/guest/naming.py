"""What names, groups and a long history cost."""

import json
import signal
import statistics
import time
import zlib
from pathlib import Path

from . import lio
from .scale import LUNS, POLICY, PORT, STATE, host, start_helper, timed
from .system import check, wait_for, write

GROUP_SIZE = 10
ROUNDS = 9
SPARE, ASKED = "spare", "asked"


def add_disks() -> None:
    for lun, name in enumerate((SPARE, ASKED), LUNS):
        lio.add_disk(name, 1, hba=lun)
        lio.add_lun(PORT, lun, name)


def write_policy(hosts: int, has_names: bool) -> None:
    """The same flat ACL either way."""
    teams = {f"team{first // GROUP_SIZE}": range(first, first + GROUP_SIZE)
             for first in range(0, hosts, GROUP_SIZE)}
    name = (lambda number: f"host{number}") if has_names else host
    write(POLICY, json.dumps({
        **({"hosts": {name(number): [host(number)] for number in range(hosts)}}
           if has_names else {}),
        "groups": {team: [*map(name, members)] for team, members in teams.items()},
        "grants": [{"groups": [team], "luns": [{"lun": lun, "disk": f"disk{(lun + at) % LUNS}"}
                                               for lun in range(LUNS)]}
                   for at, team in enumerate(teams)]}))


def settle() -> None:
    wait_for("the save to end", lambda: not Path(f"{STATE}.new").exists())


def naa_of(name: str) -> str:
    return next(row[1] for row in map(str.split, (lio.LUNGUARD / "main/units").read_text()
                                      .splitlines()) if row[2] == f"fileio/{name}")


def write_history(changes: int, hosts: int) -> None:
    """Earlier files, as lunguardd writes them. One change in 1,000 is about the disk ASKED."""
    present = Path(f"{STATE}.history-00000001")
    present.rename(f"{STATE}.history-00000009")
    naas = {name: naa_of(name) for name in (SPARE, ASKED)}

    def entry(text: str) -> bytes:
        return b"%send %08x\n" % (text.encode(), zlib.crc32(text.encode()))

    with present.open("wb") as file:
        file.write(b"lunguard-history 1\n" + entry("snapshot 0 0 0 -\n"))
        for number in range(changes):
            name = SPARE if number // 2 % 1000 else ASKED
            file.write(entry(
                f"change {number + 1} {number} {1700000000000 + number} local uid=0 login_uid=1000 "
                f"command=lunguard reason=ticket%20{number} user=alice\n"
                f"{'+-'[number % 2]} grant {host(number // 2 % hosts)} {naas[name]} 9,rw,-\n"
                f"disk {naas[name]} fileio/{name}\n"))
        file.write(entry(f"change {changes + 1} {changes} 1800000000000 unknown\n- state - - -\n"))


def median_of(*command: str, undo: tuple[str, ...] = (), rounds: int = ROUNDS) -> float:
    times = []
    for _ in range(rounds):
        settle()
        time.sleep(0.2)
        times.append(timed(*command))
        if undo:
            check(*undo)
    return statistics.median(times)


def grant_time(*whom: str) -> float:
    return median_of("lunguard", "grant", *whom, "--lun", f"9={SPARE}",
                     undo=("lunguard", "revoke", *whom, "--lun", "9"))


def measure(hosts: int, changes: int, has_names: bool) -> dict[str, float]:
    write_policy(hosts, has_names)
    helper = start_helper()
    check("lunguard", "create", "main", "--port", PORT)
    figures = {"apply": timed("sh", "-c", f"lunguard apply {POLICY} >/dev/null")}
    settle()
    if has_names:
        write_history(changes, hosts)
    middle = range(hosts // 2, hosts // 2 + GROUP_SIZE)
    figures["grant to a host"] = grant_time(
        f"--host={f'host{middle[0]}' if has_names else host(middle[0])}")
    figures["grant to ten"] = grant_time(*([f"--group=team{middle[0] // GROUP_SIZE}"] if has_names
                                           else [f"--host={host(number)}" for number in middle]))
    figures["show"] = median_of("sh", "-c", "lunguard show >/dev/null", rounds=3)
    if has_names:
        query = ("lunguard", "history", "--disk", ASKED)
        if check(*query).count("Reason: ticket") != changes // 1000:
            raise RuntimeError("changes are missing")
        figures["history of a disk"] = median_of(*query, rounds=3)
    check("lunguard", "destroy", "main")
    helper.finish(signal.SIGTERM)
    lio.empty(Path(STATE).parent)
    return figures
