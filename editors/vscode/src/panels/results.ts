import * as vscode from "vscode";
import { Page } from "./page";

export const RESULTS_VIEW = "fql.results";

export class ResultsPanel extends Page implements vscode.WebviewViewProvider {
  constructor(extensionUri: vscode.Uri) {
    super(extensionUri, { kind: "notice", text: "Run a statement to see its results here." });
  }

  resolveWebviewView(view: vscode.WebviewView): void {
    this.attach(view);
  }

  /** Opens the panel, and leaves the keyboard in the editor. */
  async reveal(): Promise<void> {
    await vscode.commands.executeCommand(`${RESULTS_VIEW}.focus`, { preserveFocus: true });
  }
}
