"""Reports that are worked out apart from the module's changes."""

import random
import re

import pytest

import volumes
from lab import MAIN, PORT


def host(number):
    return f"iqn.2026-01.org.example:host{number}"


@pytest.mark.parametrize("has_many_targets", [False, True])
def test_show_has_the_matches_that_the_module_has(lab, request, has_many_targets):
    chance = random.Random(request.config.getoption("seed"))
    names = ["ab", "ba", "aba", "a-b", "abab", "b", "a%20b", "bb+a"]
    if has_many_targets:
        lab.create(volumes.PATTERN)
        volumes.add(lab, *(names := names[:6]))
    else:
        lab.add_target(*(name.replace("%20", " ") for name in names), mebibytes=1)
        lab.create(PORT)
    for number in range(60):
        rules = {chance.choice(["", "", "fileio/", "block/"]) + re.sub(r"\*+", "*", "".join(
            chance.choices(["a", "b", "ab", "*", "*", "*", "-", "%20", "+"],
                           k=chance.randint(1, 4)))) for _ in range(3)}
        mapped = [f"{chance.randrange(3)}={chance.choice(names[:6])}"] * (number % 2)
        lab.control(" ".join(["grant", host(number), *mapped, *(
            f"match={rule}{chance.choice(['', ':ro'])}" for rule in sorted(rules))]))
    shown = [[row["host"], str(match["lun"]), match["access"], match["naa"],
              f"{match['plugin']}/{match['backstore']}"]
             for row in lab.show()["hosts"] for match in row.get("matches", [])]
    assert len(shown) > 100 and sorted(shown) == sorted(lab.rows("matches"))


@pytest.mark.module
def test_a_listing_is_whole_while_changes_and_logouts_go_on(target):
    count = 300
    target.cli("enable")
    for first in range(0, count, 50):
        target.control(";".join(f"grant {host(number)} 0=a" for number in range(first, first + 50)))
    staying = [target.host(host(number)).settle() for number in range(20)]
    reader = target.background("bash", "-ec", f"""while :; do
        (( $(grep -c 'host[0-9]* 0 rw' {MAIN}/acl) == {count} ))
        (( $(grep -c 'host1\\?[0-9],' {MAIN}/initiators) == {len(staying)} ))
        (( $(wc -l <{MAIN}/units) == 3 ))
        cat {MAIN}/{{luns,usage,ports}} >/dev/null; echo again; done""")
    while reader.output().count("again") < 10:
        assert reader.status() is None, reader.output()
        passing = [target.host(host(number)).settle() for number in range(100, 104)]
        target.control(f"grant {host(0)}x 1=b; add-port {PORT}0")
        target.control(f"revoke {host(0)}x; remove-port {PORT}0; force")
        for session in passing:
            session.logout()
