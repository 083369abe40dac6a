import { expect, it } from "vitest";
import { exchange } from "./exchange.js";

async function stepsOf(trigger, repeat, failing) {
  const steps = [];
  const step = (name, result) => async () => {
    steps.push(name);
    if (name === failing) throw new Error(name);
    return result;
  };
  const generator = { load: step("load"), fire: step("fire"), off: step("off") };
  const digitizer = { arm: step("arm", { collect: step("collect"), cancel: step("cancel") }) };
  const bench = {
    trigger: { kind: trigger, preTriggerSamples: 0 },
    generator: () => generator,
    digitizer: () => digitizer,
  };
  await exchange(bench, { sampleCount: 1, repeat }).catch((error) => steps.push(`failed at ${error.message}`));
  return steps.join(", ");
}

it("arms before it fires, unless nothing would make the digitizer wait for a repeating burst", async () => {
  expect(await stepsOf("external", true)).toBe("load, arm, fire, collect, off");
  expect(await stepsOf("immediate", true)).toBe("load, fire, arm, collect, off");
});

it("switches the output off whichever step fails", async () => {
  expect(await stepsOf("immediate", true, "arm")).toBe("load, fire, arm, off, failed at arm");
  expect(await stepsOf("level", false, "collect")).toBe("load, arm, fire, collect, off, cancel, failed at collect");
});
