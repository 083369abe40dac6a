import { evenShares } from "../../coding/even-shares.js";
import { rotateInPlace } from "../../dsp/rotate.js";
import { sumOfSquares } from "../../dsp/signal.js";
import type { SampleSource } from "../../dsp/source.js";
import type { Lock } from "../lock.js";
import { Tracker } from "../tracking.js";
import type { Constellation } from "./constellation.js";
import type { FullRake, RakeBuilder } from "./full-rake.js";
import type { Hop } from "./hops.js";
import { CHIP_SAMPLES, type Layout } from "./layout.js";
import { expectedError, type HopOutputs } from "./soft-values.js";
import { Sounding } from "./sounding.js";
import type { SymbolTrain, TrainReader } from "./symbol-train.js";
import { lockChannels, spanOf } from "./training.js";

/** A hop with its samples, from which carrier and clock are taken out. */
interface ReadHop extends HopOutputs {
  readonly trains: readonly SymbolTrain[];
}

/** All that is known of one hop channel. */
interface Channel {
  readonly source: SampleSource;
  readonly tracker: Tracker;
  /** The latest symbols, for the rake, and all of them, for the response. */
  readonly recent: Sounding;
  readonly whole: Sounding;
  /** For `recent`. It is built when it is first needed, which after the last codeword it may never be. */
  rake: FullRake | undefined;
  /** At the rake's output, lately. */
  variance: number;
}

/** The trackers are corrected after about this many chips, or symbols if that is more. */
const GROUP_CHIPS = 2304;
const LEAST_GROUP_SYMBOLS = 4;
/** The rake remembers this many symbols, and the trackers' noise estimate this many. */
const RAKE_MEMORY_SYMBOLS = 4096;
const NOISE_MEMORY_SYMBOLS = 24;
/** Errors of the template itself do not average out, so no measurement is trusted beyond this. */
const LEAST_TRACKING_VARIANCE = 0.02;
const LEAST_PHASE_EFFICIENCY = 0.03;

/** Reads the hops of one packet, following the clock and each channel's carrier and response. */
export class HopReader {
  readonly channels: readonly Channel[];
  /** How much of a known symbol's news of the phase a data symbol has brought lately. */
  #efficiency = 0.3;

