import { Address, badAddress } from "../address.js";
import type { Endpoint } from "../transport/tcp.js";

/** The options that every SCPI address takes. */
export const SCPI_OPTIONS = ["channel", "sampleRate", "triggerChannel", "triggerVolts", "profile", "timeout"];

export const VISA_FORMS = {
  socket: "TCPIP::HOST::PORT::SOCKET",
  usb: "USB::0xVID::0xPID::SERIAL::INSTR",
  serial: "ASRL/dev/ttyUSB0::INSTR",
} as const;

export type VisaResource = { readonly address: Address } & (
  | { readonly kind: "socket"; readonly endpoint: Endpoint }
  | {
      readonly kind: "usb";
      readonly vendorId: number;
      readonly productId: number;
      readonly serialNumber?: string;
      readonly interfaceNumber?: number;
    }
  | { readonly kind: "serial"; readonly path: string }
);

export const isVisaResource = (text: string): boolean => /^((TCPIP|USB|GPIB|PXI|VXI)\d*::|ASRL)/i.test(text);

/** A bare number is a COM port. */
function serialPath(port: string): string {
  if (!/^\d+$/.test(port)) return port;
  return process.platform === "win32" ? `COM${port}` : `/dev/ttyS${Number(port) - 1}`;
}

/** A VISA resource string, in any case, with our own options after a `?`. */
export function parseVisaResource(text: string): VisaResource {
  const [resource, ...rest] = text.split("?");
  // Address finds its options after the first colon, which `ASRL1` alone does not have.
  const spelled = [resource.includes(":") ? resource : `${resource}::INSTR`, ...rest].join("?");
  if (/^ASRL/i.test(resource)) {
    const address = new Address(spelled, VISA_FORMS.serial, [...SCPI_OPTIONS, "baud"]);
    const port = resource.replace(/^ASRL(::)?/i, "").replace(/(^|::)INSTR$/i, "");
    if (port === "" || port === "0") throw address.error("it needs a port");
    return { kind: "serial", address, path: serialPath(port) };
  }
  if (/^USB/i.test(resource)) {
    const address = new Address(text, VISA_FORMS.usb, SCPI_OPTIONS);
    const [, vendor, product, serialNumber, interfaceNumber] =
      /^USB\d*::(0x[\da-f]+|\d+)::(0x[\da-f]+|\d+)(?:::(?!INSTR$)([^:]*))?(?:::(\d+))?(?:::INSTR)?$/i.exec(resource) ??
      [];
    const [vendorId, productId] = [Number(vendor), Number(product)];
    if (!(vendorId <= 0xffff && productId <= 0xffff)) throw address.error("it needs a vendor id and a product id");
    return {
      kind: "usb",
      address,
      vendorId,
      productId,
      serialNumber: serialNumber || undefined,
      interfaceNumber: interfaceNumber === undefined ? undefined : Number(interfaceNumber),
    };
  }
  const [, bracketed, plain, tail] = /^TCPIP\d*::(?:\[([\da-f:.]+)\]|([\w.-]+))(.*)$/i.exec(resource) ?? [];
  if (!/^TCPIP/i.test(resource)) {
    throw badAddress(text, "that bus is not supported", `The forms are ${Object.values(VISA_FORMS).join(", ")}.`);
  }
  const address = new Address(text, VISA_FORMS.socket, SCPI_OPTIONS);
  if (tail === undefined) throw address.error("it needs a host");
  if (!/SOCKET$/i.test(tail)) {
    const host = bracketed ? `[${bracketed}]` : plain;
    throw badAddress(
      text,
      "VXI-11 and HiSLIP are not supported",
      `Use the instrument's socket server: TCPIP::${host}::5025::SOCKET on a Keysight, or port 4000 on a Tektronix scope.`,
    );
  }
  const port = Number(/^::(\d+)::SOCKET$/i.exec(tail)?.[1]);
  if (!(port >= 1 && port <= 65_535)) throw address.error("the port must be 1 to 65535");
  return { kind: "socket", address, endpoint: { host: bracketed ?? plain, port } };
}
