#!/usr/bin/python
# SPDX-License-Identifier: GPL-2.0
"""Manage a named host of a lunguard coordinator."""

from __future__ import annotations

from typing import Iterator

from ansible.module_utils.basic import AnsibleModule

from ..module_utils.cli import OPTIONS, STATE, TEXTS, Cli, Json, Step, each, named, spelled

DOCUMENTATION = r"""
module: host
short_description: Manage a named host of a lunguard coordinator
author: The lunguard project
extends_documentation_fragment:
  - lunguard.target.change
  - lunguard.target.change.coordinator
description:
  - A host is a machine, with its initiators and the rules for its logins.
  - What is not given stays as it is.
options:
  name:
    description: Its name.
    type: str
    required: true
  initiators:
    description: All of its initiator names. One that is left out loses its disks.
    type: list
    elements: str
  comment:
    description: Any text.
    type: str
  chap:
    description: The CHAP secret that it must prove. An empty dictionary removes that.
    type: dict
    suboptions:
      user:
        description: Its CHAP name.
        type: str
      secret:
        description: Its secret.
        type: str
      target_user:
        description: The target's CHAP name, for mutual CHAP.
        type: str
      target_secret:
        description: The target's secret.
        type: str
      keep_old:
        description: Let it also log in as it did before this secret.
        type: bool
        default: false
  networks:
    description: Where it may log in from. An empty list allows anywhere.
    type: list
    elements: str
  ports:
    description: Where it may log in. An empty list allows every port.
    type: list
    elements: str
  suspended:
    description: Keep it from every disk.
    type: bool
  state:
    description: With C(absent) its grants and login rules go too.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Add a host with a secret
  lunguard.target.host:
    name: web
    initiators: [iqn.2026-01.org.example:web]
    chap: {user: web, secret: "{{ web_secret }}"}
    networks: [192.0.2.0/24]
"""

CHAP_WORDS = ("user", "secret", "target_user", "target_secret")


def describe(coordinator: Json, name: str) -> Json:
    host = named(coordinator["named_hosts"], name)
    if not host:
        return {}
    own = set(map(spelled, host["initiators"]))
    rules = [row for row in coordinator["login_rules"] if spelled(row["host"]) in own]
    return {"initiators": host["initiators"], "comment": host["comment"],
            "chap_user": next((row["user"] for row in rules if row["chap"]), None),
            "networks": sorted({network for row in rules for network in row["from"]}),
            "ports": sorted({port for row in rules for port in row["via"]}),
            "suspended": any(spelled(row["host"]) in own for row in coordinator["suspended"])}


def plan_logins(given: Json, present: Json) -> Iterator[Step]:
    host, chap = each("host", given["name"]), given["chap"]
    if chap and chap["secret"]:
        yield Step("chap set", [*host, "--chap-file=-", *["--keep-old"] * chap["keep_old"]],
                   stdin="".join(f"{chap[word]}\n" for word in CHAP_WORDS if chap[word]))
    elif chap is not None and present.get("chap_user"):
        yield Step("chap clear", host)
    if given["networks"] is not None or given["ports"] is not None:
        networks, ports = (present.get(name, []) if given[name] is None else given[name]
                           for name in ("networks", "ports"))
        yield Step("restrict", host + each("from", networks) + each("via", ports))
    if given["suspended"] or (given["suspended"] is False and present.get("suspended")):
        yield Step("suspend" if given["suspended"] else "resume", host)


def plan(given: Json, coordinator: Json) -> list[Step]:
    name, present = given["name"], describe(coordinator, given["name"])
    if given["state"] == "absent":
        return [Step("host remove", [], [name])] if present else []
    # The new initiators come first, to get the disks and the secret of the old.
    steps = [Step("host add", each("initiator", given["initiators"]) +
                  each("comment", given["comment"]), [name])]
    if given["initiators"] is not None:
        wanted = set(map(spelled, given["initiators"]))
        gone = [one for one in present.get("initiators", []) if spelled(one) not in wanted]
        steps += [Step("host remove", each("initiator", gone), [name])] * bool(gone)
    return [*steps, *plan_logins(given, present)]


def main() -> None:
    text, secret = {"type": "str"}, {"type": "str", "no_log": True}
    module = AnsibleModule({
        **OPTIONS, "name": {"type": "str", "required": True}, "state": STATE, "initiators": TEXTS,
        "comment": text, "networks": TEXTS, "ports": TEXTS, "suspended": {"type": "bool"},
        "chap": {"type": "dict", "options": {
            "user": text, "secret": secret, "target_user": text, "target_secret": secret,
            "keep_old": {"type": "bool", "default": False}},
            "required_together": [CHAP_WORDS[:2], CHAP_WORDS[2:]],
            "required_by": {"target_user": "user"}}}, supports_check_mode=True)
    given = module.params
    words = [given["chap"][word] for word in CHAP_WORDS] if given["chap"] else []
    # An empty secret, as from a variable that is not set, must not pass for "none".
    if any(word is not None and len(word.splitlines()) != 1 for word in words) or \
            any((one is None) != (other is None) for one, other in zip(words[::2], words[1::2])):
        module.fail_json("each CHAP name and secret must be one line that is not empty")
    cli = Cli(module, given["coordinator"])

    def foresee(before: Json) -> Json:
        after = cli.overlaid(before, "initiators", "comment", "networks", "ports", "suspended")
        return {**after, "chap_user": words[0]} if after and words else after

    cli.converge(lambda found: plan(given, found), lambda found: describe(found, given["name"]),
                 foresee)


if __name__ == "__main__":
    main()
