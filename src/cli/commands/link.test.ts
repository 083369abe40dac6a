import { expect, test } from "vitest";
import { uwbench } from "../testing/run.js";

const LINK = ["link", "--phy", "hybrid-tr", "--channel", "3a-cm2", "--ebn0", 5, "--payload-bytes", 2, "--json"];

test("a link's result is the same, to the last digit, on any number of threads", async () => {
  const on = (workers) => uwbench(...LINK, "--device", "emu:", "--packets", 120, "--workers", workers);
  const [one, two] = [await on(1), await on(2)];
  expect(one.json.packetCount).toBe(120);
  expect(one.json.packetErrors).toBeGreaterThan(0);
  expect(two.json).toEqual(one.json);
});

test("an emulator with faults is not copied, so that its trouble is all counted", async () => {
  const device = "emu:?fault=lose-reply:fire";
  const { json, stderr } = await uwbench(...LINK, "--device", device, "--packets", 3, "--workers", 2);
  expect(stderr).toContain("one worker is used");
  expect(json.transport.retries).toBeGreaterThanOrEqual(3);
});
