#!/usr/bin/python
# SPDX-License-Identifier: GPL-2.0
"""Gather facts about the lunguard coordinators of a server."""

from __future__ import annotations

import json

from ansible.module_utils.basic import AnsibleModule

from ..module_utils.cli import FAILED, Cli, Refusal

DOCUMENTATION = r"""
module: facts
short_description: Gather facts about the lunguard coordinators of a server
author: The lunguard project
description:
  - It needs root, or a member of the group C(lunguard), and returns no secret.
options:
  doctor:
    description: Run C(lunguard doctor) too.
    type: bool
    default: true
"""

EXAMPLES = r"""
- name: Gather them
  lunguard.target.facts:

- name: Expect no problem
  ansible.builtin.assert:
    that: ansible_facts.lunguard.findings | selectattr('state', 'eq', 'problem') | length == 0
"""

RETURN = r"""
ansible_facts:
  description:
    - C(lunguard.coordinators) has each by its name, as C(lunguard show --json) does.
    - C(lunguard.findings) has those of C(lunguard doctor --json).
  returned: success
  type: dict
"""


def main() -> None:
    module = AnsibleModule({"doctor": {"type": "bool", "default": True}}, supports_check_mode=True)
    cli = Cli(module, None)
    try:
        shown = json.loads(cli.run("show", ["--json"], []))["coordinators"]
        facts = {"coordinators": {row["name"]: row for row in shown}}
        if module.params["doctor"]:
            facts.update(json.loads(cli.run("doctor", ["--json"], [], good=(0, FAILED)) or "{}"))
    except Refusal as refusal:
        module.fail_json(str(refusal), rc=refusal.status)
    module.exit_json(changed=False, ansible_facts={"lunguard": facts})


if __name__ == "__main__":
    main()
