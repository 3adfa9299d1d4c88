"""bench [PART]...: the figures of Documentation/performance.rst."""

import os
import statistics
import sys
import tempfile
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

from .image import ROOT, Image, output, exit_with, own_kernel
from .machine import Machine

Counts = tuple[int, int]

# LIO itself needs that for 4,096 targets.
ROOMY = ("-m", "3072")
# What is measured, and what of stock LIO's it is compared with.
CASES = (("a port outside every coordinator", "outside", "outside"),
         ("a mapped LUN", "mapped", "mapped"),
         ("with an attached credential", "attached", "mapped"),
         ("the first of 256 LUNs", "many", "many"),
         ("a mapped LUN over iSCSI", "bare", "bare"),
         ("wrapped, against a bare command", "wrapped", "bare"),
         ("wrapped, against a bare one as long", "wrapped", "padded"))


def build(program: str) -> str:
    output("make", "-s", "-C", ROOT / "tools", "O=../build/tools", f"../build/tools/{program}")
    return str(ROOT / "build/tools" / program)


def counting_bench(machine: Machine) -> Any:
    return machine.module("guest.instructions").Bench(build("count"))


def speed(image: Image) -> None:
    with closing(Machine(image, counting=True)) as machine:
        bench = counting_bench(machine)
        stock = bench.stock_cases()
        bench.guard()
        few = bench.guarded_cases()
        bench.add_hosts(9999)
        many = bench.guarded_cases()
    print(f"\n{'Instructions for a 4 KiB READ / WRITE':38}{'stock':>16}{'added, 1 host':>16}"
          f"{'10,000 hosts':>16}")
    for title, case, base in CASES:
        added = [[ours - theirs for ours, theirs in zip(cases[case], stock[base])]
                 for cases in (few, many)]
        print(f"{title:38}", *(f"{read:>7} /{write:>6}" for read, write in (stock[base], *added)))


def native_figures(name: str) -> tuple[dict[str, Counts], dict[str, Counts]]:
    """Without lunguard, and with it."""
    image = Image.of(name)
    image.build()
    with closing(Machine(image, counting=True)) as machine:
        bench = counting_bench(machine)
        bare = bench.native_cases(False)
        bench.guard()
        return bare, bench.native_cases(True)


def native(_: Image) -> None:
    stock, hooked = native_figures("6.12")
    patched, filtered = native_figures("patched")
    columns = {"stock LIO": stock, "ftrace": hooked, "patched LIO": filtered,
               "that, no lunguard": patched}
    print(f"\n{'Instructions, 6.12':28}", *(f"{title:>19}" for title in columns))
    for case, (at, command) in product(stock, enumerate(("READ", "WRITE"))):
        print(f"{case + ', ' + command:28}",
              *(f"{figures[case][at]:10} {100 * figures[case][at] / stock[case][at] - 100:+6.1f} %"
                for figures in columns.values()))


def profile(image: Image) -> None:
    with closing(Machine(image, counting=True)) as machine:
        bench = counting_bench(machine)
        stock = bench.profiles(False)
        bench.guard()
        guarded = bench.profiles(True)
    for case, functions in guarded.items():
        print(f"\n{case}: instructions in each function that differs most, stock and guarded")
        before = stock[case]
        for _, name in sorted((before.get(name, 0) - now, name)
                              for name, now in functions.items())[:12]:
            print(f"  {name:36}{before.get(name, 0):7.0f}{functions[name]:7.0f}")
        for name in ("transport_lookup_cmd_lun", "target_nacl_find_deve"):
            print(f"  ({name + ')':35}{before.get(name, 0):7.0f}{functions.get(name, 0):7.0f}")


def fio(image: Image) -> None:
    with closing(Machine(image, counting=True)) as machine:
        bench = machine.module("guest.throughput").Bench()
        rounds = [bench.round() for _ in range(3)]
    print("\nfio, 4 KiB at depth 16: instructions for each, median (least to most) of three rounds")
    for pattern, target in product(("read", "write"), ("stock", "lunguard")):
        values = [figures[target, pattern] for figures in rounds]
        print(f"{pattern:6}{target:9}{statistics.median(values):8.0f}",
              f"({min(values):.0f} to {max(values):.0f})")


def scale(image: Image) -> None:
    print(f"\n{'Hosts of 8 LUNs':16}{'apply':>10}{'restore':>10}{'grant':>10}{'bytes each':>12}")
    with closing(Machine(image)) as machine:
        bench = machine.module("guest.scale")
        bench.set_up()
        bench.measure(10)
        for hosts in (100, 1000, 10000):
            figures = bench.measure(hosts)
            print(f"{hosts:<16}",
                  *(f"{figures[name]:7.2f} s" for name in ("apply", "restore", "grant")),
                  f"{figures['bytes']:11.0f}", flush=True)
        print("A host that is logged in and working: %.0f bytes of pages, %.0f in use"
              % bench.working_hosts(400))
        for during, times in bench.stalls(10000).items():
            print(f"{len(times)} reads during {during}:",
                  f"median {1000 * statistics.median(times):.1f} ms,",
                  f"longest {1000 * max(times):.0f} ms")
        for hosts in (100, 1000, 10000):
            restore = bench.Targetctl(hosts)
            while (seconds := restore.seconds()) is None:
                pass
            print(f"targetctl restore of {hosts} hosts: {seconds:.1f} s", flush=True)


def names(image: Image) -> None:
    with closing(Machine(image, extra=ROOMY)) as machine:
        machine.module("guest.scale").set_up()
        bench = machine.module("guest.naming")
        bench.add_disks()
        flat, named = (bench.measure(10000, 100000, has_names) for has_names in (False, True))
    print(f"\n{'10,000 hosts':20}{'no names':>10}{'1,000 groups':>14}")
    for name, seconds in named.items():
        print(f"{name:20}{f'{flat[name]:.2f} s' if name in flat else '':>10}{seconds:12.2f} s")


