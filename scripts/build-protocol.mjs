// Turns the .proto files into static, typed code: dist/protocol/messages.{js,d.ts}, imported as #protocol.
import { mkdirSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { sourceFiles, whenChanged } from "./steps.mjs";

const ROOT = "firmware-protocol/proto";
const OUT = "dist/protocol/messages";
const UNUSED = ["create", "verify", "convert", "delimited", "typeurl", "service"].map((part) => `--no-${part}`);
const protos = sourceFiles([ROOT], /\.proto$/);

await whenChanged("protocol", [...protos, "scripts/build-protocol.mjs"], async () => {
  const { pbjs, pbts } = (await import("protobufjs-cli")).default;
  const flags = ["--target", "static-module", "--wrap", "esm", "--root", "uwbench", "--force-number", ...UNUSED];
  const code = await promisify(pbjs.main)([...flags, "--path", ROOT, ...protos]);
  mkdirSync("dist/protocol", { recursive: true });
  // --force-number changes only the declared types, so the values are made numbers here. Indices stay below 2^53.
  const withNumbers = code
    .replaceAll("reader.uint64()", "$util.LongBits.from(reader.uint64()).toNumber(true)")
    .replaceAll("$util.Long ? $util.Long.fromBits(0,0,true) : 0", "0");
  if (/\$util\.Long\b/.test(withNumbers)) throw new Error("The generated code still makes Long values.");
  writeFileSync(`${OUT}.js`, withNumbers);
  writeFileSync(`${OUT}.d.ts`, await promisify(pbts.main)([`${OUT}.js`]));
});
