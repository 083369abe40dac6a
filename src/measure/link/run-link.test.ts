import { expect, test } from "vitest";
import { openLink } from "./open-link.js";
import { totalsOf } from "./result.js";
import { measureLink, runLink } from "./run-link.js";

const SETTINGS = { phy: "hybrid-tr", ideal: true, channel: "3a-cm1", ebN0Db: 2, payloadBytes: 4 };

/** Takes packet 1, and hands it to `finish` some time after the others are done. */
function lateHelper(finish) {
  let [started, failure] = [false, undefined];
  const fail = (error) => {
    failure = error;
  };
  return {
    consider(_remainingMs, queue, count) {
      if (started) return;
      started = true;
      const index = Number(Atomics.add(queue.taken, 0, 1n));
      setTimeout(() => finish(index, count).catch(fail), 200);
    },
    throwIfFailed() {
      if (failure) throw failure;
    },
  };
}

test("a helper's late packet is waited for, and counted in its place", async () => {
  const session = await openLink(SETTINGS, undefined);
  const helpers = lateHelper(async (index, count) => count(index, totalsOf(await session.runPacket(index))));
  expect(await runLink(session, 6, { helpers })).toEqual(await runLink(session, 6));
});

test("a helper that fails ends the run, with the packets before its own", async () => {
  const helpers = lateHelper(() => Promise.reject(new Error("lost")));
  const { result, failure } = await runLink(await openLink(SETTINGS, undefined), 6, { helpers });
  expect([result.packetCount, failure.message]).toEqual([1, "lost"]);
});

test.each([0, 2.5, Number.NaN])("%d packets are refused", async (packets) => {
  await expect(measureLink({ ...SETTINGS, packets })).rejects.toMatchObject({ code: "usage.bad-option" });
});
