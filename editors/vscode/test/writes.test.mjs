// What Run stores and what it doesn't, in VS Code. The database is read with `fql` itself.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import { before } from "node:test";
import { eventually } from "./editor.mjs";
import { answer, editor, holds, resultsOf, sees, step } from "./session.mjs";

const DELETION = "orders\n  |> filter(.id <= 2)\n  |> delete;";
const TRANSFER = "begin;\nteas(1).price -= 1;\nteas(2).price += 1;\n";

const stored = (query) => editor.fql("run", "--format", "json", "-e", query);
const prices = () => stored("teas |> values(string(.price))");

before(async () => {
  await editor.start("scratch.fql", { isTrusted: true });
  await editor.page.locator(".pane-header", { hasText: "FQL Schema" }).waitFor();
});

/** Replaces the text, moves from its start with these keys, and runs. */
async function run(text, ...keys) {
  await editor.write(text);
  await editor.press("Control+Home", ...keys, "Control+Enter");
}

async function refusal(text) {
  await editor.notification(text).waitFor();
  await editor.command("Notifications: Clear All Notifications");
}

step("a read creates no database", async () => {
  await run("count(customers);");
  await holds((await resultsOf("count(customers)")).locator(".scalar"), ["0"]);
  assert.equal(fs.existsSync(editor.path("data")), false);
  editor.fql("run", "load.fql");
});

step("a selection runs without the write after it", async () => {
  await run(DELETION, "Shift+ArrowDown", "Shift+End");
  const results = await resultsOf("filter(.id <= 2)");
  await sees(results.locator("figcaption"), /^2 rows/);
  assert.equal(stored("count(orders)"), "20000");
});

step("a selection that can't stand alone is refused", async () => {
  await run(DELETION, "ArrowDown", "Control+Shift+End");
  await refusal("it lacks its input");
  assert.equal(stored("count(orders)"), "20000");
});

step("several selections each have a result", async () => {
  await run("teas |> delete;\nteas |> take(1) |> delete;", "Control+d", "Control+d");
  const results = await resultsOf("teas … teas");
  await holds(results.locator(".result > header .link"), ["scratch.fql:1", "scratch.fql:2"]);
  assert.equal(stored("count(teas)"), "3");
});

step("a write asks with its counts, and only a yes commits", async () => {
  const counts = /orders: 0 added, 0 changed, 2 removed/;
  await run(DELETION);
  await answer(counts);
  await editor.screenshot("confirmation");
  await editor.press("Escape");
  await sees((await resultsOf("|> delete")).locator(".status"), /Not committed/);
  assert.equal(stored("count(orders)"), "20000");

  await run(DELETION);
  await answer(counts, "Commit");
  await sees((await resultsOf("|> delete")).locator(".changes"), /^Committed\s+orders: 0 added/);
  await editor.screenshot("committed");
  assert.equal(stored("count(orders)"), "19998");
});

step("a write that changes nothing says so, and doesn't ask", async () => {
  await run("upsert(teas, teas(1));");
  await sees((await resultsOf("upsert")).locator(".changes"), /0 added, 0 changed, 0 removed/);
});

step("a write before a rollback is never committed", async () => {
  const before = prices();
  await run(`${TRANSFER}rollback;`, "ArrowDown");
  await sees(
    (await resultsOf("rollback")).locator(".changes"),
    /^Rolled back\s+teas: .* 2 changed/,
  );
  assert.equal(prices(), before);
});

step("half a transfer doesn't run", async () => {
  const before = prices();
  await run(TRANSFER, "ArrowDown");
  await refusal("has no end");
  await run(`${TRANSFER}commit;`, "ArrowDown", "Shift+End");
  await refusal("only a part of the transaction");
  await run(`${TRANSFER}teas(99).price += 1;\ncommit;`, "ArrowDown");
  await sees(await resultsOf("teas(99)"), /Failed[^]*Nothing was committed/);
  assert.equal(prices(), before);
});

step("a read in a transaction sees its writes, and stores none", async () => {
  await run(`${TRANSFER}teas(2).price * 2;\ncommit;`, "Control+End", "ArrowUp");
  await holds((await resultsOf("* 2")).locator(".scalar"), ["20.00"]);
  assert.equal(prices(), '["6.50", "9.00", "4.25"]');
});

step("the lens of a write runs its whole transaction", async () => {
  await editor.write(`${TRANSFER}commit;`);
  const lenses = editor.code.locator(".codelens-decoration:visible a", { hasText: "Run" });
  await holds(lenses, ["\u00a0Run transaction", "\u00a0Run transaction"]);
  await lenses.first().click();
  await answer(/teas: 0 added, 2 changed, 0 removed/, "Commit");
  await sees((await resultsOf("+= 1; commit")).locator(".changes"), /^Committed/);
  assert.equal(prices(), '["5.50", "10.00", "4.25"]');
});

step("a read of drafts shows its answer, and stores none of them", async () => {
  editor.fql("run", "-e", "view answer = 1;");
  const before = editor.fql("schema");
  await run("relation draft(k: int);\nview answer = 42;\ncount(draft) + answer;", "Control+End");
  await holds((await resultsOf("count(draft)")).locator(".scalar"), ["42"]);
  assert.equal(editor.fql("schema"), before);

  await editor.press("Control+Shift+Enter");
  await answer(/view answer: replaced\s+relation draft: created/, "Cancel");
  await sees((await editor.panel("results")).locator(".status"), /Not committed/);
  assert.equal(editor.fql("schema"), before);
});

step("the errors of a file go when it is no longer imported", async () => {
  fs.mkdirSync(editor.path(".lib"));
  fs.writeFileSync(editor.path(".lib/wrong.fql"), "fn f() = 1 + true;");
  const problems = editor.page.locator("#status\\.problems");
  await editor.write("1;");
  await sees(problems, /^\s*0\s/);
  await editor.write('import ".lib/wrong.fql";');
  await sees(problems, /^\s*1\s/);
  await editor.write("1;");
  await sees(problems, /^\s*0\s/);
});

step("a setting turns the question off", async () => {
  // The lenses show when VS Code has read the settings.
  await editor.code.locator(".codelens-decoration a").first().waitFor();
  editor.configure({ "fql.confirmWrites": false, "fql.codeLens": false });
  await holds(editor.code.locator(".codelens-decoration a"), []);

  await run("delete(orders(3));");
  await sees((await resultsOf("orders(3)")).locator(".changes"), /^Committed[^]*1 removed/);
  assert.equal(stored("count(orders)"), "19997");

  editor.configure({ "fql.confirmWrites": true, "fql.codeLens": true });
  await editor.code.locator(".codelens-decoration a").first().waitFor();
});

step("closing the window during the question commits nothing", async () => {
  await run("delete(orders);");
  await answer(/19,997 removed/);
  await editor.page.close({ runBeforeUnload: false });
  await eventually(() => assert.equal(stored("count(orders)"), "19997"));
});
