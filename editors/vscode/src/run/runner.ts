import * as path from "node:path";
import * as vscode from "vscode";
import type { Run, Source } from "../messages";
import type { ResultsPanel } from "../panels/results";
import type { Job, Location, Position, Runnable } from "../protocol";
import type { Server } from "../server/server";
import { isFql, lineStart, nameOf, sourceOf } from "../sources";
import { Parameters } from "./parameters";
import { execute, type Listener } from "./process";

/** A file may print any number of results, and the panel has to stay quick. */
const MOST_RESULTS = 100;

export interface Target {
  document: vscode.TextDocument;
  /** Without one, the whole file runs. */
  position?: Position;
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

  private async runAlone(
    { document, position, asksAll }: Target,
    signal: AbortSignal,
  ): Promise<void> {
    const executable = await this.server.executable();
    const runnable = await this.server.runnable(document, position);
    if (!runnable) {
      void vscode.window.showInformationMessage("FQL: There is no statement to run at the cursor.");
      return;
    }
    const source = position
      ? sourceOf(document, runnable.range)
      : { label: nameOf(document), code: "", location: lineStart(document.uri, 0) };
    const statements = position ? [] : await this.server.statements(document);
    // The text may change during the run, so the statements are named now.
    const sources = statements.map(({ range }) => sourceOf(document, range));
    const params = await this.parameters.ask(
      document,
      runnable.params.filter((it) => it.required || asksAll),
    );
    if (!params) return;

    const { writes, database } = runnable;
    const run: Run = {
      source,
      isStatement: position !== undefined,
      writes,
      database,
      ending: "failed",
      seconds: 0,
      results: [],
      resultCount: 0,
      messages: "",
      errorLocation: null,
    };
    const showProgress = (): void =>
      this.panel.show({ kind: "running", source, messages: run.messages });
    const listener: Listener = {
      finished({ line, seconds, value }) {
        run.seconds += seconds;
        if (value === undefined || ++run.resultCount > MOST_RESULTS) return;
        run.results.push({ source: statementOn(line, sources), seconds, value });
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
