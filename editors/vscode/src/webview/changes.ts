/** What a run has changed, or would have. */

import type { Run } from "../messages";
import { element, type Child } from "./dom";

export function changeBlocks({ changes, ending, writes, database }: Run): Child[] {
  const { pending, rolledBack } = changes;
  const isNoOp = ending === "done" && writes && pending.length === 0;

  let title = "Not committed";
  if (ending === "done") title = database ? "Committed" : "Written to a temporary database";

  return [
    changeList("Rolled back", rolledBack),
    changeList(title, pending),
    isNoOp && changeList("Nothing changed", ["0 added, 0 changed, 0 removed"]),
  ];
}

export function changeList(title: string, lines: string[]): Child {
  return (
    lines.length > 0 &&
    element(
      "section",
      "changes",
      element("strong", "", title),
      element("ul", "", ...lines.map((line) => element("li", "", line))),
    )
  );
}
