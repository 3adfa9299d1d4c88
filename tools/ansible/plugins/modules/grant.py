#!/usr/bin/python
# SPDX-License-Identifier: GPL-2.0
"""Give a host or a group a disk, or take it away."""

from __future__ import annotations

import re
import time
from datetime import datetime

from ansible.module_utils.basic import AnsibleModule

from ..module_utils.cli import OPTIONS, STATE, Cli, Json, Refusal, Step, each, named, spelled

DOCUMENTATION = r"""
module: grant
short_description: Give a host or a group a disk, or take it away
author: The lunguard project
extends_documentation_fragment:
  - lunguard.target.change
  - lunguard.target.change.coordinator
description:
  - It leaves all other grants as they are.
  - A revocation succeeds only once no write of the host can land.
options:
  host:
    description: A host's name, or an initiator's.
    type: str
  group:
    description: A group, in place of I(host).
    type: str
  disk:
    description: A backstore's name, or an NAA name.
    type: str
  match:
    description: A pattern for backstores' names, in place of I(disk).
    type: str
  lun:
    description: The LUN for I(disk). By default it keeps its own, or gets one that is free.
    type: int
  access:
    description: Whether the host may write.
    type: str
    choices: [rw, ro]
    default: rw
  until:
    description: When the grant ends, such as C(2026-03-01T17:00:00Z). After that it stays absent.
    type: str
  exclusive:
    description: Fail if another host can write to the disk.
    type: bool
    default: false
  state:
    description: With C(absent) it is revoked.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Give web its disk
  lunguard.target.grant:
    coordinator: main
    host: web
    disk: pages
"""

RETURN = r"""
edits:
  description: The C(port) and the C(lun) of the disk, for each initiator and each port.
  returned: success
  type: list
"""


def has_ended(until: str | None) -> bool:
    """The command judges any other spelling."""
    try:
        end = datetime.fromisoformat(str(until).replace("Z", "+00:00"))
    except ValueError:
        return False
    return end.timestamp() <= time.time()


def step_for(given: Json) -> Step:
    whom = each("host", given["host"]) + each("group", given["group"])
    if given["state"] == "absent" or has_ended(given["until"]):
        if given["disk"]:
            return Step("revoke", [*whom, f"--disk={given['disk']}", "--if-granted"])
        return Step("revoke", whom + each("match", given["match"]), may_be_absent=True)
    what = f"{given['disk'] or given['match']}:{given['access']}"
    option = f"--match={what}" if given["match"] else f"--disk={what}" if given["lun"] is None \
        else f"--lun={given['lun']}={what}"
    return Step("grant", [*whom, option, *each("until", given["until"]),
                          *["--exclusive"] * given["exclusive"]])


def is_gone(given: Json, coordinator: Json) -> bool:
    """An initiator's name has a dot or a colon, or is an address, and needs no record."""
    if given["group"]:
        return not named(coordinator["groups"], given["group"])
    return re.fullmatch(r"[\w-]+", given["host"]) is not None and \
        not re.fullmatch("[0-9a-f]{16,}", spelled(given["host"])) and \
        not named(coordinator["named_hosts"], given["host"])


def main() -> None:
    text = {"type": "str"}
    module = AnsibleModule({
        **OPTIONS, "host": text, "group": text, "disk": text, "match": text, "until": text,
        "lun": {"type": "int"}, "state": STATE, "exclusive": {"type": "bool", "default": False},
        "access": {"type": "str", "choices": ["rw", "ro"], "default": "rw"}},
        required_one_of=[("host", "group"), ("disk", "match")],
        mutually_exclusive=[("host", "group"), ("disk", "match"), ("lun", "match")],
        supports_check_mode=True)
    given = module.params
    if not (given["disk"] or given["match"]) or not (given["host"] or given["group"]):
        module.fail_json("a name is empty")
    cli = Cli(module, given["coordinator"])
    step = step_for(given)

    def plan(coordinator: Json) -> list[Step]:
        if step.verb == "revoke" and is_gone(given, coordinator):
            module.warn(f"there is no {given['group'] or given['host']} to revoke from")
            return []
        return [step]

    try:
        revision = cli.settle(plan)[1]
    except Refusal as refusal:
        cli.give_up(refusal)
    edits = [edit for result in cli.results for edit in result.get("edits", [])]
    lines = {f"{'-' if edit['action'] == 'revoked' else '+'} {edit['host']} {edit['lun']}="
             f"{edit['backstore'] or edit['naa']}:{edit['access']}": None
             for edit in edits if edit["action"] != "kept"}
    # A rule that matches nothing yet, a group with no host and a new end make no edit.
    text_of_diff = "\n".join(lines) or " ".join([step.verb, *step.options])
    module.exit_json(changed=cli.changed, revision=revision, edits=edits,
                     diff={"prepared": text_of_diff} if cli.changed else {})


if __name__ == "__main__":
    main()
