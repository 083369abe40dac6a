// The gain from choosing fingers by their ratio to the interference, in the setting of the paper's Fig. 7: one other
// user and 50 dB over the noise. Usage: weighting.js [CHANNELS_DRAWN]
import { converted } from "../../src/dsp/convert.js";
import { energyGain, scaledChannel, throughChannel } from "../../src/dsp/multipath.js";
import { Random } from "../../src/dsp/random.js";
import { energyOf, sliced } from "../../src/dsp/source.js";
import { mean, standardDeviation } from "../../src/dsp/statistics.js";
import { dbToAmplitude } from "../../src/dsp/units.js";
import { openChannel } from "../../src/measure/channels.js";
import { openAir } from "../../src/measure/link/air.js";
import { openModem } from "../../src/phy/registry.js";
import { capture, crossingOf, equalizedSnrDb, PAYLOAD_BYTES } from "./trial.js";

const count = Number(process.argv[2] ?? 20);
const OTHER_LEVEL_DB = 3;
const CASES = [
  { otherChannel: "awgn", ppm: 0 },
  { otherChannel: "awgn", ppm: 20 },
  { otherChannel: "3a-cm1", ppm: 0 },
];

const phy = "th-pam";
const [modem, other] = await Promise.all([0, 1].map((user) => openModem({ phy, parameters: { user } })));
const air = await openAir({ phy, channel: "3a-cm1", ebN0Db: 50, payloadBytes: PAYLOAD_BYTES }, modem);
const combinings = ["mrc", "mmse"];
const pairs = await Promise.all(
  combinings.map((combining) =>
    Promise.all(
      [false, true].map((interferenceWeighting) =>
        openModem({ phy, parameters: { combining, interferenceWeighting } }),
      ),
    ),
  ),
);
const powerOf = ({ spectrumProbe }: typeof modem): number => energyOf(spectrumProbe);

for (const { otherChannel, ppm } of CASES) {
  const supply = await openChannel(otherChannel, other);
  const gainsDb = combinings.map((): number[] => []);
  for (let index = 0; index < count; index++) {
    const random = new Random(index, "weighting");
    const packet = modem.modulate(random.bytes(PAYLOAD_BYTES));
    const crossing = crossingOf(packet, index);
    const drawn = supply.draw(index, random);
    const gain = (energyGain(drawn, other.spectrumProbe) * powerOf(other)) / powerOf(modem);
    const arriving = throughChannel(
      other.ideal.modulate(random.bytes(1024)),
      scaledChannel(drawn, dbToAmplitude(OTHER_LEVEL_DB) / Math.sqrt(gain)),
    );
    const timing = { band: other.band, clockError: ppm * 1e-6, delaySamples: -random.uniform(5000, 6000) };
    const background = sliced(converted(arriving, other.format, timing), 0, crossing.sampleCount);
    const samples = capture(packet, { ...air.sceneFor(crossing), background, impairments: { clockOffsetPpm: 0 } });
    for (const [k, pair] of pairs.entries()) {
      const [plainDb = 0, weightedDb = 0] = pair.map((each) => equalizedSnrDb(each, samples, "rake"));
      gainsDb[k].push(weightedDb - plainDb);
    }
  }
  const words = gainsDb.map(
    (gains, k) =>
      `${combinings[k]} ${mean(gains).toFixed(2)} ± ${(standardDeviation(gains) / Math.sqrt(count)).toFixed(2)} dB`,
  );
  console.log(`other user through ${otherChannel}, clocks ${ppm} ppm apart: ${words.join(", ")}`);
}
