// The measurements of qpsk-tr in docs/results.md: node dist/benchmarks/qpsk-tr.js [TABLE...]
import { openBench } from "../drivers/open-bench.js";
import { countBitErrors } from "../src/coding/bits.js";
import { randomInterleaver } from "../src/coding/interleaver.js";
import { TurboCode } from "../src/coding/turbo.js";
import { addNoise } from "../src/dsp/noise.js";
import { Random } from "../src/dsp/random.js";
import { mean } from "../src/dsp/statistics.js";
import { dbToPower } from "../src/dsp/units.js";
import { openBenchLink } from "../src/measure/link/bench-link.js";
import { openIdealLink } from "../src/measure/link/ideal-link.js";
import { runLink } from "../src/measure/link/run-link.js";
import type { LinkSession } from "../src/measure/link/session.js";
import type { LinkSettings } from "../src/measure/link/settings.js";

const PAYLOAD_BYTES = 508;
const PACKET_COUNT = 200;
const HIGHEST_DB = 22;
const MEMORIES = [1, 2, 3, 4];

interface Search {
  readonly ber: number;
  readonly stepDb: number;
  readonly packetCount: number;
}

const CLEAN: Search = { ber: 1e-5, stepDb: 0.5, packetCount: PACKET_COUNT };
const WATERFALL: Search = { ber: 1e-3, stepDb: 0.2, packetCount: 100 };

type Trial = Omit<LinkSettings, "phy">;

const bench = await openBench({ device: "emu:" });

function open(trial: Trial): Promise<LinkSession> {
  const settings = { phy: "qpsk-tr", channel: "4a-cm4", payloadBytes: PAYLOAD_BYTES, ideal: true, ...trial };
  return settings.ideal ? openIdealLink(settings) : openBenchLink(settings, bench);
}

/** Stops as soon as the answer is no. A missed packet is a no. */
async function reaches(trial: Trial, ber: number, packetCount: number): Promise<boolean> {
  const session = await open(trial);
  let errorsLeft = ber * 8 * PAYLOAD_BYTES * packetCount;
  for (let index = 0; index < packetCount; index++) {
    const [{ tally }] = (await session.runPacket(index)).receptions;
    errorsLeft -= tally.bitErrors;
    if (errorsLeft < 0 || tally.missedPackets > 0) return false;
  }
  return true;
}

/** The first Eb/N0, going up, that reaches a BER. Every run has the same channels and noise. */
async function thresholdDb(trial: Trial, fromDb: number, { ber, stepDb, packetCount }: Search): Promise<string> {
  for (let ebN0Db = fromDb; ebN0Db <= HIGHEST_DB; ebN0Db += stepDb) {
    if (await reaches({ ...trial, ebN0Db }, ber, packetCount))
      return `${ebN0Db === fromDb ? "at most " : ""}${ebN0Db.toFixed(1)}`;
  }
  return `over ${HIGHEST_DB}`;
}

/** BER and FER at rate 1/3, with BPSK and a new random interleaver for each frame. */
function turboRates(ebN0Db: number): number[] {
  const [frameCount, bitCount] = [4000, 1024];
  const random = new Random(1, "turbo", ebN0Db);
  const meanLlr = (4 * dbToPower(ebN0Db)) / 3;
  const errors = Array.from({ length: frameCount }, () => {
    const code = new TurboCode(randomInterleaver(bitCount, random), "1/3");
    const bits = random.bits(bitCount);
    const llrs = new Float32Array(code.encode(bits)).map((bit) => (bit ? -meanLlr : meanLlr));
    return countBitErrors(bits, code.decode(addNoise(llrs, Math.sqrt(2 * meanLlr), random), 8));
  });
  return [mean(errors) / bitCount, mean(errors.map(Math.sign))];
}

const printRow = (...cells: unknown[]): void => console.log(`| ${cells.join(" | ")} |`);

/** A row for each number of sub-bands, and a cell for each memory. */
async function printGrid(title: string, cell: (parameters: Record<string, number>) => Promise<string>): Promise<void> {
  printRow(title, ...MEMORIES.map((memory) => `${4 ** memory} states`));
  for (const subBands of [4, 2, 1]) {
    const cells: string[] = [];
    for (const memory of MEMORIES) cells.push(await cell({ subBands, memory }));
    printRow(subBands, ...cells);
  }
}

const tables: Record<string, () => Promise<void>> = {
  async turbo() {
    printRow("Turbo code alone, Eb/N0", "BER", "FER");
    for (const ebN0Db of [0, 0.5, 1, 1.5, 2])
      printRow(ebN0Db, ...turboRates(ebN0Db).map((rate) => rate.toExponential(1)));
  },
  async channel() {
    for (const ebN0Db of [10, 16]) {
      await printGrid(`Uncoded at ${ebN0Db} dB: BER, model SNR/full`, async (parameters) => {
        const session = await open({ ebN0Db, parameters: { ...parameters, code: "none" } });
        const { ber, measured } = (await runLink(session, PACKET_COUNT)).result;
        return `${ber?.toExponential(1)}, ${measured.modelSnrDb.toFixed(1)}/${measured.fullModelSnrDb.toFixed(1)}`;
      });
    }
  },
  async decoded() {
    for (const ebN0Db of [11, 13]) {
      await printGrid(`Decoded at ${ebN0Db} dB: BER`, async (parameters) => {
        const { result } = await runLink(await open({ ebN0Db, parameters }), PACKET_COUNT);
        return result.bitErrors > 0 ? `${result.ber?.toExponential(1)}` : "none";
      });
    }
  },
  clean: () => printGrid("Eb/N0 for BER 1e-5", (parameters) => thresholdDb({ parameters }, 10, CLEAN)),
  async learned() {
    printRow("Eb/N0 for BER 1e-3", "known", "learned");
    for (const [channel, parameters, fromDb] of [
      ["awgn", {}, 7],
      ["4a-cm4", {}, 10.2],
      ["4a-cm4", { memory: 4 }, 10.2],
      ["4a-cm4", { subBands: 2, memory: 3 }, 11.6],
      ["4a-cm4", { subBands: 1, memory: 4 }, 13.4],
      ["4a-cm4", { code: "none" }, 15.4],
    ] as const) {
      const known = await thresholdDb({ channel, parameters }, fromDb, WATERFALL);
      const belowKnownDb = (Number(known) || fromDb) - WATERFALL.stepDb;
      const learned = await thresholdDb({ channel, parameters, ideal: false }, belowKnownDb, WATERFALL);
      printRow(`${channel} ${JSON.stringify(parameters)}`, known, learned);
    }
  },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(tables);
try {
  for (const name of names) {
    if (Object.hasOwn(tables, name)) await tables[name]();
    else throw new Error(`There is no table "${name}". Choose from: ${Object.keys(tables).join(", ")}.`);
  }
} finally {
  await bench.close();
}
