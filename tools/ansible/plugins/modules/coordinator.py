#!/usr/bin/python
# SPDX-License-Identifier: GPL-2.0
"""Manage a lunguard coordinator."""

from __future__ import annotations

from ansible.module_utils.basic import AnsibleModule

from ..module_utils.cli import (CHANGE_OPTIONS, FAILED, NOT_FOUND, STATE, TEXTS, Cli, Json,
                                Refusal, Step, each)

DOCUMENTATION = r"""
module: coordinator
short_description: Manage a lunguard coordinator
author: The lunguard project
extends_documentation_fragment:
  - lunguard.target.change
description:
  - A coordinator holds one policy, and guards some of LIO's ports.
  - A switch that is not given stays as it is.
options:
  name:
    description: Its name.
    type: str
    required: true
  ports:
    description: All that it guards, each C(FABRIC/WWN[/TAG]) or a pattern. A new one needs them.
    type: list
    elements: str
  logins:
    description: Whether any host may log in, or only those with a grant.
    type: str
    choices: [any, granted]
  require_chap:
    description: Refuse the iSCSI hosts that have no CHAP secret.
    type: bool
  monitor:
    description: Only count what the policy would refuse.
    type: bool
  inband:
    description: Allow management by SCSI commands.
    type: bool
  force:
    description: Let a port go, or destroy the coordinator, even if hosts then get every disk.
    type: bool
    default: false
  state:
    description: With C(absent) it is destroyed, and its ports are open as LIO has them.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Guard the target
  lunguard.target.coordinator:
    name: main
    ports: [iscsi/iqn.2026-01.org.example:store]
    logins: granted
    require_chap: true
"""

SWITCHES = ("require_chap", "monitor", "inband")
SETTINGS = ("logins", *SWITCHES)


def describe(coordinator: Json) -> Json:
    return {"ports": [row["port"] for row in coordinator["ports"]],
            **{name: coordinator[name] for name in SETTINGS}}


def switches(given: Json, present: Json) -> list[str]:
    """Only those that differ, and for a new one, from off."""
    return each("logins", given["logins"]) + [
        f"--{'' if given[name] else 'no-'}{name.replace('_', '-')}" for name in SWITCHES
        if given[name] not in (None, present.get(name, False))]


def plan(given: Json, coordinator: Json) -> list[Step]:
    force = ["--force"] * given["force"]
    if given["state"] == "absent":
        return [Step("destroy", force)]
    options = switches(given, coordinator)
    # Ports are removed before they are added, so another spelling of one changes nothing.
    if given["ports"] is not None and set(given["ports"]) != set(describe(coordinator)["ports"]):
        options += each("remove-port", describe(coordinator)["ports"])
        options += each("add-port", given["ports"])
    return [Step("set", options + force)] if options else []


def exists(cli: Cli) -> bool:
    try:
        cli.show()
    except Refusal as refusal:
        if refusal.status != NOT_FOUND or not cli.program:
            raise
        return False
    return True


def create(cli: Cli, given: Json) -> None:
    if not given["ports"]:
        raise Refusal(FAILED, "a new coordinator needs ports")
    if given["revision"] is not None:
        raise Refusal(FAILED, f"there is no coordinator '{cli.name}', so it is at no revision")
    revision = 0
    if not cli.module.check_mode:
        cli.run("create", [*each("port", given["ports"]), *switches(given, {}),
                           *each("reason", given["reason"])], [given["name"]])
        revision = cli.show()["revision"]
    cli.module.exit_json(changed=True, revision=revision,
                         diff={"before": {}, "after": cli.overlaid({}, "ports", *SETTINGS)})


def main() -> None:
    module = AnsibleModule({
        **CHANGE_OPTIONS, "name": {"type": "str", "required": True}, "state": STATE, "ports": TEXTS,
        "logins": {"type": "str", "choices": ["any", "granted"]},
        **{name: {"type": "bool"} for name in SWITCHES},
        "force": {"type": "bool", "default": False}}, supports_check_mode=True)
    given = module.params
    cli = Cli(module, given["name"])
    try:
        is_there = exists(cli)
        if not is_there and given["state"] == "present":
            create(cli, given)
        if given["state"] == "absent":
            before = describe(cli.settle(lambda found: plan(given, found))[0]) if is_there else {}
            module.exit_json(changed=is_there, diff={"before": before, "after": {}})
    except Refusal as refusal:
        cli.give_up(refusal)
    cli.converge(lambda found: plan(given, found), describe,
                 lambda before: cli.overlaid(before, "ports", *SETTINGS))


if __name__ == "__main__":
    main()
