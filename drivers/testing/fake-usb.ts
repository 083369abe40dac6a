import { memoryPipes } from "../transport/memory.js";

const PACKET_BYTES = 512;

/**
 * A W3C USBDevice that keeps the rules of bulk transfers: one ends only at a short packet or when its buffer is full,
 * and a halted endpoint stalls until it is cleared. `pipe` is the firmware's end.
 */
export class FakeUsbDevice {
  manufacturerName = "Test";
  productName = "Board";
  opened = false;
  unplugged = false;
  /** The firmware takes no data. */
  deaf = false;
  /** The firmware forgets the empty packet after a transfer that fills its last one. */
  omitsEmptyPackets = false;
  halted = { in: false, out: false };
  clearCount = 0;
  mostQueuedReads = 0;
  #reads = [];
  #packets = [];
  #outgoing = [];
  #inner;

  constructor({ serialNumber = "A1", interfaceName = "uwbench", numbers = [0xff, 0x55, 1] } = {}) {
    const [interfaceClass, interfaceSubclass, interfaceProtocol] = numbers;
    const endpoints = ["in", "out"].map((direction) => ({
      endpointNumber: 1,
      direction,
      type: "bulk",
      packetSize: PACKET_BYTES,
    }));
    const alternate = {
      alternateSetting: 0,
      interfaceClass,
      interfaceSubclass,
      interfaceProtocol,
      interfaceName,
      endpoints,
    };
    this.serialNumber = serialNumber;
    this.configuration = { configurationValue: 1, interfaces: [{ interfaceNumber: 0, alternates: [alternate] }] };
    this.configurations = [this.configuration];
    this.listing = { vendorId: 0x1209, productId: 1, interfaces: [alternate], describe: async () => this };
    [this.#inner, this.pipe] = memoryPipes("usb");
    this.#inner.received.subscribe({ next: (bytes) => this.#send(bytes), error: () => this.unplug() });
  }

  async open() {
    this.opened = true;
  }

  async claimInterface() {}

  async close() {
    this.opened = false;
    for (const { reject } of this.#reads.splice(0)) reject(new Error("The transfer was cancelled."));
    await this.#inner.close();
  }

  unplug() {
    this.unplugged = true;
    for (const { reject } of this.#reads.splice(0)) reject(new Error("LIBUSB_TRANSFER_NO_DEVICE"));
  }

  stall(direction) {
    this.halted[direction] = true;
    this.#pump();
  }

  async clearHalt(direction) {
    this.clearCount++;
    this.halted[direction] = false;
  }

  transferIn(_endpoint, length) {
    return new Promise((resolve, reject) => {
      if (this.unplugged) throw new Error("LIBUSB_ERROR_NO_DEVICE");
      if (length % PACKET_BYTES !== 0) throw new Error("a read that a full packet could overflow");
      this.mostQueuedReads = Math.max(this.mostQueuedReads, this.#reads.push({ length, parts: [], resolve, reject }));
      setImmediate(() => this.#pump());
    });
  }

  async transferOut(_endpoint, bytes) {
    if (this.unplugged) throw new Error("LIBUSB_ERROR_NO_DEVICE");
    if (this.deaf) await new Promise(() => {});
    if (this.halted.out) return { status: "stall", bytesWritten: 0 };
    this.#outgoing.push(Buffer.from(bytes));
    if (bytes.length === 0 || bytes.length % PACKET_BYTES !== 0)
      await this.#inner.write(Buffer.concat(this.#outgoing.splice(0)));
    return { status: "ok", bytesWritten: bytes.length };
  }

  #send(lent) {
    const bytes = Buffer.from(lent);
    const end = bytes.length + (this.omitsEmptyPackets ? 0 : 1);
    for (let at = 0; at < end; at += PACKET_BYTES) this.#packets.push(bytes.subarray(at, at + PACKET_BYTES));
    this.#pump();
  }

  #pump() {
    while (this.#reads.length > 0 && (this.halted.in || this.#packets.length > 0)) {
      const { length, parts, resolve } = this.#reads[0];
      if (!this.halted.in) parts.push(this.#packets.shift());
      if (this.halted.in || parts.at(-1).length < PACKET_BYTES || parts.length * PACKET_BYTES === length) {
        this.#reads.shift();
        resolve({
          status: this.halted.in ? "stall" : "ok",
          data: new DataView(new Uint8Array(Buffer.concat(parts)).buffer),
        });
      }
    }
  }
}
