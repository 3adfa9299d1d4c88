"""Runs the calls that rig.machine sends over a virtio serial port."""

import glob
import importlib
import os
import pickle
import time
import traceback
from typing import Any

PLAIN = (type(None), int, float, str, bytes, list, tuple, dict, set)


def open_port() -> int:
    while not (ports := glob.glob("/dev/vport*p1")):
        time.sleep(0.05)
    return os.open(ports[0], os.O_RDWR | os.O_CLOEXEC)


def perform(objects: list[Any], handle: str | int, name: str, args: tuple[Any, ...],
            kwargs: dict[str, Any]) -> tuple[str, Any]:
    try:
        target = importlib.import_module(handle) if isinstance(handle, str) else objects[handle]
        value = getattr(target, name)(*args, **kwargs)
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        error.add_note(f"in the guest, at {where.filename}:{where.lineno}")
        return "raised", error
    if isinstance(value, PLAIN):
        return "value", value
    objects.append(value)
    return "object", len(objects) - 1


def main() -> None:
    # Process 1 has to collect orphans, which a process that waits for its own children can't.
    if os.getpid() == 1 and (child := os.fork()):
        while os.wait()[0] != child:
            pass
        return

    port = open_port()
    objects: list[Any] = []
    with open(port, "rb", closefd=False) as calls, open(port, "wb", closefd=False) as replies:
        reply: tuple[str, Any] = ("value", None)
        while True:
            replies.write(pickle.dumps(reply))
            replies.flush()
            reply = perform(objects, *pickle.load(calls))


if __name__ == "__main__":
    main()
