#!/usr/bin/python
# SPDX-License-Identifier: GPL-2.0
"""Manage a group of hosts of a lunguard coordinator."""

from __future__ import annotations

from ansible.module_utils.basic import AnsibleModule

from ..module_utils.cli import OPTIONS, STATE, TEXTS, Cli, Json, Step, each, named, spelled

DOCUMENTATION = r"""
module: group
short_description: Manage a group of hosts of a lunguard coordinator
author: The lunguard project
extends_documentation_fragment:
  - lunguard.target.change
  - lunguard.target.change.coordinator
description:
  - The hosts of a group have its disks at the same LUNs. M(lunguard.target.grant) gives it those.
options:
  name:
    description: Its name.
    type: str
    required: true
  hosts:
    description: All of its hosts. One that is left out loses the group's disks.
    type: list
    elements: str
  comment:
    description: Any text.
    type: str
  state:
    description: With C(absent) its hosts lose its disks.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Make a cluster of two
  lunguard.target.group:
    name: db
    hosts: [node1, node2]
"""


def describe(coordinator: Json, name: str) -> Json:
    group = named(coordinator["groups"], name)
    return {"hosts": group["hosts"], "comment": group["comment"]} if group else {}


def plan(given: Json, coordinator: Json) -> list[Step]:
    name, present = given["name"], describe(coordinator, given["name"])
    if given["state"] == "absent":
        return [Step("group remove", [], [name])] if present else []
    steps = [Step("group add", each("host", given["hosts"]) + each("comment", given["comment"]),
                  [name])]
    if given["hosts"] is not None:
        wanted = set(map(spelled, given["hosts"]))
        # An initiator's name stands for its host.
        wanted |= {spelled(row["name"]) for row in coordinator["named_hosts"]
                   if wanted & set(map(spelled, row["initiators"]))}
        gone = [host for host in present.get("hosts", []) if spelled(host) not in wanted]
        steps += [Step("group remove", each("host", gone), [name])] * bool(gone)
    return steps


def main() -> None:
    module = AnsibleModule({**OPTIONS, "name": {"type": "str", "required": True}, "state": STATE,
                            "hosts": TEXTS, "comment": {"type": "str"}}, supports_check_mode=True)
    given = module.params
    cli = Cli(module, given["coordinator"])
    cli.converge(lambda found: plan(given, found), lambda found: describe(found, given["name"]),
                 lambda before: cli.overlaid(before, "hosts", "comment"))


if __name__ == "__main__":
    main()
