"""Runs a command beside a USB device that umockdev puts under the real libusb.

    umockdev-wrapper python3 usb_device.py PORT [options] -- COMMAND...

The device's bulk endpoints are joined to a TCP server on this machine, and it is unplugged when that hangs up.
"""
import argparse
import errno
import socket
import struct
import subprocess
import sys

import gi

gi.require_version("UMockdev", "1.0")
from gi.repository import UMockdev  # noqa: E402

# The numbers of linux/usbdevice_fs.h, and the layout of its struct usbdevfs_urb on a 64-bit machine.
SUBMIT, DISCARD, REAP, CLAIM, RELEASE, CLEAR_HALT, CAPABILITIES, DETACH_AND_CLAIM = 10, 11, 13, 15, 16, 21, 26, 27
URB_BYTES, URB_STATUS, URB_BUFFER, URB_LENGTH, URB_ACTUAL = 56, 4, 16, 24, 28
NO_SIZE_LIMIT_AND_SCATTER_GATHER = 0x0F
PACKET_BYTES = 512
NODE = "/dev/bus/usb/001/002"

parser = argparse.ArgumentParser()
parser.add_argument("port", type=int)
parser.add_argument("--interface", default="ff5501", help="class, subclass and protocol")
parser.add_argument("--name", default="uwbench", help="the interface's string")
parser.add_argument("--stall-after", type=int, help="halt the in endpoint once, after this many reads")
parser.add_argument("--busy", action="store_true")
parser.add_argument("command", nargs="+")
options = parser.parse_args()

STRINGS = {1: "Test", 2: "Board", 3: "A1", 4: options.name}
DESCRIPTORS = (
    struct.pack("<BBHBBBBHHHBBBB", 18, 1, 0x200, 0, 0, 0, 64, 0x1209, 1, 0x100, 1, 2, 3, 1)
    + struct.pack("<BBHBBBBB", 9, 2, 32, 1, 1, 0, 0x80, 50)
    + bytes([9, 4, 0, 0, 2]) + bytes.fromhex(options.interface) + bytes([4])
    + b"".join(struct.pack("<BBBBHB", 7, 5, address, 2, PACKET_BYTES, 0) for address in (0x81, 0x01))
)
SYSFS = f"""P: /devices/usb1/1-1
N: {NODE[5:]}
E: SUBSYSTEM=usb
E: DEVTYPE=usb_device
E: DEVNAME={NODE}
E: BUSNUM=001
E: DEVNUM=002
A: busnum=1\\n
A: devnum=2\\n
A: speed=480\\n
A: bConfigurationValue=1\\n
H: descriptors={DESCRIPTORS.hex()}
"""


class Urb:
    def __init__(self, argument):
        self.address = bytes(argument.retrieve())
        self.data = argument.resolve(0, URB_BYTES)
        fields = bytes(self.data.retrieve())
        self.endpoint = fields[1]
        (self.length,) = struct.unpack_from("<i", fields, URB_LENGTH)
        self.buffer = self.data.resolve(URB_BUFFER, self.length) if self.length else None

    def contents(self):
        return bytes(self.buffer.retrieve()) if self.buffer else b""

    def finish(self, status=0, count=0):
        self.data.update(URB_STATUS, struct.pack("<i", -status))
        self.data.update(URB_ACTUAL, struct.pack("<i", count))
        return self


class Device(UMockdev.IoctlBase):
    def __init__(self):
        super().__init__()
        self.firmware = socket.create_connection(("127.0.0.1", options.port))
        self.firmware.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.reads, self.done, self.unsent = [], [], b""
        self.read_count, self.halted, self.unplugged = 0, False, False

    def do_handle_ioctl(self, client):
        try:
            error = self.handle(client.get_request() & 0xFF, client.get_arg())
        except ConnectionError:
            self.unplugged, error = True, errno.ENODEV
        client.complete(-1 if error else 0, error)
        return True

    def handle(self, request, argument):
        if request == REAP:
            self.fill_reads()
            if not self.done:
                return errno.EAGAIN
            argument.resolve(0, 8).set_ptr(0, self.done.pop(0).data)
        elif self.unplugged:
            return errno.ENODEV
        elif request == SUBMIT:
            self.submit(Urb(argument))
        elif request == DISCARD:
            found = [urb for urb in self.reads if urb.address == bytes(argument.retrieve())]
            if not found:
                return errno.EINVAL
            self.reads.remove(found[0])
            self.done.append(found[0].finish(errno.ENOENT))
        elif request == CAPABILITIES:
            argument.resolve(0, 4).update(0, struct.pack("<I", NO_SIZE_LIMIT_AND_SCATTER_GATHER))
        elif request in (CLAIM, DETACH_AND_CLAIM):
            return errno.EBUSY if options.busy else 0
        elif request == CLEAR_HALT:
            print("halt cleared", file=sys.stderr)
            self.halted = False
        elif request != RELEASE:
            return errno.ENOTTY
        return 0

    def submit(self, urb):
        if urb.endpoint == 0x81:
            self.reads.append(urb)
        elif urb.endpoint == 0x01:
            # A transfer of whole packets has not ended, so the firmware does not see it yet.
            self.unsent += urb.contents()
            if urb.length == 0 or urb.length % PACKET_BYTES:
                self.firmware.sendall(self.unsent)
                self.unsent = b""
            self.done.append(urb.finish(count=urb.length))
        else:
            _, request, index, kind = urb.contents()[:4]
            if (request, kind) != (6, 3):
                self.done.append(urb.finish(errno.EPIPE))
                return
            text = STRINGS[index].encode("utf-16-le") if index else b"\x09\x04"
            descriptor = (bytes([len(text) + 2, 3]) + text)[: urb.length - 8]
            urb.buffer.update(8, descriptor)
            self.done.append(urb.finish(count=len(descriptor)))

    def fill_reads(self):
        while self.reads:
            if self.unplugged or self.halted:
                self.done.append(self.reads.pop(0).finish(errno.ESHUTDOWN if self.unplugged else errno.EPIPE))
                continue
            try:
                data = self.firmware.recv(self.reads[0].length, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return
            except ConnectionError:
                data = b""
            self.unplugged = not data
            if data:
                self.reads[0].buffer.update(0, data)
                self.done.append(self.reads.pop(0).finish(count=len(data)))
                self.read_count += 1
                self.halted = self.read_count == options.stall_after


def run(device_class):
    testbed = UMockdev.Testbed.new()
    testbed.add_from_string(SYSFS)
    device = device_class()
    testbed.attach_ioctl(NODE, device)
    sys.exit(subprocess.run(options.command, check=False).returncode)


if __name__ == "__main__":
    run(Device)
