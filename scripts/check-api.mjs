// Compares the public types with their snapshot. After a change that breaks no caller, run it with --write.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import ts from "typescript";
import { root } from "./steps.mjs";

process.chdir(root);
const ENTRY = "dist/src/index.d.ts";
const SNAPSHOT = "fixtures/released/api.txt";

const program = ts.createProgram([ENTRY], { module: ts.ModuleKind.NodeNext, types: [] });
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });
/** @type {Map<ts.Node, string>} */
const declarations = new Map();

/** @type {(symbol: ts.Symbol) => ts.Symbol} */
const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);

/** Notes a symbol's top-level declarations, and those of every name that they mention. @type {(symbol: ts.Symbol) => void} */
const follow = (symbol) => {
  for (const declaration of resolved(symbol).declarations ?? []) {
    const file = declaration.getSourceFile();
    const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
    if (file.fileName.includes("node_modules") || statement.parent !== file || declarations.has(statement)) continue;
    const text = printer.printNode(ts.EmitHint.Unspecified, statement, file);
    declarations.set(statement, text.replace(/^(export )?(declare )?/, ""));
    /** @type {(node: ts.Node) => void} */
    const visit = (node) => {
      const mentioned = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
      if (mentioned) follow(mentioned);
      ts.forEachChild(node, visit);
    };
    visit(statement);
  }
};

const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(ENTRY)));
for (const symbol of exported) follow(symbol);
const names = exported.map((symbol) => `export ${symbol.name} = ${resolved(symbol).name}`).sort();
const current = `${[names.join("\n"), ...[...declarations.values()].sort()].join("\n\n")}\n`;

if (process.argv.includes("--write")) writeFileSync(SNAPSHOT, current);
else if (current !== readFileSync(SNAPSHOT, "utf8")) {
  spawnSync("diff", ["-u", SNAPSHOT, "-"], { input: current, stdio: ["pipe", 2, 2] });
  console.error("The public types have changed. If no caller can break, run: npm run lint:api -- --write");
  process.exit(1);
}
