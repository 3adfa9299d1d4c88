#!/usr/bin/python
# SPDX-License-Identifier: GPL-2.0
"""Make a lunguard coordinator's policy what a policy file says."""

from __future__ import annotations

from ansible.module_utils.basic import AnsibleModule

from ..module_utils.cli import OPTIONS, Cli, Json, Refusal, Step

DOCUMENTATION = r"""
module: policy
short_description: Make a lunguard coordinator's policy what a policy file says
author: The lunguard project
extends_documentation_fragment:
  - lunguard.target.change
  - lunguard.target.change.coordinator
description:
  - This is C(lunguard apply).
  - A host that the policy leaves out loses all that it has, and drift is mended.
options:
  content:
    description: The policy, as a dictionary or as JSON. It may hold secrets, so it is not logged.
    type: json
  path:
    description: A policy file on the server, in place of I(content).
    type: path
"""

EXAMPLES = r"""
- name: Apply the policy from git
  lunguard.target.policy:
    content: "{{ lookup('file', 'policies/' + inventory_hostname + '.json') }}"
    reason: "commit {{ commit }}"
"""


def main() -> None:
    module = AnsibleModule(
        {**OPTIONS, "content": {"type": "json", "no_log": True}, "path": {"type": "path"}},
        required_one_of=[("content", "path")], mutually_exclusive=[("content", "path")],
        supports_check_mode=True)
    given = module.params
    # Of a dictionary Ansible would censor every value wherever it recurs, down to "0". The
    # command never prints a secret, so it is enough to censor the whole.
    module.no_log_values = {given["content"]} - {None, ""}
    step = Step("apply", [], [given["path"] or "-"], given["content"])
    cli, difference = Cli(module, given["coordinator"]), [""]

    def plan(coordinator: Json) -> list[Step]:
        if module._diff:
            difference[0] = cli.run(
                "apply", ["--dry-run", f"--if-revision={coordinator['revision']}"],
                [coordinator["name"], *step.operands], step.stdin, warns=False)
        return [step]

    try:
        revision = cli.settle(plan)[1]
    except Refusal as refusal:
        cli.give_up(refusal)
    # The last line is only a count.
    module.exit_json(changed=cli.changed, revision=revision, diff={
        "prepared": "\n".join(difference[0].splitlines()[:-1])} if cli.changed else {})


if __name__ == "__main__":
    main()
