"""
suite [KERNEL...] -- [PYTEST ARGUMENT...]

Run the tests on all kernels at once. A guest keeps less than one processor busy.
"""

import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

from .image import KERNELS, TESTING, Image

NO_TESTS = 5  # pytest's exit status


def run(image: Image, arguments: list[str]) -> Counter[str]:
    report = image.stage / "junit.xml"
    command = [sys.executable, "-B", "-u", "-m", "pytest", "-v", f"--kernel={image.name}",
               f"--junitxml={report}", *arguments]
    # The debug kernel takes as long as the others together.
    if image.name != "debug":
        command.insert(0, "nice")
    with subprocess.Popen(command, cwd=TESTING, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True) as pytest:
        for line in pytest.stdout or ():
            print(f"[{image.name:>5}] {line}", end="", flush=True)

    counts: Counter[str] = Counter()
    for case in ElementTree.parse(report).iter("testcase") if report.exists() else ():
        tags = {child.tag for child in case}
        counts["failed" if tags & {"failure", "error"} else
               "skipped" if "skipped" in tags else "passed"] += 1
    # A choice of tests may leave none for one kernel. Any other silence is a failure.
    if pytest.returncode and not counts["failed"] and not (arguments and
                                                           pytest.returncode == NO_TESTS):
        counts["failed"] += 1
    return counts


def main() -> int:
    split = sys.argv.index("--")
    names, arguments = sys.argv[1:split] or list(KERNELS), sys.argv[split + 1:]
    if not set(names) <= set(KERNELS):
        sys.exit(f"KERNELS can name only {', '.join(KERNELS)}")
    images = [Image.of(name) for name in names]
    start = time.monotonic()
    for image in images:
        image.build()

    with ThreadPoolExecutor(len(images)) as pool:
        total = sum(pool.map(lambda image: run(image, arguments), images), Counter[str]())
    print(f"Built and tested in {time.monotonic() - start:.0f} s")
    print(f"{total['passed']} passed, {total['failed']} failed, {total['skipped']} skipped")
    return int(total["failed"] > 0 or not total["passed"])


if __name__ == "__main__":
    sys.exit(main())
