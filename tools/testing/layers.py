"""
layers includes          check that the includes of each folder lead only to those below it
layers calls DIRECTORY   check that in no folder there, a program's or the module's, the objects
                         call each other in a circle
layers exits DIRECTORY   check that of the programs' objects there, only a main.o can exit
"""

import re
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Iterator

ROOT = Path(__file__).resolve().parents[2]
FOLDER_LINES = 3200
LINKED = ("lunguard.o", "lunguard.mod.o", ".module-common.o")
EXITS = {"exit", "_exit", "_Exit", "quick_exit", "err", "errx", "verr", "verrx", "error"}
CHILDREN = {("interruption.o", "_exit")}  # which ends only a forked child

# From the bottom up. The folders of one layer don't include each other. "." is the top itself.
LAYERS = {
    "drivers/target/lunguard": (
        "", ["lib probe wire", "crypto", "exports", "policy", "nexus", "mapping", "check",
             "change", "listings", "scsi text", "inspect", "lio store", "hooks", "configfs", "."]),
    "tools/lunguard": (
        "lunguard/", ["options", "report", "verbs", "logins names", "admin cbcs", "doctor",
                      "history monitor", "."]),
    "tools/lunguard-manager": ("lunguard-manager/", ["config", "pki", "store", "target", "."]),
    "tools/lib": ("lib/", [".", "model scsi", "names", "history", "local policy remote"]),
}


def sources(top: Path) -> list[Path]:
    return sorted(top.rglob("*.[ch]"))


def check_includes() -> Iterator[str]:
    for directory, (prefix, layers) in LAYERS.items():
        top = ROOT / directory
        height = {name: at for at, names in enumerate(layers) for name in names.split()}
        for file in sources(top):
            own = str(file.parent.relative_to(top))
            if own not in height:
                yield f"{file}: {own}/ is in no layer"
                continue
            for name in re.findall(f'^#include "{prefix}(.*/.*)"', file.read_text(), re.M):
                theirs = str(Path(name).parent)
                if theirs != own and height[theirs] >= height[own]:
                    yield f"{file}: {name} is not below {own}/"


def check_sizes() -> Iterator[str]:
    for folder in sorted({file.parent for top in ("drivers", "include", "kunit", "tools")
                          for file in sources(ROOT / top)}):
        lines = sum(file.read_text().count("\n") for file in folder.glob("*.[ch]"))
        if lines > FOLDER_LINES:
            yield f"{folder}: {lines} lines are too many for one subject"


def symbols(file: Path, kind: str) -> list[str]:
    return subprocess.run(["nm", "-g", "--format=just-symbols", kind, file], check=True, text=True,
                          stdout=subprocess.PIPE).stdout.split()


def check_calls(directory: Path) -> Iterator[str]:
    programs = sorted(directory.glob("*/"))
    if not programs:
        yield f"{directory}: there are no objects"
    for program in programs:
        files = sorted(file for file in program.rglob("*.o") if file.name not in LINKED)
        home = {name: file for file in files for name in symbols(file, "--defined-only")}
        uses = {file: {home[name] for name in symbols(file, "--undefined-only") if name in home}
                for file in files}
        yield from (f"{file}: uses main.c" for file in files if program / "main.o" in uses[file])
        try:
            TopologicalSorter(uses).prepare()
        except CycleError as error:
            yield f"{program}: a circle: {' '.join(file.stem for file in error.args[1])}"


def check_exits(directory: Path) -> Iterator[str]:
    files = sorted(file for file in directory.rglob("*.o") if file.name != "main.o")
    if not files:
        yield f"{directory}: there are no objects"
    for file in files:
        for name in symbols(file, "--undefined-only"):
            if name in EXITS and (file.name, name) not in CHILDREN:
                yield f"{file}: calls {name}(); return an error to main.c instead"


def main() -> None:
    if sys.argv[1:] == ["includes"]:
        complaints = [*check_includes(), *check_sizes()]
    elif len(sys.argv) == 3 and sys.argv[1] == "calls":
        complaints = [*check_calls(Path(sys.argv[2]))]
    elif len(sys.argv) == 3 and sys.argv[1] == "exits":
        complaints = [*check_exits(Path(sys.argv[2]))]
    else:
        sys.exit(__doc__.strip())
    sys.exit("\n".join(complaints) or 0)


if __name__ == "__main__":
    main()
