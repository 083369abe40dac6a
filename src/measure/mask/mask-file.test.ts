import { expect, test } from "vitest";
import { loadMask } from "./mask-file.js";

test.each([
  ["FCC_Indoor", "fcc-indoor"],
  ["fcc-hand-held", "fcc-handheld"],
  ["fcc-outdoor", "fcc-handheld"],
  ["ETSI", "europe-generic"],
  ["europe", "europe-generic"],
])("%s names the mask %s", async (given, name) => expect((await loadMask(given)).name).toBe(name));

test("fcc alone could be either mask, and is refused with both", () =>
  expect(loadMask("fcc")).rejects.toMatchObject({ hint: expect.stringContaining("fcc-indoor, fcc-handheld") }));
