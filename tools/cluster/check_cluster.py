#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""For lunguard doctor: prints as JSON what is wrong with the order and placement of resources."""

import json
import re
import subprocess
from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Iterator
from xml.etree.ElementTree import Element, ParseError, fromstring

CONFIGFS = Path("/sys/kernel/config/lunguard")
MOUNTS = Path("/run/lunguard")
COORDINATOR, MANAGER = "lunguard:coordinator", "lunguard:manager"
GROUP_THEM = "put them in one group in that order, or add a mandatory order and colocation"
# The state, the finding and the remedy.
Finding = tuple[str, str, str]


@dataclass
class Resource:
    name: str
    agent: str
    parameters: dict[str, str]


def is_mandatory(constraint: Element) -> bool:
    return (constraint.get("kind", "Mandatory") == "Mandatory"
            and constraint.get("score", "INFINITY").lstrip("+") == "INFINITY")


def is_true(text: str) -> bool:
    return text.lower() in ("true", "yes", "on", "y", "1")


def reaches(edges: dict[str, set[str]], start: str, goal: str) -> bool:
    seen, waiting = set(), [start]
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            waiting += edges[name]
    return goal in seen


class Cluster:
    def __init__(self, cib: Element) -> None:
        self.resources = [
            Resource(row.get("id", ""), f"{row.get('provider')}:{row.get('type')}",
                     {pair.get("name", ""): pair.get("value", "")
                      for pair in row.iterfind("instance_attributes/nvpair")})
            for row in cib.iterfind("configuration/resources//primitive")]
        self.members = {row.get("id", ""): [one.get("id", "") for one in row.iter("primitive")]
                        for row in cib.iterfind("configuration/resources//*")}
        self.properties = {pair.get("name", ""): pair.get("value", "")
                           for pair in cib.iterfind("configuration/crm_config//nvpair")}
        self.later: dict[str, set[str]] = defaultdict(set)
        self.beside: dict[str, set[str]] = defaultdict(set)
        for group in cib.iterfind("configuration/resources//group"):
            meta = {pair.get("name"): pair.get("value", "")
                    for pair in group.iterfind("meta_attributes/nvpair")}
            steps = [[name] for name in self.members[group.get("id", "")]]
            if is_true(meta.get("ordered", "true")):
                self.link(self.later, steps)
            if is_true(meta.get("collocated", "true")):
                self.colocate(steps)
        for order in filter(is_mandatory, cib.iterfind("configuration/constraints/rsc_order")):
            if order.get("first-action", "start") != "stop":
                self.link(self.later, self.steps(order, "first", "then"))
        for rule in filter(is_mandatory, cib.iterfind("configuration/constraints/rsc_colocation")):
            self.colocate(self.steps(rule, "rsc", "with-rsc"))

    def steps(self, constraint: Element, *attributes: str) -> list[list[str]]:
        """The resources that each step of a constraint has, be it of two or of sets."""
        names = [[constraint.get(name, "")] for name in attributes if constraint.get(name)]
        for members in constraint.iterfind("resource_set"):
            listed = [row.get("id", "") for row in members.iterfind("resource_ref")]
            names += [[name] for name in listed] if is_true(members.get("sequential", "true")) \
                else [listed]
        return [[member for name in step for member in self.members.get(name, [])]
                for step in names]

    @staticmethod
    def link(edges: dict[str, set[str]], steps: list[list[str]]) -> None:
        for earlier, later in zip(steps, steps[1:]):
            for one, other in product(earlier, later):
                edges[one].add(other)

    def colocate(self, steps: list[list[str]]) -> None:
        self.link(self.beside, steps)
        self.link(self.beside, steps[::-1])

    def of(self, *agents: str) -> list[Resource]:
        return [resource for resource in self.resources if resource.agent in agents]

    def check_pair(self, first: Resource, then: Resource) -> Iterator[Finding]:
        if not reaches(self.later, first.name, then.name):
            yield "problem", f"{then.name} is not ordered after {first.name}", GROUP_THEM
        if not reaches(self.beside, first.name, then.name):
            yield "problem", f"{then.name} is not colocated with {first.name}", GROUP_THEM

    def check_storage(self, resource: Resource, path: str) -> Iterator[Finding]:
        holders = [holder for holder in self.of("heartbeat:Filesystem")
                   if Path(path).is_relative_to(holder.parameters.get("directory", "-"))]
        if holders:
            yield from self.check_pair(max(holders, key=lambda it: len(it.parameters["directory"])),
                                       resource)
        else:
            yield ("problem", f"no Filesystem resource has {path}, which {resource.name} needs",
                   "keep it on the replicated file system")


