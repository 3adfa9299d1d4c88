"""udevd and multipathd, as a host runs them."""

import os
from pathlib import Path

from .system import Background, check, run, wait_for, write

MODULES = ("scsi_dh_alua", "dm_multipath", "dm_service_time")


def start(configuration: str = "") -> None:
    check("modprobe", "-a", *MODULES)
    write("/etc/multipath.conf", "defaults {\n polling_interval 1\n max_polling_interval 1\n"
          f" find_multipaths no\n}}\n{configuration}")
    Background(["env", "SYSTEMD_IGNORE_CHROOT=1", "/lib/systemd/systemd-udevd"])
    wait_for("udevd", lambda: os.path.exists("/run/udev/control"))
    Background(["multipathd", "-d", "-s"])
    wait_for("multipathd", lambda: b"idle" in run(["multipathd", "show", "daemon"])[1])


def paths() -> dict[str, str]:
    """The state of each path that is in a map, as the device mapper has it."""
    shown = run(["multipathd", "show", "paths", "raw", "format", "%d %t"])[1].decode()
    rows = (line.split() for line in shown.splitlines())
    return {f"/dev/{row[0]}": row[1] for row in rows if row[1:] in (["active"], ["failed"])}


def wait_for_states(*states: str) -> None:
    wait_for(f"paths that are {states}", lambda: sorted(paths().values()) == sorted(states))


def wait_for_map(wwid: str, count: int) -> str:
    wait_for(f"{count} paths", lambda: len(paths()) == count)
    return wait_for(wwid, lambda: os.path.exists(f"/dev/mapper/{wwid}") and f"/dev/mapper/{wwid}"
                    or "")


def remove_maps() -> None:
    """After the daemons have been stopped."""
    for path in Path("/sys/block").glob("dm-*/dm/uuid"):
        if path.read_text().startswith("mpath-"):
            name = path.with_name("name").read_text().strip()
            run(["dmsetup", "message", name, "0", "fail_if_no_path"])
            check("dmsetup", "remove", "--noudevsync", "--retry", name)


def forget() -> None:
    """After the sessions have ended, so that later tests have a host without all this."""
    if not os.path.exists("/run/udev/control"):
        return
    check("rm", "-rf", "/run/udev", "/run/multipath", "/run/multipathd.pid", "/etc/multipath",
          "/dev/disk", *map(str, Path("/dev/mapper").glob("3*")))
    run(["rmmod", "scsi_dh_alua"])
