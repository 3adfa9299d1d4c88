#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A fence agent that suspends a node's hosts at a lunguard coordinator."""

import atexit
import json
import logging
import subprocess
import sys
from typing import Any

sys.path.append("/usr/share/fence")
try:
    import fencing
except ImportError:
    sys.exit("fence_lunguard needs the library of the fence-agents package.")

LUNGUARD = "@SBINDIR@/lunguard"
UNREACHABLE = 6
Options = dict[str, Any]

# Each with the word for its value. The last three are passed on to lunguard.
OWN_OPTIONS = {
    "coordinator": ("name", "The coordinator on this machine, if there are several"),
    "devices": ("list", "Device nodes or iscsi:// URLs of the target, to try in turn"),
    "key_file": ("file", "The management key, for devices"),
    "initiator": ("name", "The iSCSI name to log in with, if not this node's"),
    "chap_file": ("file", "The CHAP user and password to log in with"),
}
DOCS = {
    "shortdesc": "Fence agent for disks that lunguard guards",
    "longdesc": "fence_lunguard keeps a node from the disks of a lunguard coordinator, by "
                "suspending its hosts there. The plug is the node's iSCSI name, or its WWPNs with "
                "commas between them. Without devices, the coordinator is on this machine.",
    "vendorurl": "man:fence_lunguard(8)",
}


def lunguard(options: Options, verb: str, *words: str) -> str:
    in_band = [f"{name}={options[name]}" for name in ("--key-file", "--initiator", "--chap-file")
               if name in options]
    targets = ([[device, *in_band] for device in options["--devices"].replace(",", " ").split()]
               if "--devices" in options else [options.get("--coordinator", "").split()])
    for target in targets:
        done = subprocess.run([LUNGUARD, verb, *words, *target], capture_output=True, text=True,
                              stdin=subprocess.DEVNULL, check=False)
        if done.stderr:
            logging.warning("%s", done.stderr.rstrip())
        if not done.returncode:
            return done.stdout
        # Any other answer is the coordinator's, and would be the same on the next path.
        if done.returncode not in (UNREACHABLE, 3):
            break
    sys.exit(fencing.EC_GENERIC_ERROR)


def suspended(options: Options, *words: str) -> dict[str, str]:
    rows = json.loads(lunguard(options, "suspended", "--json", *words))["suspended"]
    return {row["host"]: row["state"] for row in rows}


def hosts_of(options: Options) -> list[str]:
    hosts: list[str] = options["--plug"].replace(",", " ").split()
    if not hosts:
        fencing.fail_usage("Failed: the plug names no host")
    return hosts


def get_status(_: None, options: Options) -> str:
    """A node of which some hosts are suspended, or that still writes, is never what is wanted."""
    states = {state for host in hosts_of(options)
              for state in suspended(options, f"--host={host}").values()}
    if options["--action"] == "on":
        return "on" if states == {"active"} else "off"
    return "off" if states == {"suspended"} else "on"


def set_status(_: None, options: Options) -> None:
    for host in hosts_of(options):
        lunguard(options, "resume" if options["--action"] == "on" else "suspend", f"--host={host}",
                 "--yes")


def policy(options: Options) -> dict[str, Any]:
    shown: dict[str, Any]
    shown, = json.loads(lunguard(options, "show", "--json"))["coordinators"]
    return shown


def grantees(shown: dict[str, Any]) -> set[str]:
    return {row["host"].partition(",")[0] for row in shown["hosts"]}


def check_plug(options: Options) -> None:
    """Any name can be suspended, so a mistake in one has to show before the node is fenced."""
    shown = policy(options)
    granted = grantees(shown)
    # Then a host needs no grant in its own name.
    if shown["status"] != "enabled" or shown["tokens"] or \
            any(name.startswith("accessid") for name in granted):
        return
    for host in hosts_of(options):
        name, = suspended(options, f"--host={host}")
        if name not in granted:
            fencing.fail_usage(f"Failed: {name} is granted nothing; check the plug")


def list_hosts(_: None, options: Options) -> dict[str, tuple[str, str]]:
    states = suspended(options)
    if options["--original-action"] != "monitor":
        states = {host: "active" for host in sorted(grantees(policy(options)))
                  if not host.startswith("accessid")} | states
    # A node that is suspended itself can't read the policy.
    elif "--plug" in options and not states:
        check_plug(options)
    return {host: ("", "OFF" if state == "suspended" else "ON") for host, state in states.items()}


def main() -> int:
    atexit.register(fencing.atexit_handler)
    for name, (value, text) in OWN_OPTIONS.items():
        option = name.replace("_", "-")
        fencing.all_opt[name] = {"getopt": ":", "longopt": option, "required": "0", "order": 1,
                                 "help": f"{f'--{option}=[{value}]':31}{text}", "shortdesc": text}
    accepted = ["no_login", "no_password", "port", "fabric_fencing", *OWN_OPTIONS]
    options = fencing.check_input(accepted, fencing.process_input(accepted))
    fencing.show_docs(options, DOCS)
    if "--devices" in options and ("--coordinator" in options or "--key-file" not in options):
        fencing.fail_usage("Failed: devices need a key file, and no coordinator")
    fencing.run_delay(options)
    # The hosts of a node are judged together.
    options["--plug-separator"] = "\0"
    return int(fencing.fence_action(None, options, set_status, get_status, list_hosts) or 0)


if __name__ == "__main__":
    sys.exit(main())
