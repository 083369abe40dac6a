/** Where a result came from. Both are false for a file that does not say. */
export interface Provenance {
  readonly emulated: boolean;
  readonly originKnown: boolean;
}

export const provenanceOf = (emulated: boolean | undefined): Provenance => ({
  emulated: emulated ?? false,
  originKnown: emulated !== undefined,
});

/** The two as one value, which is null if the origin is not known. */
export function emulatedOrNull({
  emulated,
  originKnown,
}: Pick<Provenance, "emulated"> & Partial<Provenance>): boolean | null {
  return originKnown === false ? null : emulated;
}
