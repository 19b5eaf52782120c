// Checks ../../tests/highlights.tsv with the engine that VS Code uses.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const read = (path) => readFileSync(path, "utf8");
await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")));
const grammar = await new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(read("syntaxes/hyb.tmLanguage.json")),
}).loadGrammar("source.hyb");

const SCOPES = {
  comment: /^comment/,
  declaration: /^storage\.type/,
  derivative: /derivative/,
  function: /^support\.function/,
  keyword: /^keyword\.(control|other)\.hyb/,
  mode: /\.mode\./,
  number: /^constant\.numeric/,
  plain: /^variable/,
  temporal: /temporal/,
};

for (const [file, context, part, expected] of read("../tests/highlights.tsv").trimEnd().split("\n").map((row) => row.split("\t"))) {
  test(`${part} in "${context}" is ${expected}`, () => {
    const line = read(`../../${file}`).split("\n").find((text) => text.includes(context));
    const start = line.indexOf(context) + context.indexOf(part);
    const token = grammar.tokenizeLine(line, textmate.INITIAL).tokens.find(({ endIndex }) => endIndex > start);
    assert.match(token.scopes.at(-1), SCOPES[expected]);
    assert.ok(token.endIndex >= start + part.length);
  });
}
