// How near a second piconet may come, without shadowing. Usage: piconet.js CHANNEL DISTANCE_M [CHANNELS_DRAWN]
import { Random } from "../../src/dsp/random.js";
import { scaleInPlace } from "../../src/dsp/signal.js";
import { mapped, signalOf, sourceOf } from "../../src/dsp/source.js";
import { median, quantile } from "../../src/dsp/statistics.js";
import { dbToAmplitude } from "../../src/dsp/units.js";
import { openAir } from "../../src/measure/link/air.js";
import { openModem } from "../../src/phy/registry.js";
import { capture, crossingOf, equalizedSnrDb, levelAtThreshold, PAYLOAD_BYTES } from "./trial.js";

const [channel = "3a-cm1", distance = "3.5", count = "40"] = process.argv.slice(2);
const distanceM = Number(distance);
const modem = await openModem({ phy: "th-pam" });
const { budget } = await openAir({ phy: "th-pam", distanceM }, modem);
const air = await openAir(
  { phy: "th-pam", channel, ebN0Db: budget?.ebN0Db, users: 2, payloadBytes: PAYLOAD_BYTES },
  modem,
);

const levelsDb = modem.receivers.map((): number[] => []);
for (let index = 0; index < Number(count); index++) {
  const packet = modem.modulate(new Random(index).bytes(PAYLOAD_BYTES));
  const scene = air.sceneFor(crossingOf(packet, index));
  const other = sourceOf(signalOf(scene.background ?? packet.source));
  for (const [k, receiver] of modem.receivers.entries()) {
    const snrAt = (levelDb: number): number | undefined => {
      const background = mapped(other, (samples) => scaleInPlace(samples, dbToAmplitude(levelDb)));
      return equalizedSnrDb(modem, capture(packet, { ...scene, background }), receiver);
    };
    levelsDb[k].push(Math.max(levelAtThreshold(snrAt, index > 0 ? median(levelsDb[k]) - 0.3 : 5), -100));
  }
}
for (const [k, receiver] of modem.receivers.entries()) {
  const levelDb = quantile(levelsDb[k], 0.08);
  console.log(
    `${channel} ${receiver}, wanted at ${distanceM} m: 8% of channels fail with the other ${levelDb.toFixed(1)} dB ` +
      `stronger, at ${(distanceM / dbToAmplitude(levelDb)).toFixed(2)} m`,
  );
}
