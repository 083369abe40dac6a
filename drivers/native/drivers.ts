import type { Driver, OpenOptions } from "../../src/bench/device.js";
import { Address } from "../address.js";
import type { BytePipe } from "../transport/pipe.js";
import { DEFAULT_BAUD, openSerial } from "../transport/serial.js";
import { connectTcp } from "../transport/tcp.js";
import { type NativeDevice, openNativeDevice } from "./device.js";

/** A driver of the wire protocol. It also gives the bare pipe, for the conformance checks. */
export interface NativeDriver extends Driver {
  connect(address: string, options?: OpenOptions): Promise<{ pipe: BytePipe; timeoutMs: number | undefined }>;
  open(address: string, options?: OpenOptions): Promise<NativeDevice>;
}

/** `form` begins with the scheme. Every address takes the option `timeout` besides `keys`. */
export function nativeDriver(
  form: string,
  keys: readonly string[],
  openPipe: (address: Address, options: OpenOptions) => Promise<BytePipe>,
): NativeDriver {
  const scheme = form.slice(0, form.indexOf(":") + 1);
  const connect: NativeDriver["connect"] = async (text, options = {}) => {
    const address = new Address(text, form, [...keys, "timeout"]);
    const timeoutS = address.quantity("timeout", "s", 0.1, 3600);
    return { pipe: await openPipe(address, options), timeoutMs: timeoutS && 1000 * timeoutS };
  };
  return {
    addressForms: [form],
    accepts: (address) => address.startsWith(scheme),
    connect,
    async open(address, options) {
      const { pipe, timeoutMs } = await connect(address, options);
      return openNativeDevice(pipe, address, { signal: options?.signal, timeoutMs });
    },
  };
}

export const TCP_FORM = "tcp://HOST:PORT";
export const SERIAL_FORM = "serial:PATH?baud=N";

export function openSerialAddress(address: Address, name = address.text): Promise<BytePipe> {
  if (!address.target) throw address.error("it needs the path of a port");
  return openSerial(address.target, address.quantity("baud", "", 1200, 100_000_000) ?? DEFAULT_BAUD, name);
}

export const tcpDriver = nativeDriver(TCP_FORM, [], (address, options) =>
  connectTcp(address.endpoint(), address.text, options),
);

export const serialDriver = nativeDriver(SERIAL_FORM, ["baud"], (address) => openSerialAddress(address));
