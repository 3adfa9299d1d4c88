#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""
The installed targetcli, with a /lunguard tree. The tree runs the lunguard command, so it asks
the same questions and gives the same answers.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, Iterable, cast

from configshell_fb import ExecutionError
from targetcli import UIRoot
from targetcli.ui_backstore import UIBackstore
from targetcli.ui_node import UINode

Row = dict[str, Any]
Summary = tuple[str, bool | None]
BESIDE = Path(sys.argv[0]).resolve().with_name("lunguard")
LUNGUARD = str(BESIDE) if BESIDE.exists() else "lunguard"
LIO = Path("/sys/kernel/config/target")


def run(*words: str) -> None:
    """It has the terminal, for its warnings and its questions."""
    sys.stdout.flush()
    if status := subprocess.run([LUNGUARD, *words]).returncode:
        raise ExecutionError(f"lunguard failed with status {status}")


def report(*words: str) -> Any:
    done = subprocess.run([LUNGUARD, "--json", *words], capture_output=True, text=True)
    if done.returncode:
        raise ExecutionError(done.stderr.partition("\n")[0].removeprefix("lunguard: "))
    return json.loads(done.stdout)


def complete(choices: Iterable[str], text: str) -> list[str]:
    found = sorted(choice for choice in set(choices) if choice.startswith(text))
    return [f"{found[0]} "] if len(found) == 1 else found


def disk_of(row: Row) -> str:
    return f"{row['plugin']}/{row['backstore']}" if row["backstore"] else str(row["naa"])


def terms_of(row: Row) -> str:
    until = time.strftime(" until %FT%TZ", time.gmtime(row["until"])) if "until" in row else ""
    return f"{row['access']}{until}" + (f", group {row['group']}" if "group" in row else "")


def options_of(name: str, words: str) -> list[str]:
    return [f"--{name}={word}" for word in words.split(",") if word]


def host_option(host: str) -> str:
    if host.strip().lower().startswith("accessid."):
        raise ExecutionError("Every user can read a command line, so put the AccessID in a file, "
                             "and give its absolute path")
    return f"--access-id-file={host}" if host.startswith("/") else f"--host={host}"


def lio_ports() -> list[str]:
    """Each whole target, and each of its portal groups."""
    return [f"{path.parts[-3]}/{path.parts[-2]}{tag}" for path in LIO.glob("*/*/tpgt_*")
            for tag in ("", f"/{path.name[5:]}") if path.parts[-3] != "core"]


class Node(UINode):
    """A part of a coordinator, as it was at the last refresh."""

    def __init__(self, name: str, parent: "Node", row: Row) -> None:
        # A path can't be typed with other characters in it.
        name = re.sub(r"[^\w:.-]", "_", name, flags=re.ASCII)
        while any(sibling.name == name for sibling in parent.children):
            name += "_"
        super().__init__(name, parent)
        self.row = row
        self.coordinator = cast("Coordinator", getattr(parent, "coordinator", self))
        self.fill()

    def fill(self) -> None:
        pass

    def refresh(self) -> None:
        self.coordinator.refresh()

    def change(self, verb: str, *options: str, operands: Iterable[str] = ()) -> None:
        self.assert_root()
        try:
            run(*verb.split(), *options, "--", self.coordinator.name, *operands)
        finally:
            self.refresh()

    def complete_with(self, current: str, text: str, **choices: Iterable[str]) -> list[str]:
        return complete(choices.get(current, ()), text)

    def backstores(self) -> list[str]:
        return [disk_of(unit) for unit in self.coordinator.row["units"]]

    def host_names(self) -> list[str]:
        row = self.coordinator.row
        return [*(host["name"] for host in row.get("named_hosts", ())),
                *(host["host"] for host in row["hosts"])]

    def grant(self, whom: str, lun: str, backstore: str | None, write_protect: str | None,
              until: str | None = None) -> None:
        end = [f"--{'for' if re.fullmatch('[0-9]+[a-zA-Z]', until) else 'until'}={until}"
               ] if until else []
        if lun == "all":
            if backstore or write_protect:
                raise ExecutionError("lun=all takes no backstore and no write_protect")
            self.change("grant", whom, "--all", *end)
        elif not backstore:
            raise ExecutionError("Name a backstore, or say lun=all")
        else:
            mode = "ro" if self.ui_eval_param(write_protect, "bool", False) else "rw"
            option = {"any": "--disk", "match": "--match"}.get(
                lun, f"--lun={lun.removeprefix('lun')}")
            self.change("grant", whom, f"{option}={backstore}:{mode}", *end)


