// Loaded into a sweep with --import: it sends itself a signal after so many lines of its journal. A signal from the
// test would come too late whenever the test's own process had to wait for a core.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";

const query = new URL(import.meta.url).searchParams;
const { appendFileSync } = fs;
let lineCount = 0;
fs.appendFileSync = (...args) => {
  appendFileSync(...args);
  if (++lineCount === Number(query.get("lines"))) process.kill(process.pid, query.get("signal"));
};
syncBuiltinESMExports();
