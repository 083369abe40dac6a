import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Markup, markup } from "./markup.js";
import { STYLE } from "./style.js";

const { resolve } = createRequire(import.meta.url);

const uplotFile = (name: string): string => readFileSync(resolve(`uplot/dist/${name}`), "utf8");

/** The compiled text of a file in browser/. */
export function browserScript(name: string): string {
  return readFileSync(join(dirname(resolve("#package")), "dist/src/report/browser", `${name}.js`), "utf8");
}

const hashOf = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

/**
 * A whole page with its style and scripts inside. Its policy lets only those run, and lets it load nothing or, if it is
 * `served`, only from its own server.
 */
export function pageOf(title: string, body: Markup, module: string, served = false): string {
  // A browser turns every line end into \n before it takes the hash.
  const [style, library, script] = [uplotFile("uPlot.min.css") + STYLE, uplotFile("uPlot.iife.min.js"), module].map(
    (text) => text.replace(/\r\n?/g, "\n"),
  );
  const policy = [
    "default-src 'none'",
    "img-src data:",
    `style-src ${hashOf(style)}`,
    `script-src ${hashOf(library)} ${hashOf(script)}${served ? " 'self'; connect-src 'self'" : ""}`,
  ];
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${new Markup(style)}</style>
</head>
<body>
<main>
${body}
</main>
<script>${new Markup(library)}</script>
<script type="module">${new Markup(script)}</script>
</body>
</html>
`.text;
}
