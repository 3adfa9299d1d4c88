"""Sets LIO up through configfs, which is far quicker under emulation than targetcli."""

import glob
import os
import shutil
import uuid
from pathlib import Path

from .system import check, wait_for, write

CONFIGFS = Path("/sys/kernel/config")
TARGET = CONFIGFS / "target"
LUNGUARD = CONFIGFS / "lunguard"
DISKS = Path("/run/disks")
ESTABLISHED, CLOSE_WAIT = "01", "08"


def load() -> None:
    check("modprobe", "-a", "target_core_file", "target_core_iblock", "iscsi_target_mod",
          "tcm_loop", "iscsi_tcp", "sd_mod", "sg")
    if not TARGET.exists():
        check("mount", "-t", "configfs", "none", str(CONFIGFS))


def backstore(name: str) -> Path:
    return next(path for path in TARGET.glob("core/*_*/*") if path.name == name)


def configure(directory: Path, control: str, serial: str | None) -> None:
    directory.mkdir(parents=True)
    write(directory / "control", control)
    write(directory / "enable", "1")
    if serial != "":
        write(directory / "wwn/vpd_unit_serial", serial or str(uuid.uuid4()))


def add_disk(name: str, mebibytes: int = 4, serial: str | None = None, hba: int = 0) -> None:
    """A fileio backstore whose first block starts with its name."""
    file = disk_file(name)
    if not file.exists():
        write(file, name.encode())
        os.truncate(file, mebibytes << 20)
    configure(TARGET / f"core/fileio_{hba}" / name,
              f"fd_dev_name={file},fd_dev_size={mebibytes << 20}", serial)


def add_ramdisk(name: str, mebibytes: int = 1, serial: str | None = None) -> None:
    configure(TARGET / "core/rd_mcp_0" / name, f"rd_pages={mebibytes * 256}", serial)


def map_device(name: str, table: str) -> str:
    check("modprobe", "-a", "dm_delay", "dm_multipath", "dm_round_robin")
    check("dmsetup", "create", name, "--noudevsync", "--table", table)
    return next(f"/dev/{path.parts[3]}" for path in Path("/sys/block").glob("dm-*/dm/name")
                if path.read_text() == f"{name}\n")


def remove_mapped_devices(prefix: str = "") -> None:
    for path in Path("/sys/block").glob("dm-*/dm/name"):
        if (name := path.read_text().strip()).startswith(prefix):
            check("dmsetup", "remove", "--noudevsync", "--retry", name)
    if not prefix and glob.glob("/sys/block/loop*/loop"):
        check("losetup", "--detach-all")


def attach_loop(name: str, mebibytes: int) -> str:
    if not disk_file(name).exists():
        write(disk_file(name), name.encode())
        os.truncate(disk_file(name), mebibytes << 20)
    check("modprobe", "loop")
    return check("losetup", "--find", "--show", str(disk_file(name))).strip()


def map_stallable(name: str, mebibytes: int, delay_ms: int = 0) -> str:
    node = attach_loop(name, mebibytes)
    target = f"delay {node} 0 0 {node} 0 {delay_ms}" if delay_ms else f"linear {node} 0"
    return map_device(f"stall-{name}", f"0 {mebibytes << 11} {target}")


def add_block(name: str, mebibytes: int = 4, delay_ms: int = 0, serial: str | None = None,
              stalls: bool = False) -> None:
    """An iblock backstore. Each write reaches its file that much late, or after a stall()."""
    node = map_stallable(name, mebibytes) if stalls else attach_loop(name, mebibytes)
    if delay_ms:
        node = map_device(f"slow-{os.path.basename(node)}",
                          f"0 {mebibytes << 11} delay {node} 0 0 {node} 0 {delay_ms}")
    configure(TARGET / "core/iblock_0" / name, f"udev_path={node}", serial)


def mount_stallable(name: str, delay_ms: int = 0) -> str:
    """Returns a private directory in a new file system."""
    node, directory = map_stallable(name, 16, delay_ms), f"/run/home/{name}"
    check("mkfs.ext4", "-q", "-F", node)
    os.mkdir(directory)
    check("mount", node, directory)
    os.mkdir(f"{directory}/files", 0o700)
    return f"{directory}/files"


