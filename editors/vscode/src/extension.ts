/** Connects the language server, the runs and the panels to VS Code. */

import * as vscode from "vscode";
import { messageOf, withoutLinks } from "./errors";
import { Focus } from "./focus";
import { LivePanel } from "./panels/live";
import { planLoader } from "./panels/plan";
import { RESULTS_VIEW, ResultsPanel } from "./panels/results";
import { SchemaTree } from "./panels/schema";
import type { Location } from "./protocol";
import { lensProvider, LensTarget } from "./run/lenses";
import { Runner, type Target } from "./run/runner";
import { Server, Unavailable } from "./server/server";
import { isFql, reveal, SELECTOR } from "./sources";

let shutDown: (() => Promise<void>) | undefined;

export function activate({ extensionUri, subscriptions }: vscode.ExtensionContext): void {
  const server = new Server(extensionUri.fsPath);
  const focus = new Focus(server);
  const results = new ResultsPanel(extensionUri);
  const runner = new Runner(server, results);
  const tree = new SchemaTree(server, focus);
  const plan = new LivePanel(extensionUri, "fql.plan", "FQL Plan", planLoader(server, focus));
  const diagram = new LivePanel(extensionUri, "fql.diagram", "FQL Schema", async () => ({
    kind: "diagram",
    schema: await server.schema(focus.editor?.document),
  }));
  const lensChanges = new vscode.EventEmitter<void>();

  subscriptions.push(
    focus,
    plan,
    diagram,
    command("fql.runStatement", (from) => runner.run(statementAt(from))),
    command("fql.runWithParameters", (from) => runner.run({ ...statementAt(from), asksAll: true })),
    command("fql.runFile", (from) => runner.run({ document: editorOf(from).document, scope: {} })),
    command("fql.cancel", () => runner.cancel()),
    command("fql.showPlan", async (from) => {
      if (from instanceof LensTarget)
        await reveal({ uri: from.document.uri.toString(), range: from.range });
      await plan.open();
    }),
    command("fql.showDiagram", () => diagram.open()),
    command("fql.restart", () => server.restart()),
    command("fql.reveal", (location) => reveal(location as Location)),
    vscode.languages.registerCodeLensProvider(SELECTOR, lensProvider(server, lensChanges.event)),
    vscode.window.registerTreeDataProvider("fql.schema", tree),
    vscode.window.registerWebviewViewProvider(RESULTS_VIEW, results, {
      webviewOptions: { retainContextWhenHidden: true },
    }),
    server.onDidChange(() => lensChanges.fire()),
    focus.onDidChange(({ onlyCursor }) => {
      void plan.refresh();
      if (onlyCursor) return;
      void diagram.refresh();
      tree.refresh();
    }),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.restart()),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("fql.path")) void server.restart();
      if (change.affectsConfiguration("fql.codeLens")) lensChanges.fire();
    }),
  );
  void vscode.commands.executeCommand("setContext", "fql.active", true);
  shutDown = () => {
    runner.cancel();
    return server.stop();
  };
}

export async function deactivate(): Promise<void> {
  await shutDown?.();
}

/** `from` is a lens's target, the file of a menu, or nothing. */
function command(name: string, work: (from: unknown) => unknown): vscode.Disposable {
  return vscode.commands.registerCommand(name, async (from: unknown) => {
    try {
      await work(from);
    } catch (error) {
      if (error instanceof Unavailable) void error.show();
      else void vscode.window.showErrorMessage(withoutLinks(`FQL: ${messageOf(error)}`));
    }
  });
}

function editorOf(from: unknown): vscode.TextEditor {
  const { activeTextEditor, visibleTextEditors } = vscode.window;
  const editor = [activeTextEditor, ...visibleTextEditors].find((it) =>
    from instanceof vscode.Uri
      ? it?.document.uri.toString() === from.toString()
      : it === activeTextEditor,
  );
  if (!editor || !isFql(editor.document)) throw new Error("Open an FQL file first.");
  return editor;
}

function statementAt(from: unknown): Target {
  if (from instanceof LensTarget) {
    if (from.isStale) throw new Error("The text has just changed, so nothing ran. Click again.");
    return { document: from.document, scope: { position: from.range.start } };
  }

  const { document, selection, selections } = editorOf(from);
  const ranges = selections.filter((it) => !it.isEmpty);
  return { document, scope: ranges.length > 0 ? { ranges } : { position: selection.active } };
}
