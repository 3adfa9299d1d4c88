"""Runs the commands of a page of the manual, as they are printed."""

import re
import textwrap

from rig.image import ROOT

# A prompt and a command, lines that continue it, and some lines of what it prints.
EXAMPLE = re.compile(r"^    (\w+)# (.*\n(?:    > .*\n)*)((?:    (?!\w+# ).*\n)*)", re.M)
# Each command has a shell of its own, which takes over from the last one.
SHELL = """cd /run/home; exec 2>&1; ! test -e .shell || . ./.shell
trap 'echo "cd $PWD; url=${url-}" >/run/home/.shell' EXIT
"""


def text_of(page):
    return (ROOT / ("README.md" if page == "README" else f"Documentation/{page}.rst")).read_text()


def script_of(page, *sections):
    """The literal blocks of those sections, or of all, as one shell script."""
    parts = re.split(r"^(.+)\n=+\n", text_of(page), flags=re.M)
    text = "".join(body for title, body in zip(parts[1::2], parts[2::2])
                   if title in sections or not sections)
    return "".join(map(textwrap.dedent, re.findall(r"::\n\n((?:    .*\n|\n)+)", text)))


def targetcli_lines(page):
    """The page's first block of plain text, but for saveconfig, which would outlast the test."""
    block = re.search(r"code-block:: text\n\n((?: +.*\n)+)", text_of(page))[1]
    return "".join(f"{line.strip()}\n" for line in (*block.splitlines(), "exit")
                   if "saveconfig" not in line).encode()


def shows(printed, expected):
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    patterns = (".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
                for line in expected.splitlines())
    return all(any(re.fullmatch(pattern, line) for line in lines) for pattern in patterns)


def follow(lab, page, after=None, others=None, instead=None, fails=None, **names):
    """@names gives what this guest calls the page's devices. @after acts for hosts.

    @others has the guests of the prompts that are not for @lab. @instead has what stands for a
    command that a guest without systemd can't run. @fails has the status of each command
    that is meant to fail, by some of its words.
    """
    examples = EXAMPLE.findall(text_of(page))
    assert examples
    for prompt, command, expected in examples:
        if action := (instead or {}).get(command.strip()):
            action()
            continue
        guest = (others or {}).get(prompt, lab)
        script = SHELL + re.sub(
            r"\b(sd[a-z]|sg\d|host\d)\b", lambda name: names[name[0]]().removeprefix("/dev/"),
            command.replace("\n    > ", "\n").replace("192.0.2.", "127.0.0."))
        result = guest.sh(script, status=None)
        # The agent's work takes a moment.
        for _ in range(60 if "agent status" in command else 0):
            if not shows(result.out, expected):
                result = guest.sh(f"sleep 1\n{script}", status=None)
        status = next((number for words, number in (fails or {}).items() if words in command), 0)
        assert (result.status, shows(result.out, expected)) == (status, True), \
            f"{command}{result.out}"
        for word, action in (after or {}).items():
            if word in command:
                action()
