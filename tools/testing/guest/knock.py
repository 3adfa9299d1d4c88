"""knock TARGET HOST [ADDRESS]: keep logging in and reading LUN 0, and print each new outcome."""

import sys
import time

from .iscsi import Session, close_all

READ = bytes.fromhex("28 00 00000000 00 0001 00")


def main(target: str, host: str, address: str = "") -> None:
    if address:
        Session.address, Session.timeout = address, 5
    last = ""
    while True:
        try:
            session = Session(host, target)
            outcomes = [outcome for outcome, _ in session.repeat(3, 0, READ, length=512)]
            outcome = "READ" if "good" in outcomes else outcomes[-1]
        except (OSError, ValueError):
            outcome = "closed"
        close_all()
        if outcome != last:
            print(last := outcome, flush=True)
        time.sleep(1 if address else 0.05)


if __name__ == "__main__":
    main(*sys.argv[1:])
