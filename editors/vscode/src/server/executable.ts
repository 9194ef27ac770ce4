import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import * as path from "node:path";
import { promisify } from "node:util";
import * as vscode from "vscode";
import { messageOf } from "../errors";

const ANSWER_MILLISECONDS = 60_000;

/** The executable to use. If it doesn't work, the error says why and what to do. */
export async function findExecutable(extensionPath: string): Promise<string> {
  const setting = vscode.workspace.getConfiguration("fql").get<string | null>("path")?.trim();
  const bundled = path.join(
    extensionPath,
    "dist",
    process.platform === "win32" ? "fql.exe" : "fql",
  );
  const executable = setting ? resolve(setting) : existsSync(bundled) ? bundled : "fql";
  const fault = await faultOf(executable);
  if (!fault) return executable;
  const advice = setting
    ? "Correct the setting fql.path, or clear it to use the extension's own."
    : "Install the extension's package for this platform, or point the setting fql.path to an fql executable.";
  throw new Error(`The executable "${executable}" ${fault}. ${advice}`);
}

function resolve(setting: string): string {
  if (!/[\\/]/.test(setting)) return setting;
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? homedir();
  const expanded = setting
    .replace(/^~(?=[\\/])/, homedir)
    .replace("${workspaceFolder}", () => folder);
  return path.resolve(folder, expanded);
}

async function faultOf(executable: string): Promise<string | undefined> {
  try {
    const options = { timeout: ANSWER_MILLISECONDS };
    const { stdout } = await promisify(execFile)(executable, ["--version"], options);
    return stdout.startsWith("fql ") ? undefined : "is not fql";
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT") return "was not found";
    if (code === "EACCES") return "is a folder or lacks permission to run";
    return `doesn't start (${messageOf(error).trim()})`;
  }
}
