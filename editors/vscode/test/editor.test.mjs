// One session in VS Code, as a user would have it. Each test goes on from the one before.
// The screenshots, in ../screenshots, are for people to look at.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import { before } from "node:test";
import { eventually } from "./editor.mjs";
import { answer, editor, holds, resultsOf, sees, step } from "./session.mjs";

let page;

before(async () => {
  await editor.start("load.fql");
  page = editor.page;
});

/** Runs the last statement of an unsaved text. */
async function run(text) {
  await editor.write(text);
  await editor.press("Control+Enter");
  return resultsOf(text.split("\n").at(-1).slice(0, 40));
}

async function inBothThemes(name) {
  for (const [theme, kind] of [
    ["Dark Modern", "dark"],
    ["Light Modern", "light"],
  ]) {
    editor.configure({ "workbench.colorTheme": theme });
    await (
      await editor.panel("results")
    )
      .locator(`xpath=parent::body[contains(@class, "vscode-${kind}")]`)
      .waitFor({ state: "attached" });
    await page.mouse.move(0, 0);
    await page.waitForTimeout(1000);
    await editor.screenshot(`${name}-${kind}`);
  }
}

step("nothing runs until the workspace is trusted", async () => {
  await page.locator(".pane-header", { hasText: "FQL Schema" }).waitFor();
  await editor.command("FQL: Run File");
  const refusal = editor.notification("Nothing runs until you trust this workspace");
  await refusal.waitFor();
  assert.equal(fs.existsSync(editor.path("data")), false);
  assert.equal(await page.locator(".codelens-decoration a").count(), 0);
  await editor.screenshot("untrusted");

  await refusal.getByRole("button", { name: "Manage Workspace Trust" }).click();
  await page
    .locator(".workspace-trust-editor")
    .getByRole("button", { name: /^Trust/ })
    .first()
    .click();
  await page.locator(".workspace-trust-editor.trusted").waitFor();
  await page.locator(".tab", { hasText: "Workspace Trust" }).click({ button: "middle" });
  await editor.code.locator(".codelens-decoration a", { hasText: "Run write" }).first().waitFor();
});

step("a whole file runs, with a result for each query", async () => {
  await editor.focus();
  await editor.press("Control+Shift+Enter");
  await answer(/relation orders: created, 20,000 added/, "Commit");
  const results = await resultsOf("load.fql");
  await sees(results.locator(".status"), /^Done in [\d.]+ m?s$/);
  await holds(results.locator(".result > header .link"), ["load.fql:14", "load.fql:15"]);
  await holds(results.locator(".tuple td"), ["3", "2", "3", "20000", "0"]);
  await editor.screenshot("file");
});

step("a mistake is marked, and its quick fix mends it", async () => {
  await editor.open("scratch.fql");
  await editor.write("customers |> select(.ctiy");
  await page.keyboard.insertText(");");
  await editor.press("ArrowLeft", "ArrowLeft", "ArrowLeft");
  await editor.code.locator(".squiggly-error").waitFor({ state: "attached" });
  await eventually(async () => {
    await editor.press("Escape", "Control+.");
    await page
      .locator(".action-widget .monaco-list-row.focused", { hasText: "city" })
      .waitFor({ timeout: 10_000 });
  });
  await editor.screenshot("fix");
  await editor.press("Enter");
  await eventually(async () => assert.match(await editor.text(), /select\(\.city\)/));
  await editor.code.locator(".squiggly-error").waitFor({ state: "detached" });
});

step("hover gives the type and the doc comment", async () => {
  await editor.press("ArrowLeft", "Control+k", "Control+i");
  await sees(editor.code.locator(".monaco-hover:visible"), /city: string[^]*Where the parcels go/);
  await editor.screenshot("hover");
  await editor.press("Escape");
});

step("completion follows a reference in unfinished code", async () => {
  await editor.write("orders |> filter(.tea");
  await page.keyboard.type(".");
  const rows = page.locator(".suggest-widget.visible .monaco-list-row .label-name");
  await eventually(async () =>
    assert.deepEqual((await rows.allTextContents()).sort(), ["garden", "id", "name", "price"]),
  );
  await editor.screenshot("completion");
  await editor.press("Escape");
});

step("a statement brings its lets and no write, and asks for its parameter", async () => {
  await editor.write(
    "param least: int;\ndelete(orders);\nlet large = orders |> filter(.tins >= $least);\nlarge |> count;",
  );
  await editor.press("Control+Enter");
  await sees(page.locator(".quick-input-message"), /\$least: int/);
  await page.locator(".quick-input-widget input[type=text]").fill("4");
  await editor.press("Enter");
  await holds((await resultsOf("large |> count")).locator(".scalar"), ["5000"]);
  assert.equal(fs.readFileSync(editor.path("scratch.fql"), "utf8"), "");
});

step("values are exact, data stays text, and columns sort", async () => {
  const markup = "<img src=x onerror=alert(1)>";
  const results = await run(
    `[{n: 9007199254740993, d: 0.10, s: ""}, {n: 9007199254740992, d: 12345678901234567890.12}, {n: -1, d: 9.5, s: "${markup}"}] |> extend(inner: {list: [.n, 2]});`,
  );
  const column = (at) =>
    results.locator(`.tables > figure > table > tbody > tr > td:nth-child(${at})`);
  await holds(column(2), ["0.10", "12345678901234567890.12", "9.50"]);
  await holds(column(3), ['""', "absent", markup]);
  assert.equal(await results.locator("img").count(), 0);
  const sort = (name) =>
    results.getByRole("button", { name: new RegExp(`^${name}( .)?$`) }).click();
  await sort("n");
  await holds(column(1), ["-1", "9007199254740992", "9007199254740993"]);
  await sort("s");
  await sort("s");
  await holds(column(3), [markup, '""', "absent"]);
  await results.locator("summary").first().click();
  await holds(results.locator("details[open] td"), ["-1", "2"]);
  await editor.screenshot("values");

  const isScriptRefused = await results.evaluate((main) => {
    const script = main.ownerDocument.createElement("script");
    script.textContent = "document.body.dataset.ran = 'yes'";
    main.append(script);
    return main.ownerDocument.body.dataset.ran === undefined;
  });
  assert.ok(isScriptRefused);
});

