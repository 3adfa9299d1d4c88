#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A fence agent that suspends a node's hosts at a lunguard coordinator."""

import atexit
import json
import logging
import os
import secrets
import subprocess
import sys
import time
from tempfile import TemporaryFile
from typing import Any

sys.path.append("/usr/share/fence")
try:
    import fencing
except ImportError:
    sys.exit("fence_lunguard needs the library of the fence-agents package.")

LUNGUARD = "@SBINDIR@/lunguard"
NOT_FOUND, UNREACHABLE = 3, 6
MAX_ISID = 0xFFFFFF
HEAD_START_SECONDS = 1
IN_BAND = ("--key-file", "--initiator", "--chap-file")
# Among the options: the device that has answered last.
ANSWERED = "answered"
Options = dict[str, Any]

# Each with the word for its value. The last three are passed on to lunguard.
OWN_OPTIONS = {
    "coordinator": ("name", "The coordinator on this machine, if there are several"),
    "devices": ("list", "Device nodes or iscsi:// URLs of the target; the first to answer is used"),
    "key_file": ("file", "The management key, for devices"),
    "initiator": ("name", "The iSCSI name to log in with, if not this node's"),
    "chap_file": ("file", "The CHAP user and password to log in with"),
}
DOCS = {
    "shortdesc": "Fence agent for disks that lunguard guards",
    "longdesc": "fence_lunguard keeps a node from the disks of a lunguard coordinator, by "
                "suspending its hosts there. The plug is the name that the node has as a host "
                "there; or its iSCSI name, or its WWPNs with commas between them. Without "
                "devices, the coordinator is on this machine.",
    "vendorurl": "man:fence_lunguard(8)",
}


class Run:
    """One call of lunguard, for one device or for this machine's coordinator."""

    def __init__(self, options: Options, device: str | None, words: tuple[str, ...]) -> None:
        self.device = device
        target = options.get("--coordinator", "").split()
        if device:
            # A login ends any session with the same name and ISID, such as another fence device's.
            target = [device, f"--isid={1 + secrets.randbelow(MAX_ISID)}",
                      *(f"{name}={options[name]}" for name in IN_BAND if name in options)]
        self.out, self.err = TemporaryFile("w+"), TemporaryFile("w+")
        self.process = subprocess.Popen([LUNGUARD, *words, *target], stdin=subprocess.DEVNULL,
                                        stdout=self.out, stderr=self.err)

    def is_answered(self) -> bool:
        """Any answer but these is the coordinator's, and would be the same on another path."""
        return self.process.poll() not in (None, UNREACHABLE, NOT_FOUND)

    def log(self) -> None:
        self.err.seek(0)
        if said := self.err.read().rstrip():
            logging.warning("%s", said)

    def result(self) -> str:
        self.log()
        if self.process.returncode:
            sys.exit(fencing.EC_GENERIC_ERROR)
        self.out.seek(0)
        return self.out.read()


def ask_all(options: Options, *words: str) -> Run:
    """Return the first device to answer. Each gets a head start, and then the next joins it."""
    waiting: list[str] = options["--devices"].replace(",", " ").split()
    waiting.sort(key=lambda device: device != options.get(ANSWERED))
    runs: list[Run] = []
    next_start = 0.0
    while True:
        is_idle = all(run.process.poll() is not None for run in runs)
        if first := next(filter(Run.is_answered, runs), None):
            break
        if waiting and (is_idle or time.monotonic() >= next_start):
            runs.append(Run(options, waiting.pop(0), words))
            next_start = time.monotonic() + HEAD_START_SECONDS
        elif is_idle:
            for run in runs:
                run.log()
            sys.exit(fencing.EC_GENERIC_ERROR)
        time.sleep(0.02)
    for run in runs:
        run.process.kill()
    options[ANSWERED] = first.device
    return first


def lunguard(options: Options, *words: str, changes: bool = False) -> str:
    if "--devices" in options and not changes:
        return ask_all(options, *words).result()
    # A change may take its time to drain, so it goes to one device, which has just answered.
    if "--devices" in options and ANSWERED not in options:
        ask_all(options, "suspended")
    run = Run(options, options.get(ANSWERED), words)
    run.process.wait()
    if run.device and not run.is_answered():
        run.log()
        run = Run(options, ask_all(options, "suspended").device, words)
        run.process.wait()
    return run.result()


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
                 "--yes", changes=True)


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
        names = suspended(options, f"--host={host}")
        if not granted & set(names):
            fencing.fail_usage(f"Failed: {' or '.join(names)} is granted nothing; check the plug")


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
    os.environ["LUNGUARD_PROGRAM"] = "fence_lunguard"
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
