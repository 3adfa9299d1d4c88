"""A target whose disks are the same after each restart, and the states that releases stored."""

from lab import PORT
from rig.image import TESTING

NOT_SAVED = "04/44/00"
FIXTURES = TESTING / "fixtures"
SERIALS = {"a": "aaaa", "b": "bbbb", "c": "cccc"}


def state_of_format(number):
    return (FIXTURES / f"format-{number}.state").read_bytes()


def add_target(lab):
    lab.lio.add_iscsi_port(PORT, 3260)
    for lun, (name, serial) in enumerate(SERIALS.items()):
        lab.lio.add_disk(name, serial=serial)
        lab.lio.add_lun(PORT, lun, name)


def restart(lab, *options):
    lab.stop_everything()
    helper = lab.start_helper(*options)
    add_target(lab)
    return helper
