import { promisify } from "node:util";
import type { Device, Endpoint, Transfer } from "usb";
import { loadOptional } from "./optional.js";
import { CLOSE_GRACE_MS, settledWithin } from "./pipe.js";

type Library = typeof import("usb");

/** A device as its descriptors show it, which can be read without opening it. */
export interface UsbListing {
  readonly vendorId: number;
  readonly productId: number;
  readonly interfaces: readonly Pick<
    USBAlternateInterface,
    "interfaceClass" | "interfaceSubclass" | "interfaceProtocol"
  >[];
  /** Opens it for a moment to read its names, which needs permission. */
  describe(): Promise<USBDevice>;
}

const DIRECTION_IN = 0x80;

/**
 * The package's USBDevice cannot cancel a transfer, so its close fails while reads are queued and they keep the process
 * alive. Its clearHalt leaves the host's data toggle as it was, which loses a packet. This gives both their W3C meaning.
 */
function mended(device: USBDevice, raw: Device, { usb }: Library): USBDevice {
  const running = new Map<Transfer, Promise<unknown>>();
  const endpointAt = (address: number): Endpoint => {
    const endpoint = raw.interfaces?.flatMap(({ endpoints }) => endpoints).find((one) => one.address === address);
    if (!endpoint) throw new Error("the device is closed");
    return endpoint;
  };
  const transfer = async (address: number, buffer: Buffer): Promise<{ status: USBTransferStatus; count: number }> => {
    let started: Transfer | undefined;
    const done = new Promise<{ status: USBTransferStatus; count: number }>((resolve, reject) => {
      started = endpointAt(address)
        .makeTransfer(0, (error, _buffer, count) => {
          if (!error) resolve({ status: "ok", count });
          else if (error.errno === usb.LIBUSB_TRANSFER_STALL) resolve({ status: "stall", count });
          else if (error.errno === usb.LIBUSB_TRANSFER_OVERFLOW) resolve({ status: "babble", count });
          else reject(error);
        })
        .submit(buffer);
    });
    if (started) running.set(started, done);
    return done.finally(() => started && running.delete(started));
  };
  const close = device.close.bind(device);
  const mends: Pick<USBDevice, "transferIn" | "transferOut" | "clearHalt" | "close"> = {
    async transferIn(endpointNumber, length) {
      const buffer = Buffer.allocUnsafeSlow(length);
      const { status, count } = await transfer(endpointNumber | DIRECTION_IN, buffer);
      return { status, data: new DataView(buffer.buffer, 0, count) };
    },
    async transferOut(endpointNumber, data) {
      const buffer = ArrayBuffer.isView(data)
        ? Buffer.from(data.buffer, data.byteOffset, data.byteLength)
        : Buffer.from(data);
      const { status, count } = await transfer(endpointNumber, buffer);
      return { status, bytesWritten: count };
    },
    async clearHalt(direction, endpointNumber) {
      const endpoint = endpointAt(endpointNumber | (direction === "in" ? DIRECTION_IN : 0));
      await promisify(endpoint.clearHalt.bind(endpoint))();
    },
    async close() {
      // Cancelling throws if the device is gone, and then the transfer ends by itself.
      const ended = [...running].map(async ([one, done]) => Promise.allSettled([(async () => one.cancel())(), done]));
      await settledWithin(Promise.all(ended), CLOSE_GRACE_MS);
      await close();
    },
  };
  return Object.assign(device, mends);
}

function interfacesOf(raw: Device): UsbListing["interfaces"] {
  try {
    return raw.allConfigDescriptors
      .flatMap(({ interfaces }) => interfaces.flat())
      .map((one) => ({
        interfaceClass: one.bInterfaceClass,
        interfaceSubclass: one.bInterfaceSubClass,
        interfaceProtocol: one.bInterfaceProtocol,
      }));
  } catch {
    // Windows withholds the descriptors of some hubs, and a device may leave while it is being listed.
    return [];
  }
}

/** What libusb sees, through the package `usb`. */
export async function listUsbDevices(): Promise<UsbListing[]> {
  const library = await loadOptional("usb", "USB devices", () => import("usb"));
  return library.getDeviceList().map((raw) => ({
    vendorId: raw.deviceDescriptor.idVendor,
    productId: raw.deviceDescriptor.idProduct,
    interfaces: interfacesOf(raw),
    describe: async () => mended((await library.WebUSBDevice.createInstance(raw)) as USBDevice, raw, library),
  }));
}
