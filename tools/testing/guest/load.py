"""load TARGET HOST: log in, send a mix of commands, drop the connection, and start again."""

import itertools
import sys
import time

from .iscsi import Session

WRITE = bytes.fromhex("2a 00 00000008 00 0008 00")
OTHERS = [("12 00 00 0060 00", 96), ("a0 0000000000 00001000 0000", 4096),
          ("86 00 0000000000000000 00000100 0000", 256), ("1a 00 3f 00 ff 00", 255)]


def main(target: str, host: str) -> None:
    said = set()
    for isid in itertools.cycle(range(1, 4)):
        try:
            session = Session(host, target, isid=isid)
            for lun, (cdb, length) in itertools.product((7, 8, 7, 8), OTHERS):
                outcome, _ = session.command(lun, WRITE, bytes(4096))
                session.command(lun, bytes.fromhex(cdb), length=length)
                if outcome not in said:
                    said.add(outcome)
                    print("wrote" if outcome == "good" else outcome, flush=True)
            session.start(7, WRITE, bytes(4096), hold_back=True)
        except (OSError, ValueError):
            time.sleep(0.1)
        while Session.open_sessions:
            Session.open_sessions.pop().close()


if __name__ == "__main__":
    main(*sys.argv[1:])
