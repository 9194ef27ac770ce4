/** FQL documents, and the places in them that panels name. */

import * as vscode from "vscode";
import type { Source } from "./messages";
import type { Location, Range } from "./protocol";

const LONGEST_EXCERPT = 200;

export const SELECTOR = [
  { language: "fql", scheme: "file" },
  { language: "fql", scheme: "untitled" },
];

export function isFql(document: vscode.TextDocument): boolean {
  return vscode.languages.match(SELECTOR, document) > 0;
}

export function toRange({ start, end }: Range): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

export function lineStart(uri: vscode.Uri, line: number): Location {
  const start = { line, character: 0 };
  return { uri: uri.toString(), range: { start, end: start } };
}

export function nameOf(document: vscode.TextDocument): string {
  return document.uri.path.slice(document.uri.path.lastIndexOf("/") + 1);
}

/** With `selected`, the excerpt has only the text that is in those ranges. */
export function sourceOf(document: vscode.TextDocument, range: Range, selected = [range]): Source {
  const parts = selected.flatMap((it) => toRange(it).intersection(toRange(range)) ?? []);
  parts.sort((a, b) => a.start.compareTo(b.start));

  return {
    label: `${nameOf(document)}:${range.start.line + 1}`,
    code: parts
      .map((part) => document.getText(part))
      .join(" … ")
      .replace(/\s*\n\s*/g, " ")
      .slice(0, LONGEST_EXCERPT),
    location: { uri: document.uri.toString(), range },
  };
}

/** Puts the cursor at a place, in the editor that already shows it if there is one. */
export async function reveal(location: Location): Promise<vscode.TextEditor> {
  const uri = vscode.Uri.parse(location.uri);
  const { start } = toRange(location.range);
  const shown = vscode.window.visibleTextEditors.find(
    (it) => it.document.uri.toString() === uri.toString(),
  );
  const viewColumn = shown?.viewColumn ?? vscode.ViewColumn.One;
  return vscode.window.showTextDocument(uri, {
    viewColumn,
    selection: new vscode.Range(start, start),
  });
}
