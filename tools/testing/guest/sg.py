"""SG_IO from a buffer that another process keeps rewriting."""

import ctypes
import fcntl
import mmap
import os
import signal
import struct

SG_IO = 0x2285
TO_DEVICE = -2
HEADER = "iiBBHIPPPIIiP4B2HiII"


def send_while_flipping(disk: str, cdb: bytes, lists: tuple[bytes, bytes], count: int) -> set[int]:
    """
    Send the command with data that alternates between the two lists. A disk's
    SG_IO hands LIO the caller's own pages. Returns the statuses that were seen.
    While there is only one, it goes on past @count: the flipper may not have run yet.
    """
    shared = mmap.mmap(-1, mmap.PAGESIZE)
    size = len(lists[0])
    shared[:size] = lists[0]
    if not (flipper := os.fork()):
        while True:
            shared[:size] = lists[0]
            os.sched_yield()
            shared[:size] = lists[1]
            os.sched_yield()

    data = (ctypes.c_char * size).from_buffer(shared)
    command = ctypes.create_string_buffer(cdb)
    fd = os.open(disk, os.O_RDWR)
    statuses: set[int] = set()
    try:
        for sent in range(50 * count):
            if sent >= count and len(statuses) > 1:
                break
            header = bytearray(struct.pack(
                HEADER, ord("S"), TO_DEVICE, len(cdb), 0, 0, size, ctypes.addressof(data),
                ctypes.addressof(command), 0, 60000, *[0] * 12)).ljust(88, b"\0")
            fcntl.ioctl(fd, SG_IO, header)
            statuses.add(struct.unpack_from(HEADER, header)[13])
    finally:
        os.close(fd)
        os.kill(flipper, signal.SIGKILL)
        os.waitpid(flipper, 0)
    return statuses