  constructor(
    private readonly layout: Layout,
    private readonly builder: RakeBuilder,
    private readonly trains: TrainReader,
    sources: readonly SampleSource[],
    lock: Lock,
    training: readonly Hop[],
  ) {
    this.channels = lockChannels(layout, sources, lock, training, trains).map((own, channel) => {
      const source = sources[channel];
      const whole = this.#sounding();
      for (const hop of training.filter((hop) => hop.channel === channel)) {
        whole.add([trains.recycled().read(source, own, ...spanOf(hop))], hop.pilots, hop.pilots.length / 2);
      }
      const rake = builder.rake(whole.symbol());
      const variance = Math.min(lock.noiseVariance / rake.energy, 10);
      // Away from the preamble's channel, the carrier's rate is known only as well as the training shows it.
      const spanSamples = spanOf(training[training.length - 1])[0] - spanOf(training[0])[0];
      const trainingVariance = channel === layout.homeChannel ? 0 : (6 * variance) / (whole.weight * spanSamples ** 2);
      const uncertainty = { ...own.uncertainty, carrierStepRad: own.uncertainty.carrierStepRad + trainingVariance };
      const tracker = new Tracker({ ...own, uncertainty }, source.format);
      return { source, tracker, whole, recent: this.#sounding().absorb(whole), rake, variance };
    });
  }

  rakeOf(channel: Channel): FullRake {
    channel.rake ??= this.builder.rake(channel.recent.symbol());
    return channel.rake;
  }

  /** The next hops. Their samples last until the next call. */
  read(hops: readonly Hop[], constellation: Constellation): ReadHop[] {
    this.trains.recycled();
    return hops.map((hop) => this.#readHop(hop, constellation));
  }

  #readHop(hop: Hop, constellation: Constellation): ReadHop {
    const { symbolChips } = this.layout;
    const channel = this.channels[hop.channel];
    const pilotCount = hop.pilots.length / 2;
    const groupSymbols = Math.max(GROUP_CHIPS / symbolChips, LEAST_GROUP_SYMBOLS);
    const split = (count: number): number[] => evenShares(count, Math.ceil(count / groupSymbols));
    const outputs = new Float32Array(2 * (pilotCount + hop.dataSymbols));
    let first = 0;
    // The pilots are a group of their own: after a hop, the phase may be too far off for decisions.
    const trains = [...split(pilotCount), ...split(hop.dataSymbols)].map((count) => {
      const start = CHIP_SAMPLES * (hop.startChip + first * symbolChips);
      for (const { tracker } of this.channels) tracker.advanceTo(start + (CHIP_SAMPLES * count * symbolChips) / 2);
      const train = this.trains.read(channel.source, channel.tracker, start, count);
      const beforeRad = channel.tracker.phaseRad;
      const group = this.#follow(channel, train, hop.pilots.subarray(2 * first, 2 * (first + count)), constellation);
      const phaseRad = channel.tracker.phaseRad - beforeRad;
      outputs.set(rotateInPlace(group, -phaseRad, 0), 2 * first);
      first += count;
      return { ...train, phaseRad };
    });
    return { hop, outputs, trains, energy: this.rakeOf(channel).energy };
  }

  /** Adds hops to the channels' responses, given what their symbols were. */
  learn(hops: readonly ReadHop[], symbols: readonly Float32Array[], certain: boolean): void {
    this.#soundingsOf(hops, symbols, certain).forEach((sounding, index) => {
      const channel = this.channels[index];
      channel.whole.absorb(sounding);
      channel.recent.absorb(sounding, RAKE_MEMORY_SYMBOLS);
      channel.rake = undefined;
    });
  }

  /** The hops through the rakes that these guesses at their symbols would give. Nothing is kept. */
  recombined(hops: readonly ReadHop[], means: readonly Float32Array[]): ReadHop[] {
    const rakes = new Map<number, FullRake>();
    this.#soundingsOf(hops, means, false).forEach((sounding, index) => {
      rakes.set(index, this.builder.rake(sounding.absorb(this.channels[index].recent).symbol()));
    });
    return hops.map((read) => {
      const rake = rakes.get(read.hop.channel);
      if (!rake) return read;
      const outputs = new Float32Array(read.outputs.length);
      let at = 0;
      for (const train of read.trains) {
        outputs.set(this.trains.combine(train, rake.main, rake.first), at);
        at += 2 * train.count;
      }
      return { ...read, outputs, energy: rake.energy };
    });
  }

  #sounding(): Sounding {
    return new Sounding(this.trains);
  }

  #soundingsOf(hops: readonly ReadHop[], symbols: readonly Float32Array[], certain: boolean): Map<number, Sounding> {
    const soundings = new Map<number, Sounding>();
    hops.forEach(({ hop, trains, outputs }, k) => {
      // Silence, as after the end of a recording, says nothing of the channel.
      if (!(sumOfSquares(outputs) > 0 && Number.isFinite(sumOfSquares(symbols[k]) + sumOfSquares(outputs)))) return;
      const sounding = soundings.get(hop.channel) ?? this.#sounding();
      sounding.add(trains, symbols[k], certain ? sumOfSquares(symbols[k]) : symbols[k].length / 2);
      soundings.set(hop.channel, sounding);
    });
    // A window is wider than its rake, so it may hold damage that the outputs do not show.
    return new Map([...soundings].filter(([, sounding]) => sounding.isFinite));
  }

  /** Combines a group of symbols, and corrects the trackers by it. */
  #follow(channel: Channel, train: SymbolTrain, pilots: Float32Array, constellation: Constellation): Float32Array {
    const { tracker } = channel;
    const rake = this.rakeOf(channel);
    const { count } = train;
    const [outputs, late] = [
      this.trains.combine(train, rake.main, rake.first),
      this.trains.combine(train, rake.late, rake.first),
    ];
    const means = new Float32Array(outputs.length);
    const error = expectedError(constellation, outputs, pilots, channel.variance, means);
    let along = 0;
    let across = 0;
    let acrossSquares = 0;
    let lateSum = 0;
    for (let i = 0; i < outputs.length; i += 2) {
      const lead = outputs[i + 1] * means[i] - outputs[i] * means[i + 1];
      along += outputs[i] * means[i] + outputs[i + 1] * means[i + 1];
      across += lead;
      acrossSquares += lead * lead;
      lateSum += late[i] * means[i] + late[i + 1] * means[i + 1];
    }
    const weight = sumOfSquares(means);
    if (!(weight > 0 && along !== 0 && Number.isFinite(error))) return outputs;
    channel.variance = (NOISE_MEMORY_SYMBOLS * channel.variance + error) / (NOISE_MEMORY_SYMBOLS + count);
    const variance = Math.max(channel.variance, LEAST_TRACKING_VARIANCE) / 2;

    if (pilots.length > 0) tracker.correctPhase(Math.atan2(across, along), variance / count);
    else {
      // Soft decisions lean toward the error and hide most of it. The slope that is left is the score's variance.
      const efficiency = (2 * acrossSquares) / (count * channel.variance);
      this.#efficiency += (Math.min(Math.max(efficiency, LEAST_PHASE_EFFICIENCY), 1) - this.#efficiency) / 4;
      tracker.correctPhase(across / (this.#efficiency * count), variance / (this.#efficiency * count));
    }
    // All channels share one clock.
    for (const other of this.channels) other.tracker.correctTiming(lateSum / weight, variance / (weight * rake.spread));
    return outputs;
  }
}
