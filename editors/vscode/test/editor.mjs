// A real VS Code, with the packaged extension installed, in a headless browser.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { homedir, tmpdir } from "node:os";
import * as path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

/** Only a failure waits this long. */
const PATIENCE = Number(process.env.PATIENCE_SECONDS ?? 120) * 1000;
const EXTENSION = fileURLToPath(new URL("..", import.meta.url));
const CODE_SERVER = path.join(
  process.env.CODE_SERVER_HOME ?? path.join(homedir(), ".cache/fql/code-server"),
  "bin/code-server",
);
const SETTINGS = {
  "chat.disableAIFeatures": true,
  "editor.minimap.enabled": false,
  "editor.quickSuggestions": { other: "off" },
  "files.exclude": { ".vscode": true },
  "files.autoSave": "off",
  "git.enabled": false,
  "security.workspace.trust.startupPrompt": "never",
  "workbench.colorTheme": "Light Modern",
  "workbench.editor.useModal": "off",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.startupEditor": "none",
};

/** Repeats a check until it stops throwing. */
export async function eventually(check) {
  const deadline = Date.now() + PATIENCE;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(200);
    }
  }
}

export class Editor {
  home = fs.mkdtempSync(path.join(tmpdir(), "fql-vscode-"));
  workspace = path.join(this.home, "tea shop");
  settings = {};

  /** Opens a file of a copy of `test/workspace`, which is not yet trusted unless that is asked for. */
  async start(file, { isTrusted = false } = {}) {
    fs.cpSync(path.join(EXTENSION, "test/workspace"), this.workspace, { recursive: true });
    fs.mkdirSync(path.join(this.home, "data/User"), { recursive: true });
    fs.writeFileSync(path.join(this.home, "data/User/settings.json"), JSON.stringify(SETTINGS));
    fs.mkdirSync(this.path(".vscode"));
    this.configure({});
    const env = { ...process.env, XDG_CONFIG_HOME: this.home, XDG_DATA_HOME: this.home };
    const folders = [
      "--user-data-dir",
      `${this.home}/data`,
      "--extensions-dir",
      `${this.home}/extensions`,
    ];
    execFileSync(CODE_SERVER, [...folders, "--install-extension", `${EXTENSION}/fql.vsix`], {
      env,
    });

    const quiet = ["telemetry", "update-check", "getting-started-override", "proxy"].map(
      (it) => `--disable-${it}`,
    );
    if (isTrusted) quiet.push("--disable-workspace-trust");
    this.server = spawn(
      CODE_SERVER,
      [...folders, "--bind-addr", "127.0.0.1:0", "--auth", "none", ...quiet],
      { env, detached: true },
    );
    let log = "";
    for (const stream of [this.server.stdout, this.server.stderr])
      stream.on("data", (text) => (log += text));
    const host = await eventually(() => {
      const found = /listening on http:\/\/([\d.:]+)/.exec(log);
      if (!found) throw new Error(`code-server didn't start:\n${log}`);
      return found[1];
    });

    this.browser = await chromium.launch({
      executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
      // The browser reaches nothing but this code-server.
      args: [
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--no-proxy-server",
        "--disable-quic",
        "--disable-gpu",
      ],
      timeout: PATIENCE,
    });
    this.page = await this.browser.newPage({
      viewport: { width: 1360, height: 760 },
      reducedMotion: "reduce",
    });
    this.page.setDefaultTimeout(PATIENCE);
    const payload = JSON.stringify([
      ["openFile", `vscode-remote://${host}${encodeURI(this.path(file))}`],
    ]);
    await this.page.goto(
      `http://${host}/?folder=${encodeURIComponent(this.workspace)}&payload=${encodeURIComponent(payload)}`,
    );
    await this.code.waitFor();
  }

  async stop() {
    await this.browser?.close();
    if (this.server?.exitCode === null) {
      // Its extension host and language server are in its process group.
      process.kill(-this.server.pid, "SIGKILL");
      await once(this.server, "exit");
    }
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }

  path(file) {
    return path.join(this.workspace, file);
  }

  /** Runs the packaged executable in the workspace, and gives what it prints. */
  fql(...args) {
    const options = { cwd: this.workspace, encoding: "utf8" };
    return execFileSync(path.join(EXTENSION, "dist/fql"), args, options).trim();
  }

  /** Changes the workspace's settings, whose file VS Code watches. */
  configure(changes) {
    Object.assign(this.settings, changes);
    fs.writeFileSync(this.path(".vscode/settings.json"), JSON.stringify(this.settings));
  }

  /** The text editor, which the tests keep in the first column. */
  get code() {
    return this.page
      .locator(".editor-group-container")
      .first()
      .locator(".monaco-editor[data-uri]")
      .first();
  }

  async text() {
    return (await this.code.locator(".view-lines").first().innerText()).replaceAll("\u00a0", " ");
  }

  async press(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
  }

  /** Types into the quick input at the top, and takes the row that has this text. */
  async pick(typed, row) {
    await this.page.locator(".quick-input-widget input[type=text]").fill(typed);
    await this.page.locator(".quick-input-list .monaco-list-row", { hasText: row }).first().click();
  }

  async command(title) {
    await this.focus();
    await this.press("F1");
    await this.pick(`>${title}`, title);
  }

  /** Takes the keyboard back from a panel. */
  async focus() {
    await this.page.locator(".editor-group-container").first().locator(".tab.active").click();
  }

  async open(file) {
    await this.focus();
    await this.press("Control+p");
    await this.pick(file, file);
    await this.code.and(this.page.locator(`[data-uri$="${file}"]`)).waitFor();
  }

  /** Replaces the text without saving it. The cursor ends after it. */
  async write(text) {
    await this.focus();
    await this.press("Control+a", "Delete");
    await this.page.keyboard.insertText(text);
  }

  notification(text) {
    return this.page.locator(".notification-list-item", { hasText: text }).first();
  }

  /** The `main` of the webview that shows this kind of content. */
  panel(kind) {
    return eventually(async () => {
      for (const frame of this.page.frames()) {
        const main = frame.locator(`body > main.${kind}`);
        if (await main.count()) return main;
      }
      throw new Error(`no panel shows "${kind}"`);
    });
  }

  async screenshot(name) {
    await this.page.screenshot({ path: path.join(EXTENSION, "screenshots", `${name}.png`) });
  }
}
