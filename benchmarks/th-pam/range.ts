// Range at 8% packet errors, channel by channel. Usage: range.js [CHANNELS_DRAWN] [PRESET,...] [CHANNEL,...]
import { energyGain } from "../../src/dsp/multipath.js";
import { Random } from "../../src/dsp/random.js";
import { mean, median, quantile } from "../../src/dsp/statistics.js";
import { dbToAmplitude, dbToPower, powerToDb } from "../../src/dsp/units.js";
import { openAir } from "../../src/measure/link/air.js";
import { openModem } from "../../src/phy/registry.js";
import { capture, crossingOf, equalizedSnrDb, levelAtThreshold, PAYLOAD_BYTES, THRESHOLD_DB } from "./trial.js";

const [count = "100", presets = "110,200", channels = "awgn,3a-cm1,3a-cm2,3a-cm3,3a-cm4"] = process.argv.slice(2);

for (const preset of presets.split(",")) {
  const modem = await openModem({ phy: "th-pam", preset });
  for (const channel of channels.split(",")) {
    const air = await openAir({ phy: "th-pam", channel, distanceM: 1, payloadBytes: PAYLOAD_BYTES }, modem);
    const atOneMetreDb = air.budget?.ebN0Db ?? Number.NaN;
    for (const receiver of modem.receivers) {
      const neededDb: number[] = [];
      const rangesM = Array.from({ length: channel === "awgn" ? 10 : Number(count) }, (_, index) => {
        const packet = modem.modulate(new Random(index).bytes(PAYLOAD_BYTES));
        const scene = air.sceneFor(crossingOf(packet, index));
        const arrivingDb = atOneMetreDb + powerToDb(energyGain(scene.channel, modem.spectrumProbe));
        const snrAt = (lossDb: number): number | undefined =>
          equalizedSnrDb(
            modem,
            capture(packet, { ...scene, noiseDensity: scene.noiseDensity * dbToPower(lossDb) }),
            receiver,
          );
        const lossDb = levelAtThreshold(
          snrAt,
          arrivingDb - (neededDb.length > 0 ? median(neededDb) : THRESHOLD_DB + 4) - 0.3,
        );
        if (Number.isFinite(lossDb)) neededDb.push(arrivingDb - lossDb);
        return dbToAmplitude(lossDb);
      });
      console.log(
        `${preset} ${channel} ${receiver}: ${quantile(rangesM, 0.1).toFixed(1)} m in 90% of channels, ` +
          `mean ${mean(rangesM).toFixed(1)} m; median Eb/N0 needed ${median(neededDb).toFixed(1)} dB; ` +
          `${rangesM.length - neededDb.length} never work; ${air.budget?.powerDbm.toFixed(2)} dBm`,
      );
    }
  }
}
