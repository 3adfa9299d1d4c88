"""What a site's hosts are entitled to, worked out without the module."""

from dataclasses import dataclass, field

GOOD, UNMAPPED, PROTECTED, FENCED = "good", "05/25/00", "07/27/00", "05/20/02"


@dataclass
class Policy:
    # For each disk, the coordinator that guards its port.
    owners: dict[str, str]
    # By coordinator, host and disk: "rw", "ro" or "taken".
    grants: dict[tuple[str, str, str], str] = field(default_factory=dict)
    # By coordinator and host.
    suspended: set[tuple[str, str]] = field(default_factory=set)

    def copy(self) -> "Policy":
        return Policy(dict(self.owners), dict(self.grants), set(self.suspended))

    def answers(self, host: str, disk: str) -> tuple[str, ...]:
        """To a write. A disk that was taken fences only the sessions that had used it."""
        owner = self.owners[disk]
        if (owner, host) in self.suspended:
            return (FENCED,)
        return {"rw": (GOOD,), "ro": (PROTECTED,), "taken": (FENCED, UNMAPPED),
                "": (UNMAPPED,)}[self.grants.get((owner, host, disk), "")]

    def may_write(self, host: str, disk: str) -> bool:
        return self.answers(host, disk) == (GOOD,)
