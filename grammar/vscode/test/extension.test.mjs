// The built extension, against a stand-in for VS Code.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { execPath } from "node:process";
import { test } from "node:test";

async function activated() {
  const seen = { path: "no-such-hybc", messages: [], tasks: [], commands: {} };
  const lines = (start, end) => ({ start: { line: start }, end: { line: end } });
  const vscode = {
    SymbolKind: { Property: 6 },
    TaskScope: {},
    ProcessExecution: function (...parts) { this.parts = parts; },
    Task: function (...parts) { this.execution = parts.at(-1); },
    tasks: { executeTask: (task) => seen.tasks.push(task.execution.parts) },
    commands: {
      registerCommand: (name, action) => (seen.commands[name] = action),
      executeCommand: async () => [{ name: "a", kind: 6, range: lines(1, 2) }, { name: "b", kind: 6, range: lines(3, 5) }],
    },
    workspace: { getConfiguration: () => ({ get: () => seen.path }), onDidChangeConfiguration: () => {} },
    window: {
      showWarningMessage: (message) => seen.messages.push(message),
      activeTextEditor: { document: { fileName: "/models/a b.hyb" }, selection: { active: { line: 4 } } },
    },
  };
  const module = { exports: {} };
  const require = (name) => (name === "vscode" ? vscode : createRequire(import.meta.url)(name));
  new Function("module", "exports", "require", readFileSync("dist/extension.js", "utf8"))(module, module.exports, require);
  await module.exports.activate({ subscriptions: [] });
  return seen;
}

test("without hybc, it says what to install", async () => {
  assert.match((await activated()).messages[0], /cargo install/);
});

test("it runs the property under the cursor", async () => {
  const seen = await activated();
  seen.path = execPath;
  await seen.commands["hyb.runProperty"]();
  assert.deepEqual(seen.tasks, [[execPath, ["run", "/models/a b.hyb", "--property", "b"], { cwd: "/models" }]]);
});
