"""bench_restore: the time to restore a state, by its size."""

from contextlib import closing

from .image import Image
from .machine import Machine


def main() -> None:
    image = Image.of("6.1")
    image.build()
    with closing(Machine(image)) as machine:
        machine.module("guest.lio").load()
        machine.module("guest.system").check("modprobe", "lunguard")
        for hosts in (1, 1000, 4000, 16000):
            best = min(machine.module("guest.restore_time").measure(hosts) for _ in range(3))
            print(f"{hosts:6} hosts of 8 mappings: {best:.2f} s", flush=True)


if __name__ == "__main__":
    main()
