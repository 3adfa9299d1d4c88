"""Runs the installed collection's modules as Ansible does, but imports them only once."""

import importlib
import json
import os
import sys
import tempfile
import traceback
from typing import Any, TextIO, cast

sys.path.append("/usr/share/ansible/collections")
basic: Any = importlib.import_module("ansible.module_utils.basic")


def unwrap_warning(value: dict[str, Any]) -> Any:
    """Since ansible-core 2.19 it travels as an object."""
    return value["event"]["msg"] if value.get("__ansible_type") == "WarningSummary" else value


def run(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    module = importlib.import_module(f"ansible_collections.lunguard.target.plugins.modules.{name}")
    with tempfile.TemporaryFile("w+") as sys_out:
        if not (child := os.fork()):
            sys.stdout = sys.stderr = cast(TextIO, sys_out)
            basic._ANSIBLE_ARGS = json.dumps({"ANSIBLE_MODULE_ARGS": arguments}).encode()
            basic._ANSIBLE_PROFILE = "legacy"  # since ansible-core 2.19
            try:
                module.main()
            except Exception:
                traceback.print_exc()
            finally:
                sys_out.flush()
                os._exit(0)
        os.waitpid(child, 0)
        sys_out.seek(0)
        text = sys_out.read()
    if not text.lstrip().startswith("{"):
        raise RuntimeError(text)
    result: dict[str, Any] = json.loads(text, object_hook=unwrap_warning)
    return result
