/** Numbers gathered one at a time, without the memory that a plain array would take. */
export class GrowingArray<Values extends Float32Array | Float64Array> {
  readonly #create: new (
    length: number,
  ) => Values;
  #values: Values;
  length = 0;

  constructor(create: new (length: number) => Values) {
    this.#create = create;
    this.#values = new create(1024);
  }

  push(value: number): void {
    if (this.length === this.#values.length) {
      const larger = new this.#create(2 * this.length);
      larger.set(this.#values);
      this.#values = larger;
    }
    this.#values[this.length++] = value;
  }

  get values(): Values {
    return this.#values.subarray(0, this.length) as Values;
  }
}
