import type { Driver } from "../../src/bench/device.js";
import { Address } from "../address.js";
import { DEFAULT_BAUD, openSerial } from "../transport/serial.js";
import { connectTcp } from "../transport/tcp.js";

const FORM = "litevna:PATH";

/** `litevna://HOST:PORT` is for a serial port that is shared over TCP, and for the simulator. */
export const liteVnaDriver: Driver = {
  addressForms: [FORM],
  accepts: (address) => address.startsWith("litevna:"),
  async open(text, options) {
    const { LITEVNA_OPTIONS, openLiteVna } = await import("./device.js");
    const address = new Address(text, FORM, LITEVNA_OPTIONS);
    if (!address.target) throw address.error("it needs the path of a port");
    if (!address.target.startsWith("//"))
      return openLiteVna(address, () => openSerial(address.target, DEFAULT_BAUD, text), options);
    const endpoint = address.endpoint();
    return openLiteVna(address, () => connectTcp(endpoint, text, options), options);
  },
};
