import { afterAll } from "vitest";
import { serve } from "../drivers/emulator/serve.js";
import { nativeDriver, openUsbPipe } from "../drivers/native/drivers.js";
import { registerDriver } from "../drivers/registry.js";
import { FakeUsbDevice } from "../drivers/testing/fake-usb.js";
import { emulatorWith } from "../drivers/testing/rig.js";
import { describeBench } from "./device-suite.js";

const { UWBENCH_HIL_DEVICE, UWBENCH_HIL_BENCH, UWBENCH_HIL_TRANSMIT, UWBENCH_HIL_TIME_SCALE } = process.env;

if (UWBENCH_HIL_DEVICE || UWBENCH_HIL_BENCH) {
  const options = { device: UWBENCH_HIL_DEVICE, benchFile: UWBENCH_HIL_BENCH, transmit: UWBENCH_HIL_TRANSMIT === "1" };
  const timeScale = UWBENCH_HIL_TIME_SCALE ? Number(UWBENCH_HIL_TIME_SCALE) : undefined;
  describeBench(UWBENCH_HIL_DEVICE ?? UWBENCH_HIL_BENCH, () => options, { phy: "hybrid-tr", timeScale });
} else {
  const emulator = emulatorWith();
  const server = await serve("tcp://127.0.0.1:0", (pipe) => emulator.attach(pipe));
  afterAll(() => server.close());
  registerDriver(
    nativeDriver("fake-usb:", [], (address, _options, timeoutMs) => {
      const usb = new FakeUsbDevice();
      emulatorWith().attach(usb.pipe);
      return openUsbPipe(usb, address.text, timeoutMs);
    }),
  );

  describeBench("in memory", () => ({ device: "emu:" }));
  describeBench("over TCP", () => ({ device: `${server.address}?timeout=30s` }));
  describeBench("over USB", () => ({ device: "fake-usb:?timeout=30s" }));
  describeBench("a pulse table and a separate digitizer", () => ({ benchFile: "fixtures/benches/emulated.yaml" }));
  describeBench("real 8-bit converters", () => ({ device: "emu:?profile=real-8-bit" }));
  describeBench("a narrow radio", () => ({ device: "emu:?profile=narrow-radio" }), { phy: "hybrid-tr", timeScale: 20 });
}
