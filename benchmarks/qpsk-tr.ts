// The measurements of docs/waveforms/qpsk-tr.md: node dist/benchmarks/qpsk-tr.js [TABLE...]
import { openBench } from "../drivers/open-bench.js";
import { openBenchLink } from "../src/measure/link/bench-link.js";
import { openIdealLink } from "../src/measure/link/ideal-link.js";
import { runLink } from "../src/measure/link/run-link.js";
import type { LinkSession } from "../src/measure/link/session.js";
import type { LinkSettings } from "../src/measure/link/settings.js";

const PAYLOAD_BYTES = 508;
const PACKET_COUNT = 200;
const HIGHEST_DB = 22;
const MEMORIES = [1, 2, 3, 4];

type Trial = Omit<LinkSettings, "phy">;

const bench = await openBench({ device: "emu:" });

function open(trial: Trial): Promise<LinkSession> {
  const settings = { phy: "qpsk-tr", channel: "4a-cm4", payloadBytes: PAYLOAD_BYTES, ideal: true, ...trial };
  return settings.ideal ? openIdealLink(settings) : openBenchLink(settings, bench);
}

/** Stops as soon as the answer is no. A missed packet is a no. */
async function reaches(trial: Trial, ber: number): Promise<boolean> {
  const session = await open(trial);
  let errorsLeft = ber * 8 * PAYLOAD_BYTES * PACKET_COUNT;
  for (let index = 0; index < PACKET_COUNT; index++) {
    const [{ tally }] = (await session.runPacket(index)).receptions;
    errorsLeft -= tally.bitErrors;
    if (errorsLeft < 0 || tally.missedPackets > 0) return false;
  }
  return true;
}

/** The first Eb/N0, going up, that reaches a BER. Every run has the same channels and noise. */
async function thresholdDb(trial: Trial, ber: number, fromDb: number, stepDb: number): Promise<string> {
  for (let ebN0Db = fromDb; ebN0Db <= HIGHEST_DB; ebN0Db += stepDb) {
    if (await reaches({ ...trial, ebN0Db }, ber)) return `${ebN0Db === fromDb ? "at most " : ""}${ebN0Db.toFixed(1)}`;
  }
  return `over ${HIGHEST_DB}`;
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
  clean: () => printGrid("Eb/N0 for BER 1e-5", (parameters) => thresholdDb({ parameters }, 1e-5, 10, 0.5)),
  async learned() {
    printRow("Eb/N0 for BER 1e-3", "known", "learned");
    for (const [channel, parameters, fromDb] of [
      ["awgn", {}, 6.6],
      ["4a-cm4", {}, 10],
      ["4a-cm4", { subBands: 2, memory: 3 }, 11],
      ["4a-cm4", { code: "none" }, 15.4],
    ] as const) {
      const known = await thresholdDb({ channel, parameters }, 1e-3, fromDb, 0.2);
      const learned = await thresholdDb({ channel, parameters, ideal: false }, 1e-3, fromDb, 0.2);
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
