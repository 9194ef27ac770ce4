/** One run, as a process of its own, so that it holds the database only while it lasts. */

import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { createInterface } from "node:readline";
import { messageOf } from "../errors";
import type { Ending } from "../messages";
import type { Changes, Finished, Job } from "../protocol";

export interface Listener {
  finished(statement: Finished): void;
  /** Gets the counts after the last statement, and says whether to commit the pending changes. */
  counted(changes: Changes): Promise<boolean>;
  /** Gets what the process writes to standard error. */
  said(text: string): void;
}

export async function execute(
  executable: string,
  job: Job,
  listener: Listener,
  signal: AbortSignal,
): Promise<Ending> {
  // A process that is killed can't remove its temporary database.
  const scratch = await mkdtemp(path.join(tmpdir(), "fql-run-"));
  try {
    if (signal.aborted) return "cancelled";
    const child = spawn(executable, ["preview"], {
      cwd: job.folder ?? scratch,
      env: { ...process.env, TMPDIR: scratch, TMP: scratch },
    });
    return await converse(child, job, listener, signal);
  } finally {
    await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

async function converse(
  child: ChildProcessWithoutNullStreams,
  job: Job,
  listener: Listener,
  signal: AbortSignal,
): Promise<Ending> {
  const state = { isBroken: false, isCommitting: false, isDeclined: false };

  const report = (error: unknown): void => {
    if (signal.aborted) return;
    state.isBroken = true;
    listener.said(`error: ${messageOf(error)}\n`);
  };
  const decide = async (changes: Changes): Promise<void> => {
    const isWanted = await listener.counted(changes);
    if (changes.pending.length === 0) return;
    state.isDeclined = !isWanted;
    state.isCommitting = isWanted && !signal.aborted;
    if (state.isCommitting) child.stdin.write("commit\n");
  };
  const take = async (line: string): Promise<void> => {
    const message = JSON.parse(line) as Finished | Changes;
    if (!("pending" in message)) return listener.finished(message);
    await decide(message).finally(() => child.stdin.end());
  };

  // A commit that has begun is left to end, so that "cancelled" always means "nothing stored".
  signal.addEventListener("abort", () => {
    if (!state.isCommitting) child.kill("SIGKILL");
  });
  child.on("error", report);
  child.stderr.setEncoding("utf8").on("data", (text: string) => listener.said(text));
  createInterface({ input: child.stdout }).on("line", (line) => void take(line).catch(report));
  // If it ends without reading, its status and messages say why.
  child.stdin.on("error", () => undefined).write(`${JSON.stringify({ ...job, waits: true })}\n`);
  await new Promise((resolve) => child.on("close", resolve));

  if (signal.aborted && !state.isCommitting) return "cancelled";
  if (child.exitCode === 0 && !state.isBroken) return state.isDeclined ? "declined" : "done";
  if (child.signalCode) report(`fql was ended by ${child.signalCode}`);
  return "failed";
}
