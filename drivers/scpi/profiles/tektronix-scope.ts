import type { Complaint, Dialogue } from "../dialogue.js";
import type { Profile, Scope, Wiring } from "../profile.js";

/** The query, device, execution and command error bits of the event status register. */
const ERROR_BITS = 0x3c;
const DIVISIONS_TO_TOP = 5;

/** These scopes have no `SYSTem:ERRor?`. Their codes are SCPI's without the sign; from 400 on they are not errors. */
async function errors(scpi: Dialogue): Promise<Complaint[]> {
  const status = await scpi.number("*ESR?", { once: true });
  if ((status & ERROR_BITS) === 0) return [];
  const events = [...(await scpi.text(":ALLEv?", { once: true })).matchAll(/(\d+),\s*"((?:[^"]|"")*)"/g)];
  const complaints = events
    .map(([, code, text]) => ({ code: -Number(code), text: text.replaceAll('""', '"') }))
    .filter(({ code }) => code <= -100 && (code > -400 || code <= -2000));
  return complaints.length > 0 ? complaints : [{ code: status, text: "an error in the event status register" }];
}

function scope(model: string, { channel }: Wiring): Scope {
  // The 4, 5 and 6 Series have two digits; the DPO/MSO5000, 7000 and 70000 have more.
  const isSeries = /^(MSO|LPD)\d\d(\D|$)/i.test(model);
  const input = `CH${channel}`;
  const state = (scpi: Dialogue): Promise<string> => scpi.text(":TRIGger:STATE?");
  return {
    bits: 8,
    peakVolts: { min: 0.005, max: 5 },
    async prepare(scpi) {
      await scpi.send(":HEADer 0;:VERBose 0");
      await scpi.change(
        ":ACQuire:STATE 0",
        ":ACQuire:MODe SAMple",
        ...(isSeries ? [] : [":ACQuire:SAMPlingmode RT"]),
        ":ACQuire:STOPAfter SEQuence",
        ":HORizontal:MODE MANual",
        ":HORizontal:DELay:MODe 0",
        `:SELect:${input} 1`,
        `:${input}:TERmination 50`,
        `:${input}:POSition 0`,
        `:${input}:OFFSet 0`,
        ":TRIGger:A:TYPe EDGE",
        ":TRIGger:A:MODe NORMal",
        `:DATa:SOUrce ${input}`,
        ":DATa:ENCdg SRIbinary",
        ":WFMOutpre:BYT_Nr 2",
      );
    },
    bandwidthHz: (scpi) => scpi.positive(`:${input}:BANdwidth?`),
    async setRate(scpi, sampleRateHz) {
      await scpi.request(`:HORizontal:MODE:SAMPLERate ${sampleRateHz}`);
      return scpi.positive(":HORizontal:MODE:SAMPLERate?");
    },
    async setPeak(scpi, peakVolts) {
      await scpi.request(`:${input}:SCAle ${peakVolts / DIVISIONS_TO_TOP}`);
      return DIVISIONS_TO_TOP * (await scpi.positive(`:${input}:SCAle?`));
    },
    async setRecord(scpi, { sampleCount, preTriggerPercent }) {
      await scpi.request(`:HORizontal:MODE:RECOrdlength ${sampleCount}`);
      const length = await scpi.positive(":HORizontal:MODE:RECOrdlength?");
      await scpi.change(`:HORizontal:POSition ${preTriggerPercent}`, ":DATa:STARt 1", `:DATa:STOP ${length}`);
      return length;
    },
    async arm(scpi, trigger) {
      const edge = ":TRIGger:A:EDGE";
      if (trigger.kind !== "immediate") {
        const source = trigger.channel === undefined ? "AUXiliary" : `CH${trigger.channel}`;
        const level = trigger.channel === undefined ? ":TRIGger:AUXLevel" : `:TRIGger:A:LEVel:${source}`;
        await scpi.change(`${edge}:SOUrce ${source}`, `${edge}:SLOpe RISe`, `${level} ${trigger.volts}`);
      }
      await scpi.change(":ACQuire:STATE 1");
      // ARMED means that it is still filling the part before the trigger, and would miss a burst.
      await scpi.until(
        "get ready for its trigger",
        async () => /^(REA|TRIG)/i.test(await state(scpi)) || (await this.isDone(scpi)),
      );
      if (trigger.kind === "immediate") await scpi.change(":TRIGger FORCe");
    },
    isDone: async (scpi) => (await scpi.number(":ACQuire:STATE?")) === 0,
    async fetch(scpi) {
      // The fields of the whole preamble vary from model to model, so each is asked for by name.
      const field = (name: string): Promise<number> => scpi.number(`:WFMOutpre:${name}?`);
      const stepS = await scpi.positive(":WFMOutpre:XINcr?");
      const voltsPerCode = await field("YMUlt");
      return {
        voltsPerCode,
        zeroVolts: (await field("YZEro")) - (await field("YOFf")) * voltsPerCode,
        sampleRateHz: 1 / stepS,
        startS: (await field("XZEro")) - (await field("PT_Off")) * stepS,
        codes: await scpi.block(":CURVe?", 2 * (await scpi.positive(":WFMOutpre:NR_Pt?"))),
      };
    },
    stop: (scpi) => scpi.change(":ACQuire:STATE 0"),
  };
}

/** DPO/DSA/MSO5000, 7000 and 70000, and the 4, 5 and 6 Series MSO. */
export const tektronixScope: Profile = {
  name: "tektronix-scope",
  vendor: /^tektronix/i,
  model: /^((DPO|DSA|MSO|DPS)[57]\d{3,4}|(MSO|LPD)[456]\d(\D|$))/i,
  errors,
  scope,
};
