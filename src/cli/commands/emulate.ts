import { once } from "node:events";
import type { Command } from "commander";
import { Air } from "../../../drivers/emulator/air.js";
import { Emulator } from "../../../drivers/emulator/emulator.js";
import { FAULTS, parseFaults } from "../../../drivers/emulator/faults.js";
import { chooseProfile, MOST_MEMORY_SAMPLES, PROFILES } from "../../../drivers/emulator/profiles.js";
import { type Served, serve } from "../../../drivers/emulator/serve.js";
import type { Scene } from "../../channel/scene.js";
import { type Band, bandAround, centerOf, widthHzOf } from "../../dsp/signal.js";
import { dbToPower } from "../../dsp/units.js";
import { openScenes } from "../../measure/scenery.js";
import { frequencyBand, quantity, repeatable, wholeNumber } from "../arguments.js";
import { type Context, runs } from "../command.js";
import { PartialResult } from "../failure.js";
import { addSceneOptions, type SceneFlags, sceneSettingsFrom } from "../scene-options.js";
import { formatTable } from "../table.js";

interface Flags extends SceneFlags {
  readonly listen?: readonly string[];
  readonly profile?: string;
  readonly memory?: number;
  readonly realtime?: boolean;
  readonly fault?: readonly string[];
  readonly noise?: number;
  readonly band?: Band;
}

const DEFAULT_ADDRESS = "tcp://127.0.0.1:7450";
const DEFAULT_BAND = bandAround(3.9936e9, 499.2e6);

/** What hosts hear until they set a scene of their own. Levels refer to full scale, since no signal is known yet. */
async function defaultScene(flags: Flags, context: Context): Promise<Scene> {
  const { band = DEFAULT_BAND, noise } = flags;
  const format = { complex: true, sampleRateHz: 2 * widthHzOf(band), centerHz: centerOf(band) };
  const scenes = await openScenes(sceneSettingsFrom(flags), { format, band, signalPower: 1 }, flags.seed);
  for (const notice of scenes.notices) context.notice(notice);
  const scene = { ...scenes.at(0), seed: flags.seed };
  return noise === undefined ? scene : { ...scene, noiseDensity: dbToPower(noise) / 1e9 };
}

function tables(): string {
  const profiles = PROFILES.map(({ name, summary }) => [`  ${name}`, summary]);
  const faults = Object.entries(FAULTS).map(([name, { usual, summary }]) => [
    `  ${name}${usual && `[:${usual}]`}`,
    summary,
  ]);
  return `\nProfiles:\n${formatTable(profiles)}\n\nFaults:\n${formatTable(faults)}`;
}

export function define(command: Command): void {
  command
    .option(
      "--listen <address>",
      `tcp://HOST:PORT, where port 0 takes a free one, or serial:PATH (repeatable; default: ${DEFAULT_ADDRESS})`,
      repeatable(String),
    )
    .option("--profile <name>", "the kind of hardware to play")
    .option(
      "--memory <samples>",
      "the longest burst and block capture",
      wholeNumber({ min: 1, max: MOST_MEMORY_SAMPLES }),
    )
    .option("--realtime", "stream by the clock, and lose samples when the host falls behind")
    .option("--fault <name[:value]>", "misbehave in this way (repeatable)", repeatable(String))
    .option("--noise <dBFS>", "noise power in 1 GHz (default: -60)", quantity("dBFS", { min: -300, max: 60 }))
    .option("--band <low:high>", "the band for which --channel is drawn (default: 3.744GHz:4.2432GHz)", frequencyBand)
    .addHelpText("after", tables);
  addSceneOptions(command);

  runs<Flags>(command, async (flags, context) => {
    const { signal, notice, json } = context;
    const profile = chooseProfile({ profile: flags.profile, memorySamples: flags.memory, realtime: flags.realtime });
    const faults = parseFaults(flags.fault ?? []);
    const air = new Air(await defaultScene(flags, context));
    const emulator = new Emulator({ profile, air, faults, faultSeed: flags.seed, log: notice });
    const served: Served[] = [];
    try {
      for (const address of flags.listen ?? [DEFAULT_ADDRESS])
        served.push(await serve(address, (pipe) => emulator.attach(pipe)));
      const addresses = served.map(({ address }) => address);
      // Scripts wait for this line, so it cannot be left for the end.
      const ready = { address: addresses[0], addresses, profile: profile.name, emulated: true };
      console.log(json ? JSON.stringify(ready) : `Emulator listening on ${addresses.join(" and ")}`);
      const stopped = signal.aborted ? Promise.resolve() : once(signal, "abort");
      throw new PartialResult(
        await Promise.race([stopped.then(() => signal.reason), ...served.map(({ lost }) => lost)]),
      );
    } finally {
      await Promise.all(served.map((one) => one.close()));
    }
  });
}
