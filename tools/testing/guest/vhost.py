"""A virtio-scsi driver in user space, which stands in for a virtual machine on vhost-scsi."""

import ctypes
import fcntl
import mmap
import os
import struct

from . import lio
from .iscsi import Reply
from .system import check, wait_for

SET_FEATURES, SET_OWNER, SET_MEMORY = 0x4008AF00, 0xAF01, 0x4008AF03
SET_SIZE, SET_ADDRESSES, SET_BASE = 0x4008AF10, 0x4028AF11, 0x4008AF12
SET_KICK, SET_CALL, SET_ENDPOINT = 0x4008AF20, 0x4008AF21, 0x40E8AF40
FEATURES = 1 << 32 | 1 << 1  # version 1, and hotplug
NEXT, DEVICE_WRITES = 1, 2
SLOTS, PAGE = 16, 4096
EVENTS, REQUEST, RESPONSE, DATA = (page * PAGE for page in (9, 10, 11, 12))
REASONS = {1: "added", 2: "removed"}

eventfd = getattr(os, "eventfd")  # The type stubs of Debian 12 lack it.


def add_port(port: str, initiator: str) -> None:
    check("modprobe", "vhost_scsi")
    lio.tpg(port).mkdir(parents=True)
    lio.set_port(port, {"nexus": initiator})


class Queue:
    """A split ring in three pages: descriptors, those available, and those used."""

    def __init__(self, fd: int, memory: mmap.mmap, base: int, index: int) -> None:
        self.memory, self.start = memory, 3 * PAGE * index
        self.offered = self.taken = 0
        self.kick, self.call = eventfd(0), eventfd(0)
        at = base + self.start
        for request, value in ((SET_SIZE, SLOTS), (SET_BASE, 0), (SET_KICK, self.kick),
                               (SET_CALL, self.call)):
            fcntl.ioctl(fd, request, struct.pack("II", index, value))
        fcntl.ioctl(fd, SET_ADDRESSES,
                    struct.pack("IIQQQQ", index, 0, at, at + 2 * PAGE, at + PAGE, 0))

    def offer(self, first: int, buffers: list[tuple[int, int, int]]) -> None:
        for slot, (address, size, flags) in enumerate(buffers, first):
            more = NEXT * (slot + 1 < first + len(buffers))
            struct.pack_into("QIHH", self.memory, self.start + 16 * slot, address, size,
                             flags | more, slot + 1)
        struct.pack_into("H", self.memory, self.start + PAGE + 4 + self.offered % SLOTS * 2, first)
        self.offered += 1
        struct.pack_into("H", self.memory, self.start + PAGE + 2, self.offered)
        os.write(self.kick, struct.pack("Q", 1))

    def take(self) -> int:
        used = self.start + 2 * PAGE
        wait_for("vhost", lambda: self.memory[used + 2:used + 4] != struct.pack("H", self.taken))
        first: int = struct.unpack_from("I", self.memory, used + 4 + self.taken % SLOTS * 8)[0]
        self.taken += 1
        return first


class Driver:
    """It has the calls of a bare iSCSI session that are not about iSCSI."""

    running: list["Driver"] = []

    def __init__(self, port: str) -> None:
        _, wwn, tag = port.split("/")
        self.target = int(tag)
        self.memory = mmap.mmap(-1, DATA + (1 << 20))
        base = ctypes.addressof(ctypes.c_char.from_buffer(self.memory))
        self.fd = os.open("/dev/vhost-scsi", os.O_RDWR | os.O_CLOEXEC)
        Driver.running.append(self)

        fcntl.ioctl(self.fd, SET_OWNER)
        fcntl.ioctl(self.fd, SET_FEATURES, struct.pack("Q", FEATURES))
        fcntl.ioctl(self.fd, SET_MEMORY, struct.pack("IIQQQQ", 1, 0, 0, len(self.memory), base, 0))
        self.queues = [Queue(self.fd, self.memory, base, index) for index in range(3)]
        _, self.events, self.requests = self.queues
        fcntl.ioctl(self.fd, SET_ENDPOINT, struct.pack("i224sHH", 1, wwn.encode(), self.target, 0))
        for slot in range(SLOTS):
            self.events.offer(slot, [(EVENTS + 16 * slot, 16, DEVICE_WRITES)])

    def command(self, lun: int, cdb: bytes, out: bytes = b"", length: int = 0) -> Reply:
        struct.pack_into(">BBH4xQ3x32s", self.memory, REQUEST, 1, self.target, 0x4000 | lun,
                         self.requests.offered, cdb)
        self.memory[DATA:DATA + (len(out) or length)] = out or bytes(length)
        buffers = [(REQUEST, 51, 0), (DATA, len(out), 0), (RESPONSE, 108, DEVICE_WRITES),
                   (DATA, length, DEVICE_WRITES)]
        self.requests.offer(0, [buffer for buffer in buffers if buffer[1]])
        self.requests.take()

        size, left, status, response, sense = struct.unpack_from("II2xBB96s", self.memory, RESPONSE)
        if response:
            raise OSError(f"virtio response {response}")
        if status == 2:
            return f"{sense[2] & 15:02x}/{sense[12]:02x}/{sense[13]:02x}", sense[:size]
        data = self.memory[DATA:DATA + max(0, length - left)]
        return f"status {status:02x}" if status else "good", data

    def event(self) -> tuple[str, int]:
        lun, reason = struct.unpack_from("6x2s4xI", self.memory, EVENTS + 16 * self.events.take())
        return REASONS[reason], int.from_bytes(lun, "big") & 0x3FFF


def close_all() -> None:
    while Driver.running:
        driver = Driver.running.pop()
        for fd in (driver.fd, *(fd for queue in driver.queues for fd in (queue.kick, queue.call))):
            os.close(fd)
