import * as vscode from "vscode";
import { messageOf } from "../errors";
import type { Content } from "../messages";
import { Page } from "./page";

/** A panel beside the editor that asks for its content again, while it is in sight. */
export class LivePanel implements vscode.Disposable {
  private readonly page: Page;
  private panel: vscode.WebviewPanel | undefined;
  private latest = 0;
  private shown = "";

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly id: string,
    private readonly title: string,
    private readonly load: () => Promise<Content>,
  ) {
    this.page = new Page(extensionUri, { kind: "notice", text: "" });
  }

  async open(): Promise<void> {
    if (this.panel) {
      this.panel.reveal(undefined, true);
    } else {
      const place = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
      this.panel = vscode.window.createWebviewPanel(this.id, this.title, place, {
        enableFindWidget: true,
      });
      this.panel.iconPath = vscode.Uri.joinPath(this.extensionUri, "media", "icon.svg");
      this.panel.onDidChangeViewState(() => this.refresh());
      this.panel.onDidDispose(() => (this.panel = undefined));
      this.page.attach(this.panel);
    }
    await this.refresh();
  }

  async refresh(): Promise<void> {
    if (!this.panel?.visible) return;
    const turn = ++this.latest;
    const content = await this.load().catch((error: unknown): Content => ({
      kind: "notice",
      text: messageOf(error),
    }));
    const text = JSON.stringify(content);
    // Drawing the same again would close what the user has opened.
    if (turn !== this.latest || text === this.shown) return;
    this.shown = text;
    this.page.show(content);
  }

  dispose(): void {
    this.panel?.dispose();
  }
}
