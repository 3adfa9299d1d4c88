"""A server with a target for each volume."""

PREFIX = "iqn.2026-01.org.example:pvc-"
PATTERN = f"iscsi/{PREFIX}*/*"


def port_of(name):
    return f"iscsi/{PREFIX}{name}/1"


def url_of(name):
    return f"iscsi://127.0.0.1/{PREFIX}{name}"


def add(lab, *names, **options):
    lab.lio.add_volumes(PREFIX, list(names), **options)


def remove(lab, name):
    lab.lio.clear_ports(f"iscsi/{PREFIX}{name}")
    lab.lio.remove_disk(name)


def host(lab, initiator, name, **options):
    return lab.host(initiator, PREFIX + name, **options).settle()
