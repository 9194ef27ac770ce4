/** What the extension and its panels tell each other. */

import type { Changes, Location, Plan, Schema, Value } from "./protocol";

export type Content =
  | { kind: "notice"; text: string }
  | { kind: "plan"; source: Source; plan: Plan; isStale: boolean }
  | { kind: "running"; source: Source; messages: string; pending: string[] }
  | { kind: "results"; run: Run }
  | { kind: "diagram"; schema: Schema };

export type Action =
  { kind: "ready" } | { kind: "cancel" } | { kind: "reveal"; location: Location };

/** A statement or a file, as a panel names it. */
export interface Source {
  /** Such as "shop.fql:12". */
  label: string;
  code: string;
  location: Location;
}

/** Only a run that is done has committed anything. */
export type Ending = "done" | "failed" | "cancelled" | "declined";

export interface Run {
  source: Source;
  isStatement: boolean;
  ending: Ending;
  /** The time in the statements, without starting the process and checking the program. */
  seconds: number;
  /** A run with one result names no further sources. */
  results: { source: Source | null; seconds: number; value: Value }[];
  /** How many results there were, which may be more than are shown. */
  resultCount: number;
  /** Errors and warnings, as the command line shows them. */
  messages: string;
  errorLocation: Location | null;
  writes: boolean;
  changes: Changes;
  /** What the language server has to say about this way of running it. */
  note: string | null;
  database: string | null;
}
