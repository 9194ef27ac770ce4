import * as vscode from "vscode";
import type { Range, Statement } from "../protocol";
import { Unavailable, type Server } from "../server/server";
import { toRange } from "../sources";

/** The statement that a lens stands over, in the text as it was then. */
export class LensTarget {
  private readonly version: number;

  constructor(
    readonly document: vscode.TextDocument,
    readonly range: Range,
  ) {
    this.version = document.version;
  }

  /** After an edit, its range may be another statement's. */
  get isStale(): boolean {
    return this.document.version !== this.version;
  }
}

export function lensProvider(
  server: Server,
  onDidChangeCodeLenses: vscode.Event<void>,
): vscode.CodeLensProvider {
  return {
    onDidChangeCodeLenses,
    async provideCodeLenses(document) {
      if (!vscode.workspace.getConfiguration("fql").get("codeLens")) return [];
      const statements = await server.statements(document).catch((error: unknown) => {
        if (error instanceof Unavailable) return [];
        throw error;
      });
      return statements.flatMap((statement) => {
        const { range } = statement;
        const lens = (title: string, command: string): vscode.CodeLens =>
          new vscode.CodeLens(toRange(range), {
            title,
            command,
            arguments: [new LensTarget(document, range)],
          });
        return [
          lens(`$(play)\u00a0${runTitle(statement)}`, "fql.runStatement"),
          lens("Plan", "fql.showPlan"),
        ];
      });
    },
  };
}

function runTitle({ kind, transaction }: Statement): string {
  if (kind !== "write") return "Run";
  return transaction ? "Run transaction" : "Run write";
}
