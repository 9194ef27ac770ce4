import * as vscode from "vscode";
import type { Source } from "../messages";

/** A dialog has no scroll bar. The results panel lists them all. */
const MOST_LINES = 15;

/** Asks whether to commit these changes, unless the setting says not to. Dismissing is a no. */
export async function confirmCommit(
  source: Source,
  database: string,
  changes: string[],
): Promise<boolean> {
  if (vscode.workspace.getConfiguration("fql").get<unknown>("confirmWrites") === false) return true;

  const lines = changes.slice(0, MOST_LINES);
  if (changes.length > lines.length) lines.push(`and ${changes.length - lines.length} more`);

  const answer = await vscode.window.showWarningMessage(
    "Commit these changes?",
    { modal: true, detail: [...lines, "", `From ${source.label}, to ${database}`].join("\n") },
    "Commit",
  );
  return answer === "Commit";
}