step("a long table states its cap", async () => {
  const results = await run("0..2500 |> select(n: it);");
  await sees(results.locator("figcaption"), /first 1,000 of 2,500 rows/);
  assert.equal(await results.locator("tbody tr").count(), 1000);
});

step("an error in a run is shown, and leads to its line", async () => {
  const results = await run("\n\ncustomers(99);");
  await sees(results.locator(".message"), /error\[undefined\][^]*scratch\.fql:3:1/);
  await editor.screenshot("error");
  await editor.press("Control+Home");
  await results.getByRole("button", { name: "Go to the error" }).click();
  await sees(page.locator("#status\\.editor\\.selection"), /Ln 3,/);
});

step("a run can be cancelled, which frees the database", async () => {
  await editor.write(
    "fn slow(n: int) -> int = if n < 2 then 1 else slow(n - 1) + slow(n - 2);\nslow(80);",
  );
  await editor.press("Control+Enter");
  await (await editor.panel("running")).getByRole("button", { name: "Cancel" }).click();
  await sees((await resultsOf("slow(80)")).locator(".status"), /Cancelled/);
  await holds((await run("count(orders);")).locator(".scalar"), ["20000"]);
});

step("the plan follows the cursor and the edits", async () => {
  await editor.write("teas |> filter(.price > 5);\norders |> take(1");
  await page.keyboard.insertText(");");
  await editor.press("Control+Alt+Enter");
  const plan = await editor.panel("plan");
  const steps = plan.locator(".steps").first();
  await sees(steps, /orders[^]*≈ [\d,]+ row/);
  await editor.press("Control+Home", "End");
  await sees(steps, /\.price > 5\b/);
  await editor.press("ArrowLeft", "ArrowLeft", "7");
  await sees(steps, /\.price > 57/);
  await page.keyboard.insertText(" + nope");
  await sees(plan, /nope[^]*The last plan[^]*\.price > 57/);
  await editor.screenshot("stale-plan");
  await editor.command("View: Revert and Close Editor");
  await editor.code.and(page.locator('[data-uri$="load.fql"]')).waitFor();
});

step("a lens runs its statement, and a database has a table for each relation", async () => {
  await editor.open("report.fql");
  await editor.press("Control+b");
  editor.configure({ "editor.inlayHints.enabled": "off" });
  const lenses = editor.code.locator(".codelens-decoration:visible");
  await eventually(async () => assert.equal(await lenses.count(), 2));
  await lenses.nth(1).getByText("Run").click();
  const results = await resultsOf("reduce(");
  await holds(results.locator("figcaption strong"), ["customers", "orders", "teas"]);
  await lenses.nth(0).getByText("Plan").click();
  await sees(await editor.panel("plan"), /report\.fql:4[^]*Sort/);
  await inBothThemes("query");
});

step("the schema has a tree and a diagram, which follow unsaved edits", async () => {
  await editor.open("schema.fql");
  await editor.press("Control+k", "g");
  const diagram = await editor.panel("diagram");
  await eventually(async () =>
    assert.deepEqual((await diagram.locator(".arrow title").allTextContents()).sort(), [
      "customers(referrer) → customers",
      "orders(customer) → customers",
      "orders(tea) → teas",
      "reviews(customer) → customers",
      "reviews(tea) → teas",
      "teas(garden) → gardens",
    ]),
  );
  await editor.press("Control+j");
  await editor.command("Focus on FQL Schema View");
  await page.locator(".pane-header", { hasText: "tea shop" }).click({ position: { x: 10, y: 10 } });
  await page
    .getByRole("treeitem", { name: /^orders/ })
    .locator(".monaco-tl-twistie")
    .click();
  await page.getByRole("treeitem", { name: /^tins/ }).waitFor();
  await inBothThemes("schema");

  await editor.focus();
  await editor.press("Control+End");
  await page.keyboard.insertText("relation `<b>`(tea: teas);");
  await diagram.locator(".card-head", { hasText: "<b>" }).waitFor();
  await page.getByRole("treeitem", { name: /<b>/ }).waitFor();
});

step("an untitled document runs in the workspace's database", async () => {
  await editor.command("File: New Untitled Text File");
  await editor.code.and(page.locator('[data-uri^="untitled:"]')).waitFor();
  await editor.command("Change Language Mode");
  await page.getByPlaceholder("Select Language Mode").waitFor();
  await editor.pick("fql", "(fql)");
  await sees(page.locator("#status\\.editor\\.mode"), /FQL/);
  await holds((await run("teas(2).garden.country;")).locator(".scalar"), ["Japan"]);
});

step("a missing executable gets a helpful message", async () => {
  editor.configure({ "fql.path": "/nowhere/fql" });
  const message = editor.notification('"/nowhere/fql" was not found');
  await sees(message, /Correct the setting fql\.path/);
  await message.getByRole("button", { name: "Open Setting" }).waitFor();
  await holds(editor.code.locator(".codelens-decoration a"), []);
  editor.configure({ "fql.path": "" });
  await editor.code.locator(".codelens-decoration a").first().waitFor();
});
