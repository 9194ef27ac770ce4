// The extension's side of `fql preview`, against the packaged executable.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

const inExtension = (file) => fileURLToPath(new URL(`../${file}`, import.meta.url));

function load(file) {
  const { outputFiles } = buildSync({
    entryPoints: [inExtension(file)],
    bundle: true,
    format: "esm",
    platform: "node",
    write: false,
  });
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
}

const { execute } = await load("src/run/process.ts");
const { compare } = await load("src/webview/order.ts");

async function run(job, { executable = inExtension("dist/fql"), decide, signal } = {}) {
  const outcome = { values: [], messages: "" };
  const listener = {
    finished: ({ value }) => value !== undefined && outcome.values.push(value),
    counted: decide,
    said: (text) => (outcome.messages += text),
  };
  const whole = {
    path: null,
    name: "Untitled-1",
    folder: null,
    unsaved: [],
    params: [],
    rows: 20,
    ...job,
  };
  outcome.ending = await execute(
    executable,
    whole,
    listener,
    signal ?? new AbortController().signal,
  );
  return outcome;
}

test("each kind of value keeps its meaning", async () => {
  const text =
    "param p: string; {p: $p, d: @2024-01-31, t: seconds(90), b: true, x: 1.50}; absent; let a = 1";
  const { values, messages } = await run({ text, params: [["p", "-a=b\n"]] });
  const fields = Object.entries({
    p: "-a=b\n",
    d: { literal: "2024-01-31" },
    t: { number: "90s" },
    b: { literal: "true" },
    x: { number: "1.50" },
  });
  assert.deepEqual(values, [{ fields }, null], messages);
});

test("an empty relation has its columns, the key first", async () => {
  const { values } = await run({ text: "[{a: 'x', k: 1}] |> key_by(.k) |> filter(.k > 1)" });
  const columns = [
    { name: "k", type: "int", key: true, numeric: true },
    { name: "a", type: "string", key: false, numeric: false },
  ];
  assert.deepEqual(values, [{ columns, rows: [], count: 0 }]);
});

test("tables are capped in a database and in a cell, and keep their counts", async () => {
  const { values } = await run({ text: "{groups: 0..3000 |> select(n: it) |> group(k: .n % 30)}" });
  const groups = values[0].fields[0][1];
  const members = groups.rows[0][1];
  assert.deepEqual(
    [groups.rows.length, groups.count, members.rows.length, members.count],
    [20, 30, 10, 100],
  );
});

test("unsaved text stands for its file, also where others import it", async (t) => {
  const folder = fs.mkdtempSync(path.join(tmpdir(), "fql-preview-"));
  t.after(() => fs.rmSync(folder, { recursive: true }));
  const [a, b] = ["a.fql", "b.fql"].map((name) => path.join(folder, name));
  fs.writeFileSync(path.join(folder, "fql.toml"), 'schema = ["a.fql", "b.fql"]');
  fs.writeFileSync(a, "fn f() = 1;");
  fs.writeFileSync(b, "fn g() = 1;");
  const outcome = await run({
    text: "fn f() = 20; g()",
    path: a,
    folder,
    unsaved: [[b, "fn g() = f() + 3;"]],
  });
  assert.deepEqual(outcome, { values: [{ number: "23" }], messages: "", ending: "done" });
});

test("a failure keeps the results before it", async () => {
  const { values, messages, ending } = await run({ text: "1;\nassert(false, 'no');\n2" });
  assert.deepEqual([values, ending], [[{ number: "1" }], "failed"]);
  assert.match(messages, /error\[assertion\][^]*Untitled-1:2:8/);
});

test("a job is one commit, which is made only on a yes", async (t) => {
  const folder = fs.mkdtempSync(path.join(tmpdir(), "fql-preview-"));
  t.after(() => fs.rmSync(folder, { recursive: true }));
  fs.writeFileSync(path.join(folder, "fql.toml"), 'database = "data"');
  const fql = (text) =>
    spawnSync(inExtension("dist/fql"), ["run", "--lock-timeout", "0", "-e", text], {
      cwd: folder,
      encoding: "utf8",
    });
  fql("relation r(k: int)");

  const job = { text: "add(r, {k: 1}); begin; add(r, {k: 2}); commit;", folder };
  const stop = new AbortController();
  const cancelAndAgree = () => {
    stop.abort();
    return true;
  };
  const endings = [
    await run(job, { decide: () => false }),
    await run(job, { decide: cancelAndAgree, signal: stop.signal }),
    await run({ ...job, text: `${job.text} assert(false)` }),
  ];
  assert.deepEqual(
    endings.map((it) => it.ending),
    ["declined", "cancelled", "failed"],
  );
  assert.equal(fql("count(r)").stdout, "0\n");

  const { ending, messages } = await run(job, {
    decide({ pending }) {
      assert.deepEqual(pending, ["r: 2 added, 0 changed, 0 removed"]);
      assert.match(fql("add(r, {k: 3})").stderr, /error\[locked\]/);
      return true;
    },
  });
  assert.equal(ending, "done", messages);
  assert.equal(fql("count(r)").stdout, "2\n");
});

test("an executable that has gone is a failure", async () => {
  const { messages, ending } = await run({ text: "1" }, { executable: inExtension("dist/gone") });
  assert.equal(ending, "failed");
  assert.match(messages, /ENOENT/);
});

test("cells sort as FQL sorts them", () => {
  const numbers = (...texts) => texts.map((number) => ({ number }));
  for (const ascending of [
    numbers("-0.10000000000000000002", "-0.10000000000000000001", "2", "10"),
    numbers("-1e300", "1e-7", "0.5", "1e21"),
    numbers("9s", "9.5s", "10s"),
    ["", "B", "a", "ab", "\uffff", "😀"],
  ]) {
    const descending = ascending.toReversed();
    assert.deepEqual(
      [null, ...descending].sort((a, b) => compare(a, b, 1)),
      [...ascending, null],
    );
    assert.deepEqual(
      [null, ...ascending].sort((a, b) => compare(a, b, -1)),
      [...descending, null],
    );
  }
});
