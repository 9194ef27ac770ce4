// The editor that the tests of one file share. Each step goes on from the one before.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Editor, eventually } from "./editor.mjs";

export const editor = new Editor();
let hasFailed = false;

after(() => editor.stop());

export function step(name, body) {
  test(name, async (t) => {
    if (hasFailed) return t.skip("an earlier step failed");
    try {
      await body();
    } catch (error) {
      hasFailed = true;
      await editor.screenshot("failure");
      throw error;
    }
  });
}

export const sees = (locator, pattern) =>
  eventually(async () => assert.match(await locator.innerText(), pattern));
export const holds = (locator, texts) =>
  eventually(async () => assert.deepEqual(await locator.allTextContents(), texts));

/** The results panel, once a run of the code that has this text has ended. */
export async function resultsOf(text) {
  const results = await editor.panel("results");
  await results.locator("header", { hasText: text }).first().waitFor();
  return results;
}

/** Waits for the question before a commit, and clicks a button if one is named. */
export async function answer(pattern, name) {
  const dialog = editor.page.locator(".monaco-dialog-box");
  await sees(dialog, pattern);
  if (name) await dialog.getByRole("button", { name, exact: true }).click();
}
