"""CHAP credentials, and the answers to a login."""

WEB_CHAP = ("web", "web's secret 1")
NEW_CHAP = ("web", "web's secret 2")
DB_CHAP = ("db", "db-secret-0123")
MUTUAL = (*WEB_CHAP, "store", "store-secret-01")
IN, NOT_AUTHENTICATED, FORBIDDEN, NO_SESSION = "in", "0201", "0202", "020a"


def set_chap(host, chap, *flags):
    words = ["".join(c if c.isalnum() and c.isascii() else
                     "".join(f"%{byte:02x}" for byte in c.encode()) for c in word) for word in chap]
    return " ".join(["set-chap", host, *words[:2], *["mutual"] * len(words[2:3]), *words[2:],
                     *flags])


def acl_chap(host, chap, required=1):
    """The settings of a node ACL that has these credentials."""
    names = ("userid", "password", "userid_mutual", "password_mutual")
    return {f"acls/{host}/attrib/authentication": required,
            **{f"acls/{host}/auth/{name}": word for name, word in zip(names, chap)}}
