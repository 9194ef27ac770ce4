import type { Run, Source } from "../messages";
import { changeBlocks, changeList } from "./changes";
import { button, counted, element, heading, link, notice, send, titled } from "./dom";
import { hasNoRows, valueBlock } from "./values";

export function runningPage(source: Source, messages: string, pending: string[]): HTMLElement {
  const cancel = button("action", "Cancel", () => send({ kind: "cancel" }));
  return element(
    "div",
    "",
    heading(source, element("span", "status", "Running…"), cancel),
    messages !== "" && element("pre", "message", messages),
    changeList("Not yet committed", pending),
  );
}

export function resultsPage(run: Run): HTMLElement {
  const { source, ending, messages, errorLocation, results, resultCount, database } = run;
  const status = {
    done: `Done in ${elapsed(run.seconds)}`,
    failed: "Failed",
    cancelled: "Cancelled",
    declined: "Not committed",
  }[ending];
  const place = titled(
    element(
      "span",
      "faint",
      database ? `database: ${database.split(/[\\/]/).pop()}` : "temporary database",
    ),
    database,
  );
  const note = noteOn(run);
  return element(
    "div",
    "",
    heading(source, place, element("span", `status ${ending}`, status)),
    messages !== "" &&
      element("pre", ending === "failed" ? "message error" : "message", messages.trimEnd()),
    errorLocation && element("p", "", link("Go to the error", errorLocation)),
    ...changeBlocks(run),
    run.note !== null && ending === "done" && notice(run.note),
    note !== undefined && notice(note),
    resultCount > results.length &&
      notice(`These are the first ${results.length} of ${counted(resultCount, "result")}.`),
    ...results.map(({ source, seconds, value }) =>
      element(
        "section",
        "result",
        source && heading(source, element("span", "faint", elapsed(seconds))),
        valueBlock(value),
      ),
    ),
  );
}

/** What the user may wonder about, where the results don't say it. */
function noteOn({
  ending,
  writes,
  changes,
  database,
  results,
  isStatement,
}: Run): string | undefined {
  if (ending !== "done") {
    return writes && changes.pending.length === 0 ? "Nothing was committed." : undefined;
  }
  if (isStatement && !database && (writes || results.some(({ value }) => hasNoRows(value)))) {
    return "This ran alone in an empty, temporary database. Run the whole file, or name a database in fql.toml to keep data between runs.";
  }
  const isSilent = results.length === 0 && !writes && changes.rolledBack.length === 0;
  return isSilent ? "Nothing was printed." : undefined;
}

function elapsed(seconds: number): string {
  return seconds < 1
    ? `${(seconds * 1000).toFixed(seconds < 0.01 ? 2 : 0)} ms`
    : `${seconds.toFixed(2)} s`;
}
