/** A file name made from a user's words. It is numbered, so that it is unique and no name that Windows reserves. */
export function numberedName(number: number, words: string): string {
  const plain = words.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const slug = plain.replace(/[^a-z0-9]+/g, "-").slice(0, 60);
  return `${String(number).padStart(2, "0")}-${slug}`.replace(/-+/g, "-").replace(/-$/, "");
}