def whole(port: str) -> str:
    return (port if port.count("/") > 1 else f"{port}/*").lower().replace("tpgt_", "")


def guards(ports: list[str], target: Resource) -> bool:
    name = f"iscsi/{target.parameters.get('iqn', '')}/1".lower()
    return any(re.fullmatch(".*".join(map(re.escape, whole(port).split("*"))), name)
               for port in ports)


def ports_in_force(directory: Path) -> list[str]:
    """A port that only a pattern matches is not among them."""
    try:
        return re.findall(r"^add-port (\S+)$", (directory / "state").read_text(), re.M)
    except OSError:
        return []


def check_coordinator(cluster: Cluster, resource: Resource) -> Iterator[Finding]:
    name = resource.parameters.get("name", "")
    ports = resource.parameters.get("ports", "").replace(",", " ").split()
    yield from cluster.check_storage(resource, resource.parameters.get("directory", ""))
    for target in cluster.of("heartbeat:iSCSITarget"):
        if guards(ports, target):
            yield from cluster.check_pair(resource, target)
    if (MOUNTS / name).exists():
        shared = cluster.properties.get(f"lunguard-{name}-ports", "").split(",")
        for port in sorted(set(ports_in_force(CONFIGFS / name)) - {*map(whole, ports), *shared}):
            if port.startswith("iscsi/"):
                yield ("problem", f"'{name}' guards {port}, which is open on the other nodes",
                       f"wait for the next monitor of {resource.name}, or add it to its ports")
    elif not (CONFIGFS / name).exists():
        yield ("problem", f"the ports of '{name}' are not closed on this node",
               f"run 'crm_resource --refresh --resource {resource.name}'")
    elif (CONFIGFS / name / "status").read_text() != "standby\n":
        yield ("problem", f"this node has a '{name}' of its own, which may be out of date",
               f"start {resource.name} here, which moves that in or sets it aside")


def check_manager(cluster: Cluster, resource: Resource) -> Iterator[Finding]:
    yield from cluster.check_storage(
        resource, resource.parameters.get("config", "/etc/lunguard/manager.json"))
    if not any(reaches(cluster.beside, address.name, resource.name)
               and reaches(cluster.later, address.name, resource.name)
               for address in cluster.of("heartbeat:IPaddr2", "heartbeat:IPaddr")):
        yield "problem", f"{resource.name} follows no floating address", GROUP_THEM


def check(cluster: Cluster) -> Iterator[Finding]:
    for resource in cluster.of(COORDINATOR):
        yield from check_coordinator(cluster, resource)
    for resource in cluster.of(MANAGER):
        yield from check_manager(cluster, resource)
    clustered = {resource.parameters.get("name") for resource in cluster.of(COORDINATOR)}
    for directory, target in product(sorted(CONFIGFS.glob("*/")),
                                     cluster.of("heartbeat:iSCSITarget")):
        if directory.name not in clustered and guards(ports_in_force(directory), target):
            yield ("problem", f"{target.name} can move, but '{directory.name}' stays on this node",
                   "make it an ocf:lunguard:coordinator resource")


def main() -> None:
    try:
        findings = list(check(Cluster(fromstring(subprocess.run(
            ["cibadmin", "--query"], capture_output=True, check=True, timeout=60).stdout))))
    except (OSError, subprocess.SubprocessError, ParseError):
        findings = [("unknown", "Pacemaker's configuration can't be read", "start Pacemaker")]
    print(json.dumps([dict(zip(("state", "finding", "remedy"), row)) for row in findings]))


if __name__ == "__main__":
    main()
