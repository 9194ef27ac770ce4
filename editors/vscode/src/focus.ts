import * as vscode from "vscode";
import type { Server } from "./server/server";
import { isFql } from "./sources";

const QUIET_MILLISECONDS = 80;

/** The FQL editor that the user was last in, which the plan and the schema follow. */
export class Focus implements vscode.Disposable {
  editor: vscode.TextEditor | undefined;
  private readonly changes = new vscode.EventEmitter<{ onlyCursor: boolean }>();
  private readonly subscriptions: vscode.Disposable[];
  private timer: NodeJS.Timeout | undefined;
  private onlyCursor = true;

  /** Fires once after a burst of cursor moves, edits or changes on disk. */
  readonly onDidChange = this.changes.event;

  constructor(server: Server) {
    this.follow(vscode.window.activeTextEditor);
    this.subscriptions = [
      vscode.window.onDidChangeActiveTextEditor((editor) => this.follow(editor)),
      vscode.window.onDidChangeTextEditorSelection(({ textEditor }) => {
        if (textEditor === this.editor) this.schedule(true);
      }),
      vscode.workspace.onDidChangeTextDocument(({ document }) => {
        if (isFql(document)) this.schedule(false);
      }),
      // A change of language closes and opens the document.
      vscode.workspace.onDidOpenTextDocument(() => this.follow(vscode.window.activeTextEditor)),
      vscode.workspace.onDidCloseTextDocument((document) => {
        if (document !== this.editor?.document) return;
        this.editor = undefined;
        this.schedule(false);
      }),
      server.onDidChange(() => this.schedule(false)),
    ];
  }

  private follow(editor: vscode.TextEditor | undefined): void {
    if (!editor || editor === this.editor || !isFql(editor.document)) return;
    this.editor = editor;
    this.schedule(false);
  }

  private schedule(onlyCursor: boolean): void {
    this.onlyCursor &&= onlyCursor;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      const change = { onlyCursor: this.onlyCursor };
      this.onlyCursor = true;
      this.changes.fire(change);
    }, QUIET_MILLISECONDS);
  }

  dispose(): void {
    clearTimeout(this.timer);
    vscode.Disposable.from(this.changes, ...this.subscriptions).dispose();
  }
}
