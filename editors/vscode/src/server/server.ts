import * as vscode from "vscode";
import { LanguageClient, State } from "vscode-languageclient/node";
import { messageOf, withoutLinks } from "../errors";
import type { Plan, Position, Runnable, Schema, Scope, Statement } from "../protocol";
import { SELECTOR } from "../sources";
import { findExecutable } from "./executable";

interface Started {
  client: LanguageClient;
  executable: string;
}

/** Why there is no server, with the button that helps. */
export class Unavailable extends Error {
  constructor(
    message: string,
    private readonly remedy: vscode.Command,
  ) {
    super(message);
  }

  async show(): Promise<void> {
    const { title, command, arguments: args = [] } = this.remedy;
    if (await vscode.window.showErrorMessage(withoutLinks(`FQL: ${this.message}`), title)) {
      await vscode.commands.executeCommand(command, ...(args as unknown[]));
    }
  }
}

/** The language server. It alone gives out the executable, and only in a trusted workspace. */
export class Server {
  private readonly changes = new vscode.EventEmitter<void>();
  private readonly output = vscode.window.createOutputChannel("FQL");
  private state: Promise<Started | Unavailable>;

  /** Fires when answers may have changed without an edit. */
  readonly onDidChange = this.changes.event;

  constructor(private readonly extensionPath: string) {
    this.state = this.start();
  }

  async restart(): Promise<void> {
    this.state = this.stop().then(() => this.start());
    await this.state;
    this.changes.fire();
  }

  async stop(): Promise<void> {
    const state = await this.state;
    if (state instanceof Unavailable) return;
    await state.client
      .dispose()
      .catch((error: unknown) => this.output.appendLine(messageOf(error)));
  }

  async executable(): Promise<string> {
    return (await this.started()).executable;
  }

  statements(document: vscode.TextDocument): Promise<Statement[]> {
    return this.ask("fql/statements", document);
  }

  plan(document: vscode.TextDocument, position: Position): Promise<Plan | null> {
    return this.ask("fql/plan", document, { position });
  }

  runnable(document: vscode.TextDocument, scope: Scope): Promise<Runnable | null> {
    return this.ask("fql/runnable", document, scope);
  }

  schema(document?: vscode.TextDocument): Promise<Schema> {
    return this.ask("fql/schema", document);
  }

  private async ask<T>(
    method: string,
    document?: vscode.TextDocument,
    scope: Scope = {},
  ): Promise<T> {
    const { client } = await this.started();
    return client.sendRequest<T>(method, {
      textDocument: document && client.code2ProtocolConverter.asTextDocumentIdentifier(document),
      position: scope.position && plain(scope.position),
      ranges: scope.ranges?.map(({ start, end }) => ({ start: plain(start), end: plain(end) })),
    });
  }

  private async started(): Promise<Started> {
    const state = await this.state;
    if (state instanceof Unavailable) throw state;
    if (state.client.state === State.Stopped) {
      throw new Unavailable("The language server has stopped.", {
        title: "Restart",
        command: "fql.restart",
      });
    }
    return state;
  }

  private async start(): Promise<Started | Unavailable> {
    if (!vscode.workspace.isTrusted) {
      const remedy = { title: "Manage Workspace Trust", command: "workbench.trust.manage" };
      return new Unavailable("Nothing runs until you trust this workspace.", remedy);
    }
    try {
      const executable = await findExecutable(this.extensionPath);
      const client = new LanguageClient(
        "fql",
        "FQL",
        { command: executable, args: ["lsp"] },
        {
          documentSelector: SELECTOR,
          initializationOptions: { notifyChanges: true },
          outputChannel: this.output,
        },
      );
      client.onNotification("fql/changed", () => this.changes.fire());
      await client.start();
      return { client, executable };
    } catch (error) {
      const remedy = {
        title: "Open Setting",
        command: "workbench.action.openSettings",
        arguments: ["fql.path"],
      };
      const unavailable = new Unavailable(messageOf(error), remedy);
      void unavailable.show();
      return unavailable;
    }
  }
}

/** VS Code's own classes have other forms in JSON than the protocol's. */
function plain({ line, character }: Position): Position {
  return { line, character };
}
