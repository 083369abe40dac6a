import type { Driver } from "../../src/bench/device.js";

const FORM = "soapy://HOST:PORT?driver=D";

export const soapyDriver: Driver = {
  addressForms: [FORM],
  accepts: (address) => address.startsWith("soapy:"),
  open: async (address, options) => (await import("./device.js")).openSoapyDevice(address, FORM, options),
};