def stall(name: str) -> None:
    check("dmsetup", "suspend", "--noudevsync", "--nolockfs", f"stall-{name}")


def unstall(name: str = "") -> None:
    """That one, or all."""
    for path in Path("/sys/block").glob("dm-*/dm/name"):
        found = path.read_text().strip()
        if (found == f"stall-{name}" or not name) and \
                path.with_name("suspended").read_text() == "1\n":
            check("dmsetup", "resume", "--noudevsync", found)


def release_writes() -> None:
    """Suspending a delayed device passes on what it holds."""
    for path in Path("/sys/block").glob("dm-*/dm/name"):
        for verb in ("suspend", "resume"):
            check("dmsetup", verb, "--noudevsync", path.read_text().strip())


def add_user(name: str, mebibytes: int = 4) -> None:
    """A tcmu backstore. tcmu-runner's handler for qcow images takes plain files too."""
    write(disk_file(name), name.encode())
    os.truncate(disk_file(name), mebibytes << 20)
    configure(TARGET / "core/user_0" / name,
              f"dev_config=qcow/{disk_file(name)},dev_size={mebibytes << 20}", None)


def add_passthrough(name: str, address: str) -> None:
    """A pscsi backstore for the SCSI device at HOST:CHANNEL:TARGET:LUN."""
    host, channel, target, lun = address.split(":")
    directory = TARGET / f"core/pscsi_{host}" / name
    directory.mkdir(parents=True)
    write(directory / "control", f"scsi_host_id={host},scsi_channel_id={channel},"
                                 f"scsi_target_id={target},scsi_lun_id={lun}")
    device = Path(f"/sys/class/scsi_device/{address}/device")
    node, *_ = *device.glob("block/*"), *device.glob("scsi_generic/*")
    write(directory / "udev_path", f"/dev/{node.name}")
    write(directory / "enable", "1")


def disk_file(name: str) -> Path:
    return DISKS / name.encode().hex()


def disk_path(name: str) -> str:
    return str(disk_file(name))


def backstore_path(name: str) -> str:
    return str(backstore(name))


def read_disk(name: str, block: int = 0, count: int = 1) -> bytes:
    with open(disk_file(name), "rb") as file:
        file.seek(512 * block)
        return file.read(512 * count)


def remove_disk(name: str) -> None:
    backstore(name).rmdir()


def tpg(port: str) -> Path:
    fabric, wwn, tag = port.split("/")
    return TARGET / fabric / wwn / f"tpgt_{tag}"


def port_path(port: str) -> str:
    return str(tpg(port))


def set_port(port: str, settings: dict[str, object]) -> None:
    for name, value in settings.items():
        write(tpg(port) / name, str(value))


def add_iscsi_port(port: str, tcp_port: int, demo_mode: bool = True,
                   enabled: bool = True) -> None:
    (tpg(port) / f"np/127.0.0.1:{tcp_port}").mkdir(parents=True)
    set_port(port, {"attrib/authentication": 0, "attrib/generate_node_acls": int(demo_mode),
                    "attrib/demo_mode_write_protect": 0, **({"enable": 1} if enabled else {})})


def add_loop_port(port: str, initiator: str) -> str:
    """Returns the port's SCSI address without the LUN."""
    tpg(port).mkdir(parents=True)
    set_port(port, {"nexus": initiator})
    return (tpg(port) / "address").read_text().strip()


def add_lun(port: str, lun: int, name: str) -> None:
    directory = tpg(port) / f"lun/lun_{lun}"
    directory.mkdir()
    (directory / "link").symlink_to(backstore(name))


def add_volumes(prefix: str, names: list[str], demo_mode: bool = True) -> None:
    """Each disk as LUN 0 of a target of its own, whose name is the prefix and the disk's."""
    for name in names:
        add_disk(name, 1)
        add_iscsi_port(f"iscsi/{prefix}{name}/1", 3260, demo_mode)
        add_lun(f"iscsi/{prefix}{name}/1", 0, name)


def add_port_group(name: str, port: str, lun: int, group: int, state: int) -> None:
    """An ALUA group of its own, with explicit transitions, for one LUN of a backstore."""
    directory = backstore(name) / f"alua/group{group}"
    directory.mkdir()
    for file, value in (("tg_pt_gp_id", group), ("alua_access_type", 3), ("nonop_delay_msecs", 0),
                        ("alua_access_state", state)):
        write(directory / file, str(value))
    set_port(port, {f"lun/lun_{lun}/alua_tg_pt_gp": directory.name})


