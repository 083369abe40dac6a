import type { Driver } from "../../../src/bench/device.js";

const FORM = "emu:INSTRUMENT";

export const simulatedInstrumentDriver: Driver = {
  addressForms: [FORM],
  accepts: (address) => /^emu:[a-z]/i.test(address),
  open: async (address, options) => (await import("./open.js")).openSimulatedInstrument(address, FORM, options),
};
