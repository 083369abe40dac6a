// Writes a packet as SigMF, and finds it again. Usage: recording FOLDER
import { join } from "node:path";
import { decodeRecording, openModem, openRecording, writeSigmf } from "uwbench";

const modem = await openModem({ phy: "hybrid-tr", parameters: { user: 3 } });
const packet = modem.modulate(new TextEncoder().encode("hello"));
const { metaPath } = await writeSigmf(join(process.argv[2], "hello"), packet.source, { emulated: true });

const recording = await openRecording(metaPath);
try {
  for await (const { startSample, crcOk, payload } of decodeRecording(recording, modem, { receiver: "tr" })) {
    console.log(`At sample ${startSample}, CRC ${crcOk ? "good" : "bad"}: ${new TextDecoder().decode(payload)}`);
  }
} finally {
  recording.close();
}
