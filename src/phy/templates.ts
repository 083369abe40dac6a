import { lazyKernel } from "../dsp/kernel.js";

interface TemplateExports {
  correlatePair(samples: number, templates: number, byteCount: number, products: number): void;
}

const templateKernel = lazyKernel<TemplateExports>("templates");

export type TemplatePair = readonly [Float32Array, Float32Array];

/** Where one set of pairs lies in the kernel's memory. */
interface Residence {
  readonly owner: TemplatePairs;
  readonly window: Float32Array;
  readonly products: Float32Array;
  readonly table: Float32Array;
  readonly loaded: boolean[];
  readonly correlatePair: TemplateExports["correlatePair"];
}

let residence: Residence | undefined;

/** Pairs of complex templates of one length. Each is drawn when it is first used, and stays in the kernel meanwhile. */
export class TemplatePairs {
  readonly #pairs: TemplatePair[] = [];
  /** Rounded up to whole vectors. */
  readonly #floatCount: number;

  constructor(
    private readonly pairCount: number,
    private readonly sampleCount: number,
    private readonly draw: (index: number) => TemplatePair,
  ) {
    this.#floatCount = 4 * Math.ceil(sampleCount / 2);
  }

  /** Σ samples[first + n] conj(template[n]) for both of a pair, as re, im, re, im. It is lent until the next call. */
  correlate(index: number, samples: Float32Array, first: number): Float32Array {
    if (residence?.owner !== this) residence = this.#moveIn();
    const { window, products, table, loaded, correlatePair } = residence;
    const floatCount = this.#floatCount;
    if (!loaded[index]) {
      this.#pairs[index] ??= this.draw(index);
      for (const [k, template] of this.#pairs[index].entries()) {
        table.set(template.subarray(0, 2 * this.sampleCount), (2 * index + k) * floatCount);
      }
      loaded[index] = true;
    }
    window.set(samples.subarray(2 * first, 2 * (first + this.sampleCount)));
    correlatePair(window.byteOffset, table.byteOffset + 8 * index * floatCount, 4 * floatCount, products.byteOffset);
    return products;
  }

  #moveIn(): Residence {
    const kernel = templateKernel();
    const tableFloats = 2 * this.pairCount * this.#floatCount;
    const [window, products, table] = kernel.scratch(4 * this.#floatCount, 16, 4 * tableFloats);
    return {
      owner: this,
      window: kernel.floats(window, this.#floatCount).fill(0),
      products: kernel.floats(products, 4),
      table: kernel.floats(table, tableFloats).fill(0),
      loaded: [],
      correlatePair: kernel.exports.correlatePair,
    };
  }
}
