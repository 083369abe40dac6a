import { readdir } from "node:fs/promises";
import { BenchError, messageOf } from "../src/errors.js";
import { hasOurNumbers, namesOurProtocol } from "./native/drivers.js";
import { isUsbtmc } from "./scpi/usbtmc-messages.js";
import { listUsbDevices, type UsbListing } from "./transport/libusb.js";
import { listSerialPorts, type SerialPortInfo } from "./transport/serial.js";
import { hexId, usbFailure } from "./transport/usb-devices.js";

/** Something that is plugged in and may be of use. Nothing has been written to it. */
interface Candidate {
  readonly address: string;
  /** `uwbench` is a USB interface that names our protocol; only that kind is used without being named. */
  readonly kind: "uwbench" | "usbtmc" | "litevna" | "serial";
  readonly description: string;
}

interface Listing {
  readonly candidates: readonly Candidate[];
  /** What could not be looked at, and why. */
  readonly notices: readonly string[];
}

type UsbInterfaceKind = UsbListing["interfaces"][number];

const LITEVNA_IDS = "04b4:0008";

const explained = (error: unknown): string =>
  `${messageOf(error)} ${(error instanceof BenchError && error.hint) || ""}`.trim();
const joined = (...parts: readonly (string | null | undefined)[]): string => parts.filter(Boolean).join(" ");

/** Opens only devices with a `wanted` interface, and those only to read their names. */
async function usbListing(listed: readonly UsbListing[], wanted: (one: UsbInterfaceKind) => boolean): Promise<Listing> {
  const candidates: Candidate[] = [];
  const notices: string[] = [];
  for (const { vendorId, productId, describe } of listed.filter(({ interfaces }) => interfaces.some(wanted))) {
    const [vendor, product] = [hexId(vendorId), hexId(productId)];
    try {
      const { manufacturerName, productName, serialNumber, configurations } = await describe();
      const description = joined(manufacturerName, productName);
      const alternates = configurations.flatMap(({ interfaces }) => interfaces.flatMap((one) => one.alternates));
      if (alternates.some(namesOurProtocol)) {
        candidates.push({
          address: `usb:${vendor}:${product}${serialNumber ? `:${serialNumber}` : ""}`,
          kind: "uwbench",
          description,
        });
      } else if (alternates.some(isUsbtmc)) {
        const address = `USB0::0x${vendor.toUpperCase()}::0x${product.toUpperCase()}::${serialNumber}::INSTR`;
        candidates.push({ address, kind: "usbtmc", description });
      }
    } catch (error) {
      notices.push(explained(usbFailure(`usb:${vendor}:${product}`, error)));
    }
  }
  return { candidates, notices };
}

/** The library asks udevadm, which containers lack. The names in /dev are enough to show the USB ports. */
async function serialPorts(): Promise<Partial<SerialPortInfo>[]> {
  try {
    return await listSerialPorts();
  } catch (error) {
    if (error instanceof BenchError) throw error;
    return (await readdir("/dev"))
      .filter((name) => /^tty(ACM|USB)\d+$/.test(name))
      .map((name) => ({ path: `/dev/${name}` }));
  }
}

async function serialListing(): Promise<Listing> {
  const candidates = (await serialPorts()).map(({ path, manufacturer, vendorId, productId, serialNumber }) => {
    const ids = vendorId && `${vendorId}:${productId}`.toLowerCase();
    const kind = ids === LITEVNA_IDS ? ("litevna" as const) : ("serial" as const);
    return { address: `${kind}:${path}`, kind, description: joined(manufacturer, ids, serialNumber) };
  });
  return { candidates, notices: [] };
}

/** What is on USB and the serial ports. No serial port is opened. */
export async function listCandidates(): Promise<Listing> {
  const onUsb = async (): Promise<Listing> =>
    usbListing(await listUsbDevices(), (one) => hasOurNumbers(one) || isUsbtmc(one));
  const listings = await Promise.all(
    [onUsb(), serialListing()].map((listing) =>
      listing.catch((error) => ({ candidates: [], notices: [explained(error)] })),
    ),
  );
  return { candidates: listings.flatMap((one) => one.candidates), notices: listings.flatMap((one) => one.notices) };
}

/** The address of the one USB device that names our protocol, if there is one. */
export async function findOwnDevice(
  notice?: (text: string) => void,
  list: () => Promise<readonly UsbListing[]> = listUsbDevices,
): Promise<string | undefined> {
  // Where USB cannot be reached at all there is nothing to find. `uwbench devices` says why.
  const { candidates, notices } = await usbListing(await list().catch(() => []), hasOurNumbers);
  for (const text of notices) notice?.(text);
  const addresses = candidates.filter(({ kind }) => kind === "uwbench").map(({ address }) => address);
  if (addresses.length > 1) {
    throw new BenchError("usage.ambiguous-device", {
      message: `${addresses.length} devices are plugged in: ${addresses.join(", ")}.`,
      hint: "Choose with --device, or with --tx and --rx.",
    });
  }
  if (addresses.length === 1) notice?.(`Using ${addresses[0]}, which was found on USB.`);
  return addresses[0];
}
