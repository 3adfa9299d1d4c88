"""Four nodes with two initiator names each, and what their initiators are granted."""

from lab import PORT

NODES = ["node1", "node2", "node3", "node4"]


def names_of(node):
    return [f"iqn.2026-01.org.example:{node}-{side}" for side in "ab"]


def add_host(lab, node, *more):
    return lab.cli(f"host add main {node}", *(f"--initiator={name}" for name in names_of(node)),
                   *more)


def acl(lab):
    """Each initiator's disks as "LUN=DISK[:ro]...", straight from the module."""
    held = {}
    for host, lun, *rest in lab.rows("acl"):
        word = lun if not rest else \
            f"{lun}={rest[2].partition('/')[2]}{':ro' if rest[0] == 'ro' else ''}"
        held.setdefault(host, []).append(word)
    return {host: " ".join(words) for host, words in held.items()}


def of_nodes(**disks):
    return {name: held for node, held in disks.items() for name in names_of(node)}


def start_durably(lab, *disks):
    """With disks that are the same after stored.restart(), if they are not named."""
    helper = lab.start_helper()
    lab.lio.add_iscsi_port(PORT, 3260)
    for lun, name in enumerate(disks or "abc"):
        lab.lio.add_disk(name, serial=name * 4)
        lab.lio.add_lun(PORT, lun, name)
    lab.cli(f"create main --port {PORT}")
    return helper


def history(lab, options=""):
    return lab.json(f"history main {options}")["history"]


def lines_of(change):
    return [f"{'+' if row['action'] == 'added' else '-'} {row['text']}"
            for row in change["differences"]]


def revision(lab):
    return int(lab.rows("revision")[0][0])