def port_group_states(name: str) -> dict[int, int]:
    return {int((path / "tg_pt_gp_id").read_text()): int((path / "alua_access_state").read_text())
            for path in backstore(name).glob("alua/group*")}


def remove_directory(directory: Path) -> None:
    for entry in directory.iterdir():
        if entry.is_symlink():
            entry.unlink()
    directory.rmdir()


def remove_lun(port: str, lun: int) -> None:
    remove_directory(tpg(port) / f"lun/lun_{lun}")


def add_acl(port: str, host: str, luns: dict[int, int], read_only: tuple[int, ...] = ()) -> None:
    """An explicit node ACL. luns has the portal group's LUN for each mapped LUN."""
    acl = tpg(port) / "acls" / host
    acl.mkdir(exist_ok=True)
    for mapped, lun in luns.items():
        (acl / f"lun_{mapped}").mkdir()
        (acl / f"lun_{mapped}/link").symlink_to(tpg(port) / f"lun/lun_{lun}")
        write(acl / f"lun_{mapped}/write_protect", str(int(mapped in read_only)))


def remove_mapped_lun(port: str, host: str, mapped: int) -> None:
    remove_directory(tpg(port) / "acls" / host / f"lun_{mapped}")


def remove_all(*patterns: str) -> None:
    for pattern in patterns:
        for path in glob.glob(f"{TARGET}/{pattern}/"):
            remove_directory(Path(path))


def sessions(target: Path) -> int:
    return int((target / "fabric_statistics/iscsi_instance/sessions").read_text())


def has_connections(tcp_port: int) -> bool:
    """Whether LIO has a socket open at that port, other than the one that listens."""
    rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
    return any(row[1].endswith(f":{tcp_port:04X}") and row[3] in (ESTABLISHED, CLOSE_WAIT)
               for row in rows)


def wait_for_logouts(name: str) -> None:
    """LIO answers a logout first, and ends the session an RCU grace period later."""
    target = TARGET / "iscsi" / name
    ports = {f"{int(portal.name.rpartition(':')[2]):04X}" for portal in target.glob("tpgt_*/np/*")}

    def connections() -> int:
        rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
        return sum(row[2][-4:] in ports and row[3] == ESTABLISHED for row in rows)

    wait_for("LIO to end a session", lambda: sessions(target) <= connections())


def clear_ports(target: str = "*/*[.:x]*") -> None:
    """A WWN has a dot or a colon, or starts with 0x. A fabric's other directories don't."""
    for enable in TARGET.glob(f"{target}/tpgt_*/enable"):
        write(enable, "0")
    # That skips a session that is closing already, and LIO would free the port under it.
    wait_for("LIO to end its sessions", lambda: not any(
        sessions(path) for path in TARGET.glob(target) if path.parent.name == "iscsi"))
    parts = ("/acls/*/lun_*", "/acls/*", "/lun/*", "/np/*", "")
    remove_all(*(f"{target}/tpgt_*{part}" for part in parts), target)


def clear() -> None:
    clear_ports()
    remove_all("core/*_*/*/alua/group*", "core/*_*/*", "core/*_*")
    empty(DISKS)


def empty(directory: str | Path) -> None:
    for entry in Path(directory).iterdir():
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink()


def coordinators() -> list[str]:
    return os.listdir(LUNGUARD) if LUNGUARD.exists() else []


def destroy_coordinators() -> None:
    for name in coordinators():
        for transaction in (LUNGUARD / name / "transactions").iterdir():
            transaction.rmdir()
        write(LUNGUARD / name / "control", "destroy; force")
        (LUNGUARD / name).rmdir()


def transact(name: str, statements: str) -> None:
    """For more statements than one write can hold."""
    transaction = LUNGUARD / name / "transactions/test"
    transaction.mkdir()
    try:
        write(transaction / "statements", statements)
        write(transaction / "commit", "1")
    finally:
        transaction.rmdir()


def leave_cluster() -> None:
    for mount in Path("/run/lunguard").glob("[!.]*"):
        check("umount", str(mount))
        mount.rmdir()