class Grantee(Node):
    """An initiator, a named host or a group."""

    def option(self) -> str:
        raise NotImplementedError

    def ui_command_create(self, lun: str, backstore: str, write_protect: str | None = None,
                          until: str | None = None) -> None:
        """
        Gives it a backstore at that LUN, read-only if write_protect is true. With lun=any,
        lunguard picks the LUN. With lun=match, the backstore is a pattern, and makes a rule.
        until is when that ends: a time, or a length of time such as 2h.
        """
        self.grant(self.option(), lun, backstore, write_protect, until)

    def ui_complete_create(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, backstore=self.backstores(),
                                  write_protect=("true", "false"))

    def ui_command_delete(self, lun: str) -> None:
        """Takes the disk at that LUN away; or the disk or the rule that ls lists by that name."""
        row: Row = next((child.row for child in self.children if child.name == lun), {})
        self.change("revoke", self.option(),
                    f"--match={row['match']}:rw" if "match" in row else
                    f"--disk={row['naa']}" if row else f"--lun={lun.removeprefix('lun')}")

    def ui_complete_delete(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, lun=(
            child.name if "-" in child.name else child.name.removeprefix("lun")
            for child in self.children))

    def ui_command_suspend(self) -> None:
        """Keeps it from every disk, whatever it is granted."""
        self.change("suspend", self.option())

    def ui_command_resume(self) -> None:
        """Ends that."""
        self.change("resume", self.option())

    def ui_command_history(self) -> None:
        """Shows who has changed its grants, when and why."""
        run("history", self.option(), "--", self.coordinator.name)

    def suspension(self, initiators: list[str]) -> str:
        count = sum(row["host"] in initiators for row in self.coordinator.row.get("suspended", ()))
        return "" if not count else ", SUSPENDED" if count == len(initiators) else \
            ", PARTLY SUSPENDED"

    def lun_name(self, mapping: Row) -> str:
        """Each target has its own LUN 0."""
        disk = mapping["backstore"] or mapping["naa"]
        return f"lun{mapping['lun']}" + (f"-{disk}" if self.coordinator.row["many_targets"] else "")


class Port(Node):
    def summary(self) -> Summary:
        return f"{self.row['port']}, LUNs: {self.row['luns']}", bool(self.row["luns"])


class Ports(Node):
    """The target portal groups that the coordinator guards."""

    def fill(self) -> None:
        for port in self.row["ports"]:
            Port(port["port"], self, port)

    def summary(self) -> Summary:
        return f"Ports: {len(self.children)}", None

    def ui_command_create(self, port: str) -> None:
        """
        Guards a target, written FABRIC/WWN, or one port, FABRIC/WWN/TAG. Its hosts keep only what
        they are granted.
        """
        self.change("set", f"--add-port={port}")

    def ui_complete_create(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, port=lio_ports())

    def ui_command_delete(self, port: str) -> None:
        """Stops guarding a port, which is then as open as LIO has it."""
        named = {child.name: child.row["port"] for child in self.children}
        self.change("set", f"--remove-port={named.get(port, port)}")

    def ui_complete_delete(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, port=(row["port"] for row in self.row["ports"]))


