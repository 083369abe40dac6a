import { expect, test } from "vitest";
import { openRecording } from "../open-recording.js";
import { samplesOf, testFolder } from "../testing/files.js";

const { save } = testFolder();
const open = (head, encoding, row = (k) => `${k / 2},250`) => {
  const text = [head, ...Array.from({ length: 20 }, (_, k) => row(k))].join("\n");
  return openRecording(save("scope.csv", Buffer.from(text, encoding)));
};

test.each([
  ["Time (µs),CH1 (mV)", "latin1", 2e6, 0.25],
  ["Time (μs),CH1 (µV)", "utf8", 2e6, 250e-6],
  ["Time (nanoseconds),CH1 (millivolts)", "utf8", 2e9, 0.25],
  ["Time,CH1\nmicroseconds,millivolts", "utf8", 2e6, 0.25],
  ["Time (ns),CH1\n-,mV", "utf8", 2e9, 0.25],
  ["Time,CH1\nns,", "utf8", 2e9, 250],
  ["Time (ns),", "utf8", 2e9, 250],
  ["Time (ns),CH1 (mV)\n-----,-----", "utf8", 2e9, 0.25],
  ["Time (ns),CH1 (mV)\nProbe,10x", "utf8", 2e9, 0.25],
  ["Time (nano seconds),CH1 (m V)", "utf8", 2e9, 0.25],
  ["Time (fs),CH1 (kV)", "utf8", 2e15, 250e3],
  ["時間（ns）,電圧（mV）", "utf8", 2e9, 0.25],
  ["Durée (ns),Données", "latin1", 2e9, 250],
  ["\xca\xb1\xbc\xe4(ns),\xb5\xe7\xd1\xb9(mV)", "latin1", 2e9, 0.25],
])("%j in %s gives its units", async (head, encoding, sampleRateHz, volts) => {
  const recording = await open(head, encoding);
  expect([recording.sampleRateHz, samplesOf(recording)[0]]).toEqual([sampleRateHz, Math.fround(volts)]);
});

test.each([
  ["Shift JIS", "\x83\xca"],
  ["GBK", "\xa6\xcc"],
  ["Big5", "\xa3g"],
  ["code page 437", "\xe6"],
  ["a conversion to ASCII", "?"],
  ["UTF-8 encoded twice", "\xc3\x82\xc2\xb5"],
  ["a replacement character", "\xef\xbf\xbd"],
])("the µ of %s is refused, not passed over", async (_name, micro) => {
  const refused = { code: "input.ambiguous" };
  for (const head of [`Time (${micro}s),CH1`, `Time,CH1 [${micro}V]`, `Time,CH1\n${micro}s,V`]) {
    await expect(open(head, "latin1")).rejects.toMatchObject(refused);
  }
  for (const setting of [`Sample Interval,2 ${micro}s`, `Sample Interval (${micro}s),2`]) {
    await expect(open(`${setting}\nCH1`, "latin1", () => "0.25")).rejects.toMatchObject(refused);
  }
});

test.each(["Time\xa3\xa8ns\xa3\xa9,CH1", "Time\x81ins\x81j,CH1"])("the full-width brackets of %j are refused", (head) =>
  expect(open(head, "latin1")).rejects.toMatchObject({ code: "input.ambiguous" }),
);

test("a data frame's unnamed row numbers leave the other headings in force", async () => {
  const recording = await open(",Time (ns),CH1 (mV)", "utf8", (k) => `${k},${k / 2},250`);
  expect([recording.sampleRateHz, samplesOf(recording)[0]]).toEqual([2e9, 0.25]);
});

test("a channel with a unit in every cell is refused, not left out", () =>
  expect(open("Time,CH1,CH2", "utf8", (k) => `${k / 2},250 mV,1.5`)).rejects.toThrow(/Column 2 .*"250 mV"/));