def targets(image: Image) -> None:
    columns = ("stock export", "guarded export", "stock link", "guarded link", "grant", "show",
               "restore")
    print(f"\n{'Targets':8}", *(f"{name:>15}" for name in columns), f"{'bytes each':>12}")
    with closing(Machine(image, extra=ROOMY)) as machine:
        bench = machine.module("guest.farm").Farm()
        for count in (256, 4096):
            while bench.grow(count) < count:
                pass
            figures = bench.measure()
            print(f"{count:<8}", *(f"{1000 * figures[name]:12.1f} ms" for name in columns),
                  f"{figures['bytes']:12.0f}", flush=True)
    with closing(Machine(image, counting=True, extra=ROOMY)) as machine:
        bench = counting_bench(machine)
        stock = bench.mapped_case()
        bench.guard()
        for first in range(0, 4096 + 1, 256):
            if first in (0, 4096):
                print(f"Instructions added to a READ / WRITE at {first or 1} targets:",
                      *(ours - theirs for ours, theirs in zip(bench.mapped_case(), stock)))
            if first < 4096:
                bench.add_targets(first, 256)


def reports(image: Image) -> None:
    commands = ("show", "show --json", "doctor", "stats --prometheus", "export", "unused")
    print(f"\n{'Hosts, targets':24}", *(f"{name:>19}" for name in commands))
    with closing(Machine(image, extra=ROOMY)) as machine:
        bench = machine.module("guest.reports").Reports()
        for (hosts, count), kind in product(((1000, 410), (10000, 4096)), ("grants", "rules")):
            while bench.grow(count) < count:
                pass
            bench.begin(hosts, kind == "rules")
            print(f"{f'{hosts}, {count}, {kind}':24}",
                  *(f"{bench.seconds_for(name):17.2f} s" for name in commands), flush=True)
            print("  the longest change beside a report, and beside a busy process:",
                  *(f"{1000 * seconds:.0f} ms" for seconds in bench.delays()), flush=True)
            bench.end()


def logins(image: Image) -> None:
    def row(title: str, figures: Counts) -> None:
        print(f"{title:36}", *(f"{ours:10} {100 * ours / theirs - 100:+6.1f} %"
                               for ours, theirs in zip(figures, stock)), flush=True)

    with closing(Machine(image, counting=True, extra=ROOMY)) as machine:
        bench = machine.module("guest.login_costs").Bench(build("count_logins"))
        print(f"\n{'Instructions for a login':36}{'no CHAP':>20}{'CHAP':>20}")
        row("stock LIO in demo mode", stock := bench.logins(is_stock=True))
        bench.guard()
        for hosts in (10, 10000):
            bench.add_hosts(hosts)
            row(f"lunguard, {hosts} hosts", bench.logins())
        bench.unguard()
        for hosts in (10, 10000):
            while bench.add_node_acls(hosts) < hosts:
                pass
            row(f"stock LIO, {hosts} node ACLs", bench.login_by_node_acl())

    with closing(Machine(image, counting=True, extra=ROOMY)) as machine:
        bench = machine.module("guest.login_costs").Bench(build("count_logins"))
        print(f"\n{'Discovery':10}{'stock LIO':>24}{'all are granted':>24}{'one in 16 is':>24}")
        for count in (256, 1024, 4096):
            while bench.add_targets(count) < count:
                pass
            print(f"{count:<10}", *(f"{taken:12}, {parts:3} parts" for taken, parts in (
                bench.discovery(1), bench.guarded_discovery(1), bench.guarded_discovery(16))),
                flush=True)


def make_store(directory: Path, clients: int) -> Path:
    """Here, since the guest would take an hour."""
    (directory / "config").write_text('{"state_directory": "store"}')
    program: list[str | Path] = [
        ROOT / "build/tools/lunguard-manager", "--config", directory / "config"]
    output(*program, "init")
    for number in range(clients):
        output(*program, "issue", f"c{number}",
               directory / ("store" if not number else "") / f"c{number}.pem")
    output("tar", "-c", "-f", archive := ROOT / "build/store.tar", "-C", directory / "store", ".")
    return archive


def show(who: str, figures: dict[str, float]) -> None:
    for name, value in figures.items():
        print(f"{who}: {value:.2f} {name}", flush=True)


def agent(image: Image) -> None:
    paths = 1000
    with closing(Machine(image, counting=True, extra=("-m", "6144"))) as machine:
        bench = machine.module("guest.credentials").Bench()
        bench.add_protected_units(1)
        bench.log_in(paths)
        for measure in (bench.start_agent, bench.agent_at_work):
            show(f"An agent with {paths} paths", measure(paths))


def manager(image: Image) -> None:
    units, clients = 1000, 10000
    with tempfile.TemporaryDirectory() as scratch:
        store = make_store(Path(scratch), clients)
    with closing(Machine(image, counting=True, extra=ROOMY)) as machine:
        bench = machine.module("guest.credentials").Bench()
        bench.load_store(str(store))
        bench.add_protected_units(units)
        who = f"A manager with {units} units and {clients} clients"
        show(who, bench.manager_figures(units, clients))
        show(who, bench.manager_at_work())


def main() -> int:
    parts = {part.__name__: part for part in (
        speed, native, profile, fio, scale, names, targets, reports, logins, agent, manager)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(f"PARTS can name only {', '.join(parts)}")
    image = Image.of(os.environ.get("KERNELS") or own_kernel())
    image.build()
    for name in sys.argv[1:] or [name for name in parts if name != "profile"]:
        parts[name](image)
    return 0


if __name__ == "__main__":
    exit_with(main)