class Mapping(Node):
    """A disk at one of a host's LUNs."""

    def fill(self) -> None:
        self.define_config_group_param("attribute", "write_protect", "bool",
                                       "If true, the host can only read.")

    def summary(self) -> Summary:
        return f"{disk_of(self.row)} ({terms_of(self.row)})", bool(self.row["backstore"])

    def ui_getgroup_attribute(self, name: str) -> bool:
        return bool(self.row["access"] == "ro")

    def ui_setgroup_attribute(self, name: str, value: bool) -> None:
        host, lun, naa = self.parent.row["host"], self.row["lun"], self.row["naa"]
        # A grant from a stale tree would undo a revocation.
        self.refresh()
        now = next((mapping for row in self.coordinator.row["hosts"] for mapping in row["luns"]
                    if (row["host"], mapping["lun"], mapping["naa"]) == (host, lun, naa)), None)
        if not now:
            raise ExecutionError("That LUN has been revoked or changed meanwhile")
        self.grant(host_option(host), str(lun), naa, str(value),
                   f"@{now['until']}" if "until" in now else None)
        self.row["access"] = "ro" if value else "rw"


class Rule(Node):
    """A pattern for the names of backstores, each of which the host gets at its default LUN."""

    def summary(self) -> Summary:
        return f"{self.row['match']} ({terms_of(self.row)})", None


class Host(Grantee):
    """An initiator, or an AccessID, and its LUNs."""

    def option(self) -> str:
        return f"--host={self.row['host']}"

    def fill(self) -> None:
        for mapping in self.row["luns"]:
            Mapping(self.lun_name(mapping), self, mapping)
        for number, rule in enumerate(self.row.get("rules", ())):
            Rule(f"rule{number}", self, rule)

    def summary(self) -> Summary:
        name, state = self.row["host"], self.coordinator.row
        here = (any(name in (row["initiator"], row["initiator"].partition(",")[0])
                    for row in state.get("sessions", ()))
                or any(row["access_id"] == name and row["port"] for row in state["initiators"]))
        luns = "all" if self.row["all"] else len(self.row["luns"] + self.row.get("matches", []))
        return f"Mapped LUNs: {luns}{', logged in' if here else ''}{self.suspension([name])}", None

    def ui_command_explain(self, lun: str) -> None:
        """Says why a READ or a WRITE at that LUN is allowed or refused."""
        run("explain", "--", self.coordinator.name, self.row["host"], lun)

    def ui_command_release(self) -> None:
        """Opens the LUNs that were closed as moved, once the host has let go of the old disks."""
        self.change("release", f"--host={self.row['host']}")


class NamedHost(Grantee):
    """A machine. What is done to it is done to all its initiators."""

    def option(self) -> str:
        return f"--host={self.row['name']}"

    def summary(self) -> Summary:
        row = self.row
        return (f"Initiators: {' '.join(row['initiators']) or 'none'}"
                + "".join(f", group {group}" for group in row["groups"])
                + self.suspension(row["initiators"])), None

    def ui_command_add(self, initiator: str) -> None:
        """Gives the host a further initiator, which gets its disks."""
        self.change("host add", f"--initiator={initiator}", operands=[self.row["name"]])

    def ui_command_remove(self, initiator: str) -> None:
        """Takes an initiator out of the host. It loses its grants and its login rules."""
        self.change("host remove", f"--initiator={initiator}", operands=[self.row["name"]])

    def ui_command_replace(self, old: str, new: str) -> None:
        """Puts one initiator in another's place, as for a new adapter."""
        self.change("host replace", f"--initiator={old}", f"--with={new}",
                    operands=[self.row["name"]])

    def ui_command_rename(self, name: str) -> None:
        """Calls the host otherwise."""
        self.change("host rename", operands=[self.row["name"], name])

    def ui_command_info(self) -> None:
        """Shows its disks and its sessions."""
        run("show", self.option(), "--", self.coordinator.name)


class Share(Node):
    """What all the hosts of a group have."""

    def summary(self) -> Summary:
        return f"{disk_of(self.row) if self.row['naa'] else self.row['grant']} " \
            f"({terms_of(self.row)})", None


