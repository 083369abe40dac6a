"""Prints golden-frames.txt from Google's protobuf and zlib, which share no code with the host or the firmware.

Needs protoc and python3-protobuf.
"""
import base64
import json
import pathlib
import subprocess
import sys
import tempfile
import zlib

from google.protobuf import json_format

HEADER = """\
# Frames that every implementation must agree on. Printed by make_golden_frames.py.
#   name      what the case is called
#   json      the envelope; enums are numbers and bytes are base64
#   envelope  its protobuf encoding
#   frame     the bytes on the wire
#   reject    bytes that must yield no envelope"""

SESSION, BOOT = 0x11223344, 0xCAFEF00D
FORMAT = {"complexSamples": True, "sampleRateHz": 1e9, "centerHz": 3993.6e6}


def stuffed(plain):
    out = b""
    pieces = plain.split(b"\0")
    for index, piece in enumerate(pieces):
        last = index == len(pieces) - 1
        while len(piece) > 254 or (len(piece) == 254 and not last):
            out, piece = out + b"\xff" + piece[:254], piece[254:]
        out += bytes([len(piece) + 1]) + piece
    return out


def framed(body, crc_error=0):
    return b"\0" + stuffed(body + (zlib.crc32(body) ^ crc_error).to_bytes(4, "little")) + b"\0"


def with_data(envelope, data):
    return {**envelope, "data": base64.b64encode(bytes(data)).decode()}


def request(number, **call):
    return {"request": {"session": SESSION, "id": number, **call}}


def response(number, **result):
    return {"bootId": BOOT, "response": {"session": SESSION, "id": number, **result}}


def chunk(count, data, **more):
    return with_data(request(6, role=1, uploadChunk={"uploadId": 5, "itemCount": count, **more}), data)


CASES = {
    "hello": request(1, hello={}),
    "description": response(1, description={
        "protocolMajor": 1, "vendor": "acme", "model": "pulser", "maxFrameBytes": 1024, "requestCredit": 1,
        "generator": {"realSamples": True, "sampleRateHz": {"min": 1e9, "max": 1e9}, "converterBits": 1, "encoding": 2,
                      "memorySamples": 1000000, "pulseTables": {"maxPulses": 4096, "amplitudeBits": 1}}}),
    "claim": request(2, role=1, claim={"holder": "lab", "claimLeaseMs": 5000, "outputLeaseMs": 1500}),
    "busy": response(2, failure={"code": 3, "detail": "lab", "lapsesInMs": 4700}),
    "configure": request(4, role=1, configure={"format": FORMAT, "gainDb": -6}),
    "applied": response(4, applied={"format": FORMAT, "gainDb": -6.5}),
    "begin-upload": request(5, role=1, beginUpload={"waveform": {"sampleCount": 1000}}),
    "upload-chunk": chunk(2, bytes.fromhex("00400000 00c0ff7f")),
    "zero-runs": chunk(1000, bytes.fromhex("2c010100 00400000 bb020000"), zeroRuns=True),
    "pulses": chunk(2, bytes.fromhex("0a000000ff7f 6e0000000180")),
    "upload-state": response(6, uploadState={"nextItem": 2}),
    "fire": request(7, role=1, fire={"repeat": True}),
    "done": response(7, done={}),
    "status": response(8, status={"output": 2, "burstsFired": 1, "capture": 1}),
    "arm": request(9, role=2, arm={"sampleCount": 4096, "trigger": 2, "preTriggerSamples": 256, "level": 0.25}),
    "read-capture": request(10, role=2, readCapture={"captureId": 9, "firstSample": 128, "sampleCount": 64}),
    "lost-chunk": response(10, captureChunk={"firstSample": 128, "sampleCount": 64, "lost": True}),
    "stream-credit": request(12, role=2, streamCredit={"captureId": 11, "sequenceLimit": 16, "chunkSamples": 240}),
    "stream-chunk": with_data({"bootId": BOOT, "streamChunk": {
        "session": SESSION, "captureId": 11, "sequence": 3, "firstSample": 5000000000}}, bytes(8)),
    "log": {"bootId": BOOT, "event": {"kind": 4, "text": "PLL locked"}},
    # With the data's tag, its length and the CRC, these end just before, at and just after a full COBS block.
    **{f"block-{count + 7}": with_data({}, [0x55] * count) for count in (246, 247, 248)},
    "block-then-zero": with_data({}, [0x55] * 251 + [0, 0x55]),
}

with tempfile.TemporaryDirectory() as folder:
    proto = pathlib.Path(__file__).parent / "proto/uwbench/wire/v1"
    subprocess.run(["protoc", f"-I{proto}", f"--python_out={folder}", "wire.proto"], check=True)
    sys.path.insert(0, folder)
    import wire_pb2


def encoded(envelope):
    return json_format.ParseDict(envelope, wire_pb2.Envelope()).SerializeToString()


hello = encoded(CASES["hello"])
REJECTS = {
    "wrong-crc": framed(hello, crc_error=1 << 31),
    "cut-short": framed(hello)[:-3] + b"\0",
    "crc-alone": framed(b""),
    "not-protobuf": framed(b"\x12\x7f"),
    "banner": b"boot loader 2.1\r\n\0",
}

print(HEADER)
for name, frame in REJECTS.items():
    print(f"\nname {name}\nreject {frame.hex()}")
for name, envelope in CASES.items():
    body = encoded(envelope)
    print(f"\nname {name}\njson {json.dumps(envelope)}\nenvelope {body.hex()}\nframe {framed(body).hex()}")
