import type { Driver } from "../../src/bench/device.js";
import { DEFAULT_BAUD, openSerial } from "../transport/serial.js";
import { connectTcp, describeEndpoint } from "../transport/tcp.js";
import { findUsbDevice } from "../transport/usb-devices.js";
import type { Connection } from "./device.js";
import { openUsbtmc } from "./usbtmc.js";
import { isVisaResource, parseVisaResource, VISA_FORMS, type VisaResource } from "./visa.js";

function connectionTo(resource: VisaResource): Connection {
  const { text } = resource.address;
  switch (resource.kind) {
    case "socket":
      return {
        fresh: true,
        sharedAt: describeEndpoint(resource.endpoint),
        open: (options) => connectTcp(resource.endpoint, text, options),
      };
    case "usb":
      return {
        fresh: false,
        open: async () => openUsbtmc(await findUsbDevice(resource, text), text, resource.interfaceNumber),
      };
    case "serial": {
      const baudRate = resource.address.quantity("baud", "", 1200, 100_000_000) ?? DEFAULT_BAUD;
      return { fresh: false, open: () => openSerial(resource.path, baudRate, text) };
    }
  }
}

export const scpiDriver: Driver = {
  addressForms: Object.values(VISA_FORMS),
  accepts: isVisaResource,
  async open(text, options) {
    const resource = parseVisaResource(text);
    return (await import("./device.js")).openScpiDevice(resource.address, connectionTo(resource), options);
  },
};
