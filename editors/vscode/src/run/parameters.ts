import * as vscode from "vscode";
import { withoutLinks } from "../errors";
import type { Parameter } from "../protocol";

const EXAMPLES: Partial<Record<string, string>> = {
  bool: "true or false",
  string: "text, without quotes",
  date: "2024-01-31",
  timestamp: "2024-01-31T10:30",
  duration: "seconds",
};

/** Asks for the values of `param`s, and offers the last ones again while the window is open. */
export class Parameters {
  private readonly last = new Map<string, string>();

  /** Gives nothing if the user backs out. */
  async ask(
    document: vscode.TextDocument,
    params: Parameter[],
  ): Promise<[string, string][] | undefined> {
    const values: [string, string][] = [];
    for (const [index, { name, type, required }] of params.entries()) {
      const key = JSON.stringify([document.uri.toString(), name, type]);
      const value = await vscode.window.showInputBox({
        title: `FQL parameter ${index + 1} of ${params.length}`,
        prompt: withoutLinks(
          `$${name}: ${type}${required ? "" : ". Leave it empty for its default"}`,
        ),
        placeHolder: /^[[{(]/.test(type) ? "JSON" : EXAMPLES[type.replace(/\?$/, "")],
        value: this.last.get(key),
        ignoreFocusOut: true,
      });
      if (value === undefined) return undefined;
      this.last.set(key, value);
      if (required || value !== "") values.push([name, value]);
    }
    return values;
  }
}
