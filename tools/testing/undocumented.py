"""Name the module's functions that need kernel-doc and lack it. kernel-doc checks the others."""

import re
import sys
from pathlib import Path
from typing import Iterator

MODULE = Path(__file__).resolve().parents[2] / "drivers/target/lunguard"
OBVIOUS_LINES = 15
LOCKING = re.compile(r"mutex_lock|spin_lock_irq|lockdep_assert")
FUNCTION = re.compile(r"^(?P<comment>/\*(?:(?!\*/).)*\*/\n)?(?!static)[a-z][^\n;(){}]*"
                      r"\b(?P<name>lg_\w+)\([^;{]*\n\{\n(?P<body>.*?)^\}", re.M | re.S)


def complaints() -> Iterator[str]:
    texts = {file: file.read_text() for file in sorted(MODULE.rglob("*.[ch]"))}
    for file, text in texts.items():
        # Those of wire/ only convert values, and the programs share them.
        if file.parent.name == "wire":
            continue
        outside = set(re.findall(r"\blg_\w+", "".join(
            theirs for other, theirs in texts.items() if other.parent != file.parent)))
        for function in FUNCTION.finditer(text):
            name, body = function["name"], function["body"]
            # A listing's contract is that of lg_lister, and its rows are in the manual.
            if (name in outside and not (function["comment"] or "").startswith("/**")
                    and (LOCKING.search(body) or
                         body.count("\n") > OBVIOUS_LINES and not name.startswith("lg_list_"))):
                yield f"{file}: another folder calls {name}(), which has no kernel-doc"


if __name__ == "__main__":
    sys.exit("\n".join(complaints()) or 0)