class Group(Grantee):
    """Hosts that have the same disks at the same LUNs."""

    def option(self) -> str:
        return f"--group={self.row['name']}"

    def fill(self) -> None:
        for grant in self.row["grants"]:
            kind, _, pattern = grant["grant"].partition("=")
            Share(self.lun_name(grant) if grant["naa"] else "rule" if pattern else kind, self,
                  grant | ({"match": pattern} if pattern else {}))

    def summary(self) -> Summary:
        return f"Hosts: {' '.join(self.row['hosts']) or 'none'}", None

    def ui_command_add(self, hosts: str) -> None:
        """Adds hosts, which get the group's disks. Put commas between several."""
        self.change("group add", *options_of("host", hosts), operands=[self.row["name"]])

    def ui_command_remove(self, host: str) -> None:
        """Takes a host out. It loses the group's disks, and keeps its own."""
        self.change("group remove", f"--host={host}", operands=[self.row["name"]])

    def ui_complete_add(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, hosts=self.host_names(), host=self.row["hosts"])

    ui_complete_remove = ui_complete_add

    def ui_command_rename(self, name: str) -> None:
        """Calls the group otherwise."""
        self.change("group rename", operands=[self.row["name"], name])


class Groups(Node):
    """Hosts that share disks."""

    def fill(self) -> None:
        for group in self.row.get("groups", ()):
            Group(group["name"], self, group)

    def summary(self) -> Summary:
        return f"Groups: {len(self.children)}", None

    def ui_command_create(self, name: str, hosts: str = "") -> None:
        """Makes a group. Put commas between its hosts."""
        self.change("group add", *options_of("host", hosts), operands=[name])

    def ui_command_delete(self, name: str) -> None:
        """Removes a group. Its hosts lose its disks."""
        self.change("group remove", operands=[name])

    def ui_complete_delete(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, name=(child.name for child in self.children))


