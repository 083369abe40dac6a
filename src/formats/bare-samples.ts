import {
  bytesPerSample,
  datatypeName,
  integerBitsOf,
  leftoverNotices,
  openBytes,
  parseDatatype,
  sampleReader,
} from "./binary-samples.js";
import type { StoredSamples } from "./stored-samples.js";

/** A file of bare samples, as GNU Radio, `rx_samples_to_file` and `hackrf_transfer` write. */
export function openBareSamples(path: string, datatypeText: string): StoredSamples {
  const datatype = parseDatatype(datatypeText, "--datatype");
  const bytes = openBytes(path);
  const sampleCount = Math.floor(bytes.byteCount / bytesPerSample(datatype));
  return {
    format: "bare-samples",
    path,
    sampleCount,
    sampleRateHz: undefined,
    complex: datatype.complex,
    channelCount: 1,
    unit: "full-scale",
    integerBits: integerBitsOf(datatype),
    emulated: undefined,
    runs: [{ firstSample: 0, sampleCount, missingBefore: 0, centerHz: undefined }],
    details: { datatype: datatypeName(datatype) },
    notices: leftoverNotices(path, bytes.byteCount % bytesPerSample(datatype)),
    read: sampleReader(bytes, datatype, 1, [{ firstSample: 0, firstByte: 0 }]),
    close: () => bytes.close(),
  };
}
