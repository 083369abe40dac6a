"""As usb_device.py, but the device speaks USBTMC for the SCPI instrument on the TCP port. Give --interface fe0301.

It shares no code with uwbench's USBTMC, and sends no empty packet after a transfer that fills its last one.
"""
import socket
import struct

from usb_device import PACKET_BYTES, Device, run

MESSAGE_OUT, REQUEST_IN = 1, 2
CLASS_REQUESTS = (0xA1, 0xA2)
SUCCESS = b"\x01"


class Instrument(Device):
    def __init__(self):
        super().__init__()
        self.request, self.said, self.transfer = None, b"", b""
        self.in_reply, self.block_left = False, 0

    def submit(self, urb):
        contents = urb.contents()
        if urb.endpoint == 0x01:
            kind, tag, inverse, size = struct.unpack_from("<BBBxI", contents)
            assert tag == inverse ^ 0xFF and len(contents) % 4 == 0
            if kind == MESSAGE_OUT:
                self.firmware.sendall(contents[12 : 12 + size])
            else:
                self.request = (tag, size)
            self.done.append(urb.finish(count=urb.length))
        elif urb.endpoint != 0x81 and contents[0] in CLASS_REQUESTS:
            urb.buffer.update(8, SUCCESS.ljust(urb.length - 8, b"\0"))
            self.done.append(urb.finish(count=urb.length - 8))
        else:
            super().submit(urb)

    def next_transfer(self):
        """A reply ends at the first line feed that is not inside a block."""
        tag, most = self.request
        if not self.in_reply and self.said.startswith(b"#"):
            digits = int(self.said[1:2])
            self.block_left = 2 + digits + int(self.said[2 : 2 + digits])
        end = self.said.find(b"\n", self.block_left) + 1
        size = min(end or len(self.said), most)
        data, self.said = self.said[:size], self.said[size:]
        self.block_left = max(self.block_left - size, 0)
        self.in_reply, self.request = size != end, None
        header = struct.pack("<BBBxIBxxx", REQUEST_IN, tag, tag ^ 0xFF, size, size == end)
        return header + data + bytes(-size % 4)

    def fill_reads(self):
        try:
            self.said += self.firmware.recv(1 << 20, socket.MSG_DONTWAIT)
        except BlockingIOError:
            pass
        if self.request and self.said and not self.transfer:
            self.transfer = self.next_transfer()
        if self.reads and self.transfer:
            part = self.transfer[: self.reads[0].length]
            if len(part) == self.reads[0].length or len(part) % PACKET_BYTES:
                self.transfer = self.transfer[len(part) :]
                self.reads[0].buffer.update(0, part)
                self.done.append(self.reads.pop(0).finish(count=len(part)))


run(Instrument)
