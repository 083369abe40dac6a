// Measures a room, saves it, and sweeps a waveform through the saved response. Usage: room FOLDER
import { join } from "node:path";
import { openBench, saveResponses, soundLive, sweep } from "uwbench";

const folder = process.argv[2];

const bench = await openBench({ device: "emu:" });
const { result, measured } = await soundLive(bench, { channel: "3a-cm3", snrDb: 20 }).finally(() => bench.close());
const [saved] = await saveResponses(join(folder, "room"), measured);
console.log(`RMS delay spread ${result.meanRmsDelaySpreadNs.toFixed(1)} ns, emulated: ${result.emulated}`);

const curve = await sweep(
  {
    link: { phy: "polyphase", channel: `file:${saved}` },
    axes: [{ key: "ebN0Db", values: [2, 14] }],
    packets: 20,
  },
  { bench: { device: "emu:" }, workers: 2 },
);
if (curve.failure) throw curve.failure;
for (const point of curve.result.points) {
  console.log(`${point.ebN0Db} dB: ${point.packetErrors} of ${point.packetCount} packets lost`);
}
