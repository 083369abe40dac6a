// The frame error curves of polyphase in docs/results.md. Each climbs until its share of processor time is spent.
// Usage: node dist/benchmarks/polyphase-curves.js [--seconds 600] [--users M] [--channel 3a-cm1] [--ideal]
import { parseArgs } from "node:util";
import { openBench } from "../drivers/open-bench.js";
import { openBenchLink } from "../src/measure/link/bench-link.js";
import { openIdealLink } from "../src/measure/link/ideal-link.js";

const { values: flags } = parseArgs({
  options: {
    seconds: { type: "string", default: "600" },
    users: { type: "string" },
    channel: { type: "string" },
    ideal: { type: "boolean", default: false },
  },
});

const FRAMES_A_PACKET = 4;
/** Full codewords, of which the CRC takes four bytes. */
const PAYLOAD_BYTES = 66 * FRAMES_A_PACKET - (flags.ideal ? 0 : 4);
/** About what the blind link needs more. */
const OFFSET_DB = flags.ideal ? 0 : 0.5;
const ENOUGH_ERRORS = 20;
const FEWEST_PACKETS = 15;

interface Curve {
  readonly channel: string;
  readonly hopChannels: number;
  readonly users: number;
  readonly fromDb: number;
  readonly stepDb: number;
}

const CURVES: readonly Curve[] = [
  { users: 1, fromDb: 1.5, stepDb: 0.25, hoppingFromDb: 1.5 },
  { users: 10, fromDb: 2.5, stepDb: 0.5, hoppingFromDb: 2 },
  { users: 20, fromDb: 4.5, stepDb: 1, hoppingFromDb: 2.25 },
].flatMap(({ hoppingFromDb, ...curve }) => [
  ...[1, 2, 3, 4].map((model) => ({ ...curve, channel: `3a-cm${model}`, hopChannels: 1 })),
  { users: curve.users, fromDb: hoppingFromDb, stepDb: 0.5, channel: "3a-cm1", hopChannels: 5 },
]);

const cpuSeconds = (): number => process.cpuUsage().user / 1e6;

async function measurePoint({ channel, hopChannels, users }: Curve, ebN0Db: number, untilS: number): Promise<string> {
  const bench = flags.ideal ? undefined : await openBench({ device: "emu:" });
  try {
    const settings = {
      phy: "polyphase",
      parameters: { hopChannels },
      payloadBytes: PAYLOAD_BYTES,
      channel,
      users,
      ebN0Db,
    };
    const session = await (bench ? openBenchLink(settings, bench) : openIdealLink(settings));
    let [packets, errors, missed] = [0, 0, 0];
    for (; packets < FEWEST_PACKETS || (errors < ENOUGH_ERRORS && cpuSeconds() < untilS); packets++) {
      const [{ tally, measurements }] = (await session.runPacket(packets)).receptions;
      // A wrong word that meets every parity check shows only as a bad packet.
      errors += Math.max(measurements.failedCodewords ?? FRAMES_A_PACKET, tally.packetErrors);
      missed += tally.missedPackets;
    }
    return `${ebN0Db} dB: ${errors}/${FRAMES_A_PACKET * packets}${missed > 0 ? ` (${missed} missed)` : ""}`;
  } finally {
    await bench?.close();
  }
}

for (const curve of CURVES) {
  if (curve.users !== Number(flags.users ?? curve.users) || curve.channel !== (flags.channel ?? curve.channel))
    continue;
  const startS = cpuSeconds();
  const untilS = startS + Number(flags.seconds);
  const points: string[] = [];
  for (let ebN0Db = curve.fromDb + OFFSET_DB; cpuSeconds() < untilS; ebN0Db += curve.stepDb) {
    points.push(await measurePoint(curve, ebN0Db, untilS));
  }
  const spentS = Math.round(cpuSeconds() - startS);
  console.log(`| ${curve.users} | ${curve.channel} | ${curve.hopChannels} | ${points.join("; ")} | ${spentS} s |`);
}
