import * as path from "node:path";
import * as vscode from "vscode";
import type { Run, Source } from "../messages";
import type { ResultsPanel } from "../panels/results";
import type { Job, Location, Runnable, Scope } from "../protocol";
import type { Server } from "../server/server";
import { isFql, lineStart, nameOf, sourceOf } from "../sources";
import { confirmCommit } from "./confirmation";
import { Parameters } from "./parameters";
import { execute, type Listener } from "./process";

/** A file may print any number of results, and the panel has to stay quick. */
const MOST_RESULTS = 100;

export interface Target {
  document: vscode.TextDocument;
  scope: Scope;
  /** Whether to ask for the parameters that have defaults too. */
  asksAll?: boolean;
}

/** Runs statements and files, one at a time. */
export class Runner {
  private readonly parameters = new Parameters();
  private current: AbortController | undefined;

  constructor(
    private readonly server: Server,
    private readonly panel: ResultsPanel,
  ) {}

  cancel(): void {
    this.current?.abort();
  }

  async run(target: Target): Promise<void> {
    if (this.current) {
      const busy = this.current;
      if (await vscode.window.showWarningMessage("FQL: Another run hasn't ended.", "Cancel It"))
        busy.abort();
      return;
    }
    this.current = new AbortController();
    try {
      await vscode.commands.executeCommand("setContext", "fql.running", true);
      await this.runAlone(target, this.current.signal);
    } finally {
      this.current = undefined;
      await vscode.commands.executeCommand("setContext", "fql.running", false);
    }
  }

  private async runAlone({ document, scope, asksAll }: Target, signal: AbortSignal): Promise<void> {
    const { version } = document;
    const executable = await this.server.executable();
    const runnable = await this.server.runnable(document, scope);
    const statements = await this.server.statements(document);
    // After an edit, the cursor's or the selection's place may be in another statement.
    if (document.version !== version) throw new Error("The text has just changed, so nothing ran.");
    if (!runnable) {
      void vscode.window.showInformationMessage("FQL: There is no statement to run at the cursor.");
      return;
    }

    const isStatement = scope.position !== undefined || scope.ranges !== undefined;
    const source = isStatement
      ? sourceOf(document, runnable.range, scope.ranges)
      : { label: nameOf(document), code: "", location: lineStart(document.uri, 0) };
    // The text may change during the run, so the statements are named now.
    const sources = statements.map(({ range }) => sourceOf(document, range, scope.ranges));
    const params = await this.parameters.ask(
      document,
      runnable.params.filter((it) => it.required || asksAll),
    );
    if (!params) return;

    const { writes, database, note } = runnable;
    const run: Run = {
      source,
      isStatement,
      writes,
      changes: { pending: [], rolledBack: [] },
      note,
      database,
      ending: "failed",
      seconds: 0,
      results: [],
      resultCount: 0,
      messages: "",
      errorLocation: null,
    };
    const showProgress = (): void =>
      this.panel.show({
        kind: "running",
        source,
        messages: run.messages,
        pending: run.changes.pending,
      });
    const listener: Listener = {
      finished({ line, seconds, value }) {
        run.seconds += seconds;
        if (value === undefined || ++run.resultCount > MOST_RESULTS) return;
        run.results.push({ source: statementOn(line, sources), seconds, value });
      },
      async counted(changes) {
        run.changes = changes;
        // A temporary database has nothing to lose.
        if (changes.pending.length === 0 || !database) return true;
        showProgress();
        return confirmCommit(source, database, changes.pending);
      },
      said(text) {
        run.messages += text;
        showProgress();
      },
    };
    showProgress();
    await this.panel.reveal();
    const job = jobFor(document, runnable, params);
    try {
      run.ending = await execute(executable, job, listener, signal);
      run.errorLocation = locateError(run.messages, document, job);
      const [only, second] = run.results;
      if (isStatement && only && !second) only.source = null;
    } finally {
      this.panel.show({ kind: "results", run });
    }
  }
}

function jobFor(
  document: vscode.TextDocument,
  { text, folder }: Runnable,
  params: Job["params"],
): Job {
  const unsaved = vscode.workspace.textDocuments.filter(
    (it) => it.isDirty && !it.isUntitled && isFql(it),
  );
  const rows = vscode.workspace.getConfiguration("fql").get<unknown>("maxRows");
  return {
    text,
    path: document.isUntitled ? null : document.uri.fsPath,
    name: nameOf(document),
    folder,
    unsaved: unsaved.map((it) => [it.uri.fsPath, it.getText()]),
    params,
    rows: typeof rows === "number" && rows >= 1 ? Math.floor(rows) : 1000,
  };
}

/** The statement that starts on a line, counted from 1. Several may, and then the line stands for them. */
function statementOn(line: number | null, sources: Source[]): Source | null {
  const [first, second] = sources.filter((it) => it.location.range.start.line + 1 === line);
  return first && second ? { ...first, code: "" } : (first ?? null);
}

function locateError(messages: string, document: vscode.TextDocument, job: Job): Location | null {
  const [, name, line] = /^error.*\n *--> (.+):(\d+):\d+$/m.exec(messages) ?? [];
  if (!name || !line) return null;
  const uri =
    name === job.name ? document.uri : vscode.Uri.file(path.resolve(job.folder ?? "", name));
  return lineStart(uri, Number(line) - 1);
}
