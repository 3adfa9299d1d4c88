"""What the sites share: the coordinators, the tally, and a check that nothing is held up."""

import errno
import itertools
import threading
import traceback
from collections import Counter
from typing import Callable

from .. import lio
from ..system import write

PREFIX = "iqn.2026-01.org.example:"
# Guards each roaming port that no site names.
FARM = "farm"
ASIDE, ASIDE_PORT = "aside", f"iscsi/{PREFIX}aside/1"
# Not a measure of speed: what has not returned by then waits for the stall to end.
PATIENCE_SECONDS = 15
NOT_SAVED = {errno.ENOTCONN, errno.ETIMEDOUT, errno.ETIME, errno.EIO}


class World:
    def __init__(self) -> None:
        self.done: Counter[str] = Counter()
        self.faults: list[str] = []
        self.stopped = False
        self.luns = itertools.count()
        lio.add_disk(ASIDE, 1)
        lio.add_iscsi_port(ASIDE_PORT, 3260)
        self.create(ASIDE, ASIDE_PORT)
        self.create(FARM, f"iscsi/{PREFIX}roaming*/*")

    @staticmethod
    def create(coordinator: str, *ports: str) -> None:
        (lio.LUNGUARD / coordinator).mkdir()
        write(lio.LUNGUARD / coordinator / "control",
              "".join(f"add-port {port};" for port in ports) + "enable")

    def change(self, coordinator: str, statements: str) -> str:
        """Returns "acknowledged", "draining" or "refused"."""
        try:
            write(lio.LUNGUARD / coordinator / "control", statements)
        except OSError as error:
            if error.errno == errno.EINPROGRESS:
                return "draining"
            if error.errno not in NOT_SAVED or "unsaved" in statements:
                raise RuntimeError(f"{coordinator} has refused '{statements}'") from error
            self.done["changes that could not be saved"] += 1
            return "refused"
        return "acknowledged"

    def spawn(self, act: Callable[[], object]) -> threading.Thread:
        def guarded() -> None:
            try:
                act()
            except Exception:
                self.faults.append(traceback.format_exc())

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        return thread

    def probe(self, coordinator: str, stall: str) -> Callable[[], None]:
        """Do what no stall may hold up. Call the result once the stall is over."""
        lun, bystander = next(self.luns) % 200, f"{PREFIX}bystander"
        doing = ["nothing"]

        def go_on() -> None:
            for name in (ASIDE, coordinator):
                doing[0] = f"a fence at {name}"
                self.change(name, f"suspend {bystander}; unsaved")
            for name in lio.coordinators():
                doing[0] = f"a listing of {name}"
                (lio.LUNGUARD / name / "acl").read_bytes()
            doing[0] = "LIO's own command"
            lio.add_lun(ASIDE_PORT, lun, ASIDE)
            lio.remove_lun(ASIDE_PORT, lun)

        def finish() -> None:
            thread.join()
            for name in (ASIDE, coordinator):
                self.change(name, f"resume {bystander}")

        thread = self.spawn(go_on)
        thread.join(PATIENCE_SECONDS)
        if thread.is_alive():
            self.faults.append(f"{doing[0]} has waited for {stall}")
        return finish