class Hosts(Node):
    """Who has which disks."""

    def fill(self) -> None:
        for host in self.row["hosts"]:
            Host(host["host"], self, host)
        initiators = {host["host"] for host in self.row["hosts"]}
        for host in self.row.get("named_hosts", ()):
            if host["name"] not in initiators | set(host["initiators"]):
                NamedHost(host["name"], self, host)

    def summary(self) -> Summary:
        return f"Hosts: {len(self.children)}", None

    def ui_command_create(self, host: str, lun: str, backstore: str | None = None,
                          write_protect: str | None = None, until: str | None = None) -> None:
        """
        Gives a host a backstore at that LUN; or, with lun=all, every disk at its own LUN.
        The first grant enables access controls, and other hosts then lose their disks.
        For an AccessID, give the absolute path of its file as the host.
        """
        self.grant(host_option(host), lun, backstore, write_protect, until)

    def ui_complete_create(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(
            current, text, backstore=self.backstores(), write_protect=("true", "false"),
            host=(row["initiator"].partition(",")[0] for row in self.row.get("sessions", ())))

    def ui_command_delete(self, host: str) -> None:
        """Takes all of a host's disks away. A named host is removed altogether."""
        child = next((child for child in self.children if child.name == host), None)
        if isinstance(child, NamedHost):
            self.change("host remove", operands=[child.row["name"]])
        else:
            self.change("revoke", host_option(child.row["host"] if child else host))

    def ui_complete_delete(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, host=self.host_names())

    def ui_command_name(self, name: str, initiators: str, comment: str = "") -> None:
        """Makes a named host of some initiators. Put commas between them."""
        self.change("host add", *options_of("initiator", initiators),
                    *[f"--comment={comment}"] * bool(comment), operands=[name])

    def ui_command_suspend(self, host: str) -> None:
        """Keeps a host from every disk, whatever it is granted."""
        self.change("suspend", f"--host={host}")

    def ui_command_resume(self, host: str) -> None:
        """Ends that."""
        self.change("resume", f"--host={host}")

    ui_complete_suspend = ui_complete_resume = ui_complete_delete


class LoginRule(Node):
    def summary(self) -> Summary:
        row = self.row
        return ", ".join([f"CHAP: {row['chap'] or 'none'}",
                          *(f"{word} {' '.join(row[word])}" for word in ("from", "via")
                            if row[word]), *["admitted"] * row["admitted"]]), None


class Logins(Node):
    """How hosts prove their names, and where they may log in."""

    def fill(self) -> None:
        for rule in self.row.get("login_rules", ()):
            LoginRule(rule["host"], self, rule)

    def summary(self) -> Summary:
        return f"Hosts with rules: {len(self.children)}", None

    def ui_command_create(self, host: str, chap_file: str, keep_old: str | None = None) -> None:
        """
        Gives a host the CHAP name and secret in a file from "lunguard chap new". With keep_old,
        it can also log in as before, until this is repeated without.
        """
        self.change("chap set", f"--host={host}", f"--chap-file={chap_file}",
                    *["--keep-old"] * self.ui_eval_param(keep_old, "bool", False))

    def ui_command_delete(self, host: str) -> None:
        """Forgets a host's CHAP secret."""
        self.change("chap clear", f"--host={host}")

    def ui_command_restrict(self, host: str, networks: str = "", ports: str = "") -> None:
        """Sets where a host may log in from, and at which ports. Put commas between several."""
        self.change("restrict", f"--host={host}", *options_of("from", networks),
                    *options_of("via", ports))

    def ui_command_admit(self, host: str, remove: str | None = None) -> None:
        """Lets a host log in with no grant, to enroll, use a token or manage."""
        self.change("admit", f"--host={host}",
                    *["--remove"] * self.ui_eval_param(remove, "bool", False))

    def ui_command_logout(self, host: str) -> None:
        """Ends a host's iSCSI sessions."""
        self.change("logout", f"--host={host}")

    def ui_command_explain(self, host: str) -> None:
        """Says what a host's login would meet at each port."""
        run("explain", "--", self.coordinator.name, host)

    def ui_complete_create(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, host=(
            row["host"] for row in self.row["hosts"] + self.row.get("login_rules", [])))

    ui_complete_delete = ui_complete_restrict = ui_complete_admit = ui_complete_create
    ui_complete_logout = ui_complete_explain = ui_complete_create


class Protection(Node):
    """A disk under CbCS."""

    def fill(self) -> None:
        self.define_config_group_param("attribute", "method", "string", "capkey or nosec.")

    def summary(self) -> Summary:
        row = self.row
        return (f"{row['method']}, tag {row['tag']}, master key: {row['keys']}",
                row["keys"] != "none" and row["exposure"] == "guarded")

    def ui_getgroup_attribute(self, name: str) -> str:
        return str(self.row["method"])

    def ui_setgroup_attribute(self, name: str, value: str) -> None:
        self.change("cbcs enable", f"--method={value}", operands=[self.row["naa"]])
        self.row["method"] = value

    def ui_command_revoke(self) -> None:
        """Ends all of the disk's credentials."""
        self.change("cbcs revoke", operands=[self.row["naa"]])

    def ui_command_info(self) -> None:
        """Shows its keys, and the credentials that are attached."""
        run("cbcs", "status", "--", self.coordinator.name, self.row["naa"])


class Protections(Node):
    """The disks that obey only commands with a credential."""

    def fill(self) -> None:
        for unit in self.row["cbcs"][1:]:
            Protection(unit["backstore"] or unit["naa"], self, unit)

    def summary(self) -> Summary:
        return f"Protected disks: {len(self.children)}", None

    def ui_command_create(self, backstore: str, master_key_file: str | None = None) -> None:
        """Puts a backstore under CbCS, with a master key of its own or the coordinator's."""
        key = [f"--master-key-file={master_key_file}"] if master_key_file else []
        self.change("cbcs enable", *key, operands=[backstore])

    def ui_complete_create(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, backstore=self.backstores())

    def ui_command_delete(self, backstore: str) -> None:
        """Takes a backstore out of CbCS, and forgets its keys."""
        self.change("cbcs disable", operands=[backstore])

    def ui_complete_delete(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, backstore=map(disk_of, self.row["cbcs"][1:]))


class Portion(Node):
    def summary(self) -> Summary:
        return f"Events: {self.row['events']}", None

    def ui_command_info(self) -> None:
        """Shows its records, newest first."""
        run("log", f"--portion={self.name}", "--", self.coordinator.name)


class Log(Node):
    """The access controls log, and the latest changes and refusals."""

    def fill(self) -> None:
        for portion in report("log", "--", self.coordinator.name)["log"]:
            Portion(portion["portion"], self, portion)

    def summary(self) -> Summary:
        return f"Refused commands: {sum(row['count'] for row in self.row['refusals'])}", None

    def ui_command_info(self) -> None:
        """Shows the latest changes and refusals."""
        run("log", "--events", "--", self.coordinator.name)

    def ui_command_delete(self, portion: str) -> None:
        """Clears invalid-keys or conflicts."""
        self.change("log clear", f"--portion={portion}")

    def ui_complete_delete(self, parameters: Row, text: str, current: str) -> list[str]:
        return self.complete_with(current, text, portion=("invalid-keys", "conflicts"))


class Coordinator(Node):
    """One policy for a set of ports."""

    # For each: what it means, then the command and option that turn it on, and off.
    SWITCHES = {
        "enabled": ("Access controls. Turning them off forgets every grant.", "enable", "disable"),
        "monitor": ("Count what would be refused, and allow it.", "--monitor", "--no-monitor"),
        "inband": ("Allow management with the key.", "--inband", "--no-inband"),
        "allow_override": ("Allow a lost key to be overridden.", "--allow-override",
                           "--no-allow-override"),
        "require_chap": ("Let in only iSCSI hosts that have a secret here.", "--require-chap",
                         "--no-require-chap"),
        "durable": ("Save each change before it takes effect.", "--durable", "--volatile"),
    }
    CHOICES = {"wire_format": "What hosts speak in band: spc4 or 99-245r7.",
               "logins": "Who may log in to a target: any, or only those granted something there."}

    def fill(self) -> None:
        self._children: set[Node] = set()
        for name, (meaning, _, _) in self.SWITCHES.items():
            self.define_config_group_param("attribute", name, "bool", meaning)
        for name, meaning in self.CHOICES.items():
            self.define_config_group_param("attribute", name, "string", meaning)
        for name, kind in (("ports", Ports), ("hosts", Hosts), ("groups", Groups),
                           ("logins", Logins), ("cbcs", Protections), ("log", Log)):
            kind(name, self, self.row)

    def refresh(self) -> None:
        self.row, = report("show", "--", self.name)["coordinators"]
        self.fill()
        self.parent.keep_place()

    def summary(self) -> Summary:
        row = self.row
        if row["monitor"]:
            return "MONITOR MODE: NOTHING IS REFUSED", False
        return (f"{row['status']}, {'durable' if row['durable'] else 'volatile'}",
                row["status"] != "held")

    def ui_getgroup_attribute(self, name: str) -> bool | str:
        if name in self.CHOICES:
            return str(self.row[name])
        return bool(self.row["status"] == "enabled" if name == "enabled" else self.row[name])

    def ui_setgroup_attribute(self, name: str, value: bool | str) -> None:
        word = (f"--{name.replace('_', '-')}={value}" if name in self.CHOICES else
                self.SWITCHES[name][1 if value else 2])
        self.change(*(["set", word] if word.startswith("--") else [word]))

    def ui_command_info(self) -> None:
        """Shows hosts against disks, and who is logged in."""
        run("show", "--", self.name)

    def ui_command_history(self) -> None:
        """Shows who has changed the policy, when and why."""
        run("history", "--", self.name)


class Lunguard(UINode):
    """lunguard's coordinators. They save themselves: saveconfig and clearconfig pass them by."""

    def __init__(self, parent: UIRoot) -> None:
        super().__init__("lunguard", parent)
        self.refresh()

    def refresh(self) -> None:
        self._children: set[Node] = set()
        self.problem = ""
        try:
            for row in report("show")["coordinators"]:
                Coordinator(row["name"], self, row)
        except (ExecutionError, OSError) as error:
            self.problem = str(error)
        self.keep_place()

    def keep_place(self) -> None:
        """The shell's node has been replaced: move it to the new one, or to what is left."""
        path = getattr(self.shell._current_node, "path", "")
        while path.startswith(self.path):
            try:
                self.shell._current_node = self.get_node(path)
                return
            except ValueError:
                path = path.rpartition("/")[0]

    def summary(self) -> Summary:
        return (self.problem, False) if self.problem else (f"Coordinators: {len(self.children)}",
                                                           None)

    def change(self, verb: str, name: str, *options: str, **flags: str | None) -> None:
        self.assert_root()
        given = [f"--{flag}" for flag, value in flags.items()
                 if self.ui_eval_param(value, "bool", False)]
        try:
            run(verb, *options, *given, "--", name)
        finally:
            self.refresh()

    def ui_command_create(self, name: str, port: str, volatile: str | None = None) -> None:
        """
        Makes a coordinator for a target, written FABRIC/WWN. Nothing changes for its hosts
        until the first grant. A volatile one needs no lunguardd, and is gone after a reboot.
        """
        self.change("create", name, f"--port={port}", volatile=volatile)

    def ui_command_adopt(self, name: str, port: str, monitor: str | None = None) -> None:
        """Guards a port, granting each host what LIO gives it now."""
        self.change("adopt", name, f"--port={port}", monitor=monitor)

    def ui_complete_create(self, parameters: Row, text: str, current: str) -> list[str]:
        choices: dict[str, list[str]] = {"name": [], "port": list(lio_ports())}
        return complete(choices.get(current, ["true", "false"]), text)

    ui_complete_adopt = ui_complete_create

    def ui_command_delete(self, name: str) -> None:
        """Removes a coordinator and its stored state. Its ports are then open."""
        self.change("destroy", name)

    def ui_complete_delete(self, parameters: Row, text: str, current: str) -> list[str]:
        return complete((child.name for child in self.children), text)

    def ui_command_doctor(self) -> None:
        """Looks for what leaves disks open, and says what to do."""
        run("doctor")


class Root(UIRoot):
    def refresh(self) -> None:
        super().refresh()
        Lunguard(self)


def users_of(backstore: str) -> list[str]:
    """Those that are granted it, by their names. None if lunguard does not know the disk."""
    try:
        coordinators = report("show", f"--disk={backstore}")["coordinators"]
    except (ExecutionError, OSError):
        return []
    return sorted({host.get("name", host["host"]) for row in coordinators for host in row["hosts"]})


DELETE_BACKSTORE = UIBackstore.ui_command_delete


def delete_backstore(self: UIBackstore, name: str, save: str | None = None) -> None:
    if users := users_of(f"/backstores/{self.name}/{name}"):
        self.shell.log.warning(f"{name} is granted to {', '.join(users)}. A backstore that is made "
                               "anew under that name is another disk to them.")
        if sys.stdin.isatty() and input("Delete it? [y/N] ").strip().lower() not in ("y", "yes"):
            raise ExecutionError("Nothing was deleted")
    DELETE_BACKSTORE(self, name, save)


def load_targetcli() -> Any:
    """Later versions have a module where earlier ones have only the script."""
    try:
        return import_module("targetcli.targetcli_shell")
    except ImportError:
        path = shutil.which("targetcli", path="/usr/bin:/usr/local/bin:/usr/sbin")
    if not path:
        sys.exit("lunguard-targetcli: targetcli is not installed")
    module = ModuleType("targetcli_shell")
    SourceFileLoader(module.__name__, path).exec_module(module)
    return module


def main() -> None:
    sys.dont_write_bytecode = True
    targetcli = load_targetcli()
    targetcli.UIRoot = Root
    delete_backstore.__doc__ = DELETE_BACKSTORE.__doc__
    UIBackstore.ui_command_delete = delete_backstore
    os.environ["LUNGUARD_PROGRAM"] = "lunguard-targetcli"
    # targetclid has no /lunguard, so the commands run here whatever auto_use_daemon says.
    targetcli.switch_to_daemon = lambda shell, interactive: None
    targetcli.main()


if __name__ == "__main__":
    main()
