/** One run, as a process of its own, so that it holds the database only while it lasts. */

import { spawn } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { createInterface } from "node:readline";
import { messageOf } from "../errors";
import type { Run } from "../messages";
import type { Finished, Job } from "../protocol";

export interface Listener {
  finished(statement: Finished): void;
  /** Gets what the process writes to standard error. */
  said(text: string): void;
}

export async function execute(
  executable: string,
  job: Job,
  listener: Listener,
  signal: AbortSignal,
): Promise<Run["ending"]> {
  // A process that is killed can't remove its temporary database.
  const scratch = await mkdtemp(path.join(tmpdir(), "fql-run-"));
  try {
    const child = spawn(executable, ["preview"], {
      cwd: job.folder ?? scratch,
      env: { ...process.env, TMPDIR: scratch, TMP: scratch },
      signal,
      killSignal: "SIGKILL",
    });
    let isBroken = false;
    const report = (error: unknown): void => {
      if (signal.aborted) return;
      isBroken = true;
      listener.said(`error: ${messageOf(error)}\n`);
    };
    child.on("error", report);
    // If it ends without reading, its status and messages say why.
    child.stdin.on("error", () => undefined).end(JSON.stringify(job));
    child.stderr.setEncoding("utf8").on("data", (text: string) => listener.said(text));
    createInterface({ input: child.stdout }).on("line", (line) => {
      try {
        listener.finished(JSON.parse(line) as Finished);
      } catch (error) {
        report(error);
      }
    });
    await new Promise((resolve) => child.on("close", resolve));
    if (child.exitCode === 0 && !isBroken) return "done";
    if (signal.aborted) return "cancelled";
    if (child.signalCode) report(`fql was ended by ${child.signalCode}`);
    return "failed";
  } finally {
    await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}
