# SPDX-License-Identifier: GPL-2.0
"""Running the lunguard command for a module."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from typing import Any, Callable, NoReturn

from ansible.module_utils.basic import AnsibleModule

Json = dict[str, Any]

FAILED, NOT_FOUND, CONFLICT = 1, 3, 5
TRIES = 20
CHANGE_OPTIONS: Json = {"reason": {"type": "str"}, "revision": {"type": "int"}}
OPTIONS: Json = {**CHANGE_OPTIONS, "coordinator": {"type": "str"}}
STATE: Json = {"type": "str", "choices": ["present", "absent"], "default": "present"}
TEXTS: Json = {"type": "list", "elements": "str"}


@dataclass
class Step:
    """One change. Secrets go in stdin, since every user can see a command line."""

    verb: str
    options: list[str] = field(default_factory=list)
    operands: list[str] = field(default_factory=list)
    stdin: str | None = None
    may_be_absent: bool = False


class Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def each(option: str, values: Any) -> list[str]:
    """The option for a value, or for each of a list. No value is taken for an option."""
    listed = values if isinstance(values, list) else [] if values is None else [values]
    return [f"--{option}={value}" for value in listed]


def named(rows: list[Json], name: str) -> Json | None:
    return next((row for row in rows if row["name"].lower() == name.lower()), None)


def spelled(initiator: str) -> str:
    """One spelling for all that the command takes for the same initiator."""
    name = initiator.strip().lower().removeprefix("iscsi:")
    digits = re.sub(r"^((naa|fc|sas|srp|ib)\.)?(0x)?|:", "", name)
    return digits if re.fullmatch("[0-9a-f]{16}|[0-9a-f]{32}", digits) else name


class Cli:
    def __init__(self, module: AnsibleModule, name: str | None) -> None:
        self.module, self.name = module, name
        self.program = module.get_bin_path("lunguard", opt_dirs=["/usr/local/sbin"])
        self.results: list[Json] = []

    def run(self, verb: str, options: list[str], operands: list[str], stdin: str | None = None,
            good: tuple[int, ...] = (0,), warns: bool = True) -> str:
        if not self.program:
            raise Refusal(NOT_FOUND, "lunguard is not installed")
        status, out, err = self.module.run_command(
            [self.program, *verb.split(), *options, "--", *operands], data=stdin,
            binary_data=True, expand_user_and_vars=False,
            environ_update={"LUNGUARD_PROGRAM": "ansible"})
        lines = [line.removeprefix("lunguard: ") for line in err.splitlines()]
        if status not in good:
            raise Refusal(status, "; ".join(lines))
        for line in lines if warns else ():
            self.module.warn(line.removeprefix("warning: "))
        return str(out)

    def show(self) -> Json:
        names = [self.name] if self.name else []
        found = json.loads(self.run("show", ["--json"], names, warns=False))
        if len(found["coordinators"]) != 1:
            raise Refusal(FAILED if found["coordinators"] else NOT_FOUND,
                          f"there are {len(found['coordinators'])} coordinators; name one")
        coordinator: Json = found["coordinators"][0]
        if coordinator["status"] in ("held", "standby"):
            raise Refusal(FAILED, f"'{coordinator['name']}' is {coordinator['status']} here")
        self.name = coordinator["name"]
        return coordinator

    def change(self, step: Step, revision: int) -> int:
        """Returns the revision afterwards."""
        options = [*step.options, "--json", "--yes", f"--if-revision={revision}",
                   *each("reason", self.module.params["reason"]),
                   *["--dry-run"] * self.module.check_mode]
        try:
            out = self.run(step.verb, options, [str(self.name), *step.operands], step.stdin)
        except Refusal as refusal:
            if refusal.status != NOT_FOUND or not step.may_be_absent:
                raise
            return revision
        self.results.append(json.loads(out)["change"])
        return int(self.results[-1]["revision"])

    @property
    def changed(self) -> bool:
        return any(result["differs"] for result in self.results)

    def settle(self, plan: Callable[[Json], list[Step]]) -> tuple[Json, int]:
        """Make the changes that plan has for a coordinator, each only at the revision before it.

        Returns the coordinator as it was, and the last revision.
        """
        wanted, first = self.module.params["revision"], None
        for _ in range(TRIES):
            coordinator = self.show()
            first = first or coordinator
            revision = coordinator["revision"]
            if wanted is not None and wanted != revision:
                raise Refusal(CONFLICT, f"the policy is at revision {revision}, and not {wanted}")
            try:
                for step in plan(coordinator):
                    revision = self.change(step, revision)
                    # A later step may rest on this one.
                    if self.changed and self.module.check_mode:
                        break
                return first, revision
            except Refusal as refusal:
                if refusal.status != CONFLICT or wanted is not None or \
                        self.show()["revision"] == revision:
                    raise
        raise Refusal(CONFLICT, "other changes have kept coming between")

    def give_up(self, refusal: Refusal) -> NoReturn:
        if refusal.status == NOT_FOUND and self.module.check_mode:
            self.module.warn(f"{refusal}; an earlier task may see to that")
            self.module.exit_json(changed=True)
        self.module.fail_json(str(refusal), rc=refusal.status, changed=self.changed)
        raise SystemExit(FAILED)

    def converge(self, plan: Callable[[Json], list[Step]], describe: Callable[[Json], Json],
                 foresee: Callable[[Json], Json]) -> None:
        """For --diff, describe picks from a coordinator, and foresee makes of that what will be."""
        try:
            coordinator, revision = self.settle(plan)
            before = after = describe(coordinator)
            if self.changed and self.module._diff:
                after = foresee(before) if self.module.check_mode else describe(self.show())
        except Refusal as refusal:
            self.give_up(refusal)
        self.module.exit_json(changed=self.changed, revision=revision,
                              diff={"before": before, "after": after}, changes=self.results)

    def overlaid(self, before: Json, *names: str) -> Json:
        """What the options with those names make of it."""
        given = self.module.params
        return {} if given["state"] == "absent" else \
            {**before, **{name: given[name] for name in names if given[name] is not None}}
