import { execFile } from "node:child_process";
import * as path from "node:path";
import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node.js" with { "resolution-mode": "import" };

let client: LanguageClient | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  context.subscriptions.push(
    vscode.commands.registerCommand("hyb.runProperty", runProperty),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("hyb.path") && start()),
  );
  await start();
}

export async function deactivate(): Promise<void> {
  const running = client;
  client = undefined;
  await running?.stop();
}

function command(): string {
  return vscode.workspace.getConfiguration("hyb").get<string>("path") || "hybc";
}

/** If it is not, says what to install. */
async function isInstalled(): Promise<boolean> {
  const found = await new Promise<boolean>((resolve) => execFile(command(), ["--version"], (error) => resolve(!error)));
  if (!found) {
    void vscode.window.showWarningMessage(
      `"${command()}" was not found, so .hyb files get highlighting only. Install it from a checkout of hybc with ` +
        `"cargo install --locked --path crates/hybc", or set hyb.path.`,
    );
  }
  return found;
}

async function start(): Promise<void> {
  await deactivate();
  if (await isInstalled()) {
    const { LanguageClient } = await import("vscode-languageclient/node.js");
    client = new LanguageClient("hyb", { command: command(), args: ["lsp"] }, { documentSelector: [{ language: "hyb" }] });
    await client.start();
  }
}

async function runProperty(): Promise<void> {
  const editor = vscode.window.activeTextEditor;
  if (!editor || !(await isInstalled())) {
    return;
  }
  const { document, selection } = editor;
  const symbols = await vscode.commands.executeCommand<vscode.DocumentSymbol[] | undefined>("vscode.executeDocumentSymbolProvider", document.uri);
  const line = selection.active.line;
  const property = symbols?.find(({ kind, range }) => kind === vscode.SymbolKind.Property && range.start.line <= line && line <= range.end.line);
  if (!property) {
    void vscode.window.showInformationMessage("Put the cursor in a property first.");
  } else if (document.isUntitled || (document.isDirty && !(await document.save()))) {
    void vscode.window.showInformationMessage("Save the model first.");
  } else {
    // A process and no shell, so that a file's name stays a name.
    const run = new vscode.ProcessExecution(command(), ["run", document.fileName, "--property", property.name], { cwd: path.dirname(document.fileName) });
    await vscode.tasks.executeTask(new vscode.Task({ type: "process" }, vscode.TaskScope.Workspace, property.name, "hybc", run));
  }
}
