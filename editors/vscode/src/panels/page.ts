import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import type { Action, Content } from "../messages";
import { reveal } from "../sources";

/** What a webview shows. Its HTML is constant: data reaches it only in messages. */
export class Page {
  private webview: vscode.Webview | undefined;

  constructor(
    private readonly extensionUri: vscode.Uri,
    private content: Content,
  ) {}

  attach(host: vscode.WebviewPanel | vscode.WebviewView): void {
    const { webview } = host;
    const root = vscode.Uri.joinPath(this.extensionUri, "dist", "webview");
    const resource = (name: string): string =>
      webview.asWebviewUri(vscode.Uri.joinPath(root, name)).toString();
    const nonce = randomUUID();
    const policy = `default-src 'none'; base-uri 'none'; form-action 'none'; script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}'`;
    const listener = webview.onDidReceiveMessage((action: Action) => this.act(action));
    host.onDidDispose(() => {
      listener.dispose();
      this.webview = undefined;
    });
    this.webview = webview;
    webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [root] };
    webview.html = `<!DOCTYPE html>
      <html lang="en">
        <head>
          <meta charset="utf-8">
          <meta http-equiv="Content-Security-Policy" content="${policy}">
          <link rel="stylesheet" nonce="${nonce}" href="${resource("style.css")}">
        </head>
        <body><main></main><script nonce="${nonce}" src="${resource("main.js")}"></script></body>
      </html>`;
  }

  show(content: Content): void {
    this.content = content;
    void this.webview?.postMessage(content);
  }

  private async act(action: Action): Promise<void> {
    if (action.kind === "ready") this.show(this.content);
    else if (action.kind === "cancel") await vscode.commands.executeCommand("fql.cancel");
    else await reveal(action.location);
  }
}
