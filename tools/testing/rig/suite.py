"""
suite [KERNEL...] -- [PYTEST ARGUMENT...]

Run the tests on those kernels in turn, or on that of the host's release. Each kernel's are shared
out among guests.
"""

import os
import re
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from xml.etree import ElementTree

from . import release
from .image import KERNELS, TESTING, Image, exit_with, own_kernel

NO_TESTS = 5  # pytest's exit status
CHOICE = re.compile("-k|e2e/|enforcement|long$")
STARTED = re.compile(r"e2e/\S+::.* \n")


@dataclass
class Result:
    test: str
    outcome: str
    reason: str = ""


def result_of(kernel: str, case: ElementTree.Element) -> Result:
    test = f"[{kernel}] {case.get('classname')}::{case.get('name')}"
    for child in case:
        if child.tag in ("failure", "error"):
            place = (child.text or "").strip().rpartition("\n")[2]
            message = " ".join(child.get("message", "").split())
            return Result(test, "failed", f"{place[:100]}: {message[:400]}")
    return Result(test, "passed" if case.find("skipped") is None else "skipped")


def guests(image: Image) -> int:
    """A stock guest often waits for a timeout, so one more than there are processors pays."""
    return int(os.environ.get("GUESTS") or min(8, (os.cpu_count() or 1) + (not image.is_debug)))


def run(image: Image, arguments: list[str]) -> list[Result]:
    report = image.stage / "junit.xml"
    command = [sys.executable, "-B", "-u", "-m", "pytest", "-v", f"--kernel={image.name}",
               f"--junitxml={report}", f"--numprocesses={guests(image)}", *arguments]
    with subprocess.Popen(command, cwd=TESTING, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True) as pytest:
        for line in pytest.stdout or ():
            # A test is announced on a line of its own when it starts, and again with its result.
            if line.strip() and not STARTED.fullmatch(line):
                print(f"[{image.name:>6}] {line}", end="", flush=True)

    cases = ElementTree.parse(report).iter("testcase") if report.exists() else ()
    results = [result_of(image.name, case) for case in cases]
    # A choice of tests may leave none for one kernel. Any other silence is a failure.
    if (pytest.returncode and all(result.outcome != "failed" for result in results)
            and not (arguments and pytest.returncode == NO_TESTS)):
        results.append(Result(f"[{image.name}] pytest", "failed", f"status {pytest.returncode}"))
    return results


def main() -> int:
    split = sys.argv.index("--")
    names, arguments = sys.argv[1:split] or [own_kernel()], sys.argv[split + 1:]
    if not set(names) <= set(KERNELS):
        sys.exit(f"KERNELS can name only {', '.join(KERNELS)}")
    start = time.monotonic()
    results = []
    for name in names:
        image = Image.of(name)
        image.build()
        if not image.is_debug and not any(map(CHOICE.match, arguments)):
            # These are built now, with all processors, and not while guests keep time.
            if not any("test_kunit" in word for word in arguments):
                Image.of("kunit")
            for commit in release.RELEASES if name in release.KERNELS else ():
                release.build(image, commit)
        results += run(image, arguments)

    # A failure may be far up in the output.
    for result in results:
        if result.outcome == "failed":
            print(f"FAILED {result.test}\n    {result.reason}")
    total = Counter(result.outcome for result in results)
    print(f"Built and tested in {time.monotonic() - start:.0f} s")
    print(f"{total['passed']} passed, {total['failed']} failed, {total['skipped']} skipped")
    return int(total["failed"] > 0 or not total["passed"])


if __name__ == "__main__":
    exit_with(main)
