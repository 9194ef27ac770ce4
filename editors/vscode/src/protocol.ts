/** What the `fql` executable answers. The language server's requests are in docs/editors.md. */

export interface Position {
  line: number;
  character: number;
}
export interface Range {
  start: Position;
  end: Position;
}
export interface Location {
  uri: string;
  range: Range;
}

export interface Statement {
  range: Range;
  kind: "query" | "write" | "binding" | "view";
  transaction: Range | null;
}

export interface Plan {
  text: string;
  range: Range;
  type: string | null;
  steps: Step[];
  error: string | null;
}
export interface Step {
  name: string;
  detail: string;
  rows?: number;
  children: Step[];
}

/** What to run: the selected ranges, else the statement at the position, else the whole file. */
export interface Scope {
  position?: Position;
  ranges?: Range[];
}

export interface Runnable {
  text: string;
  range: Range;
  writes: boolean;
  params: Parameter[];
  folder: string | null;
  database: string | null;
  note: string | null;
}
export interface Parameter {
  name: string;
  type: string;
  required: boolean;
}

export interface Schema {
  database: string | null;
  entries: Entry[];
}
export interface Entry {
  name: string;
  kind: "relation" | "view" | "index" | "copy" | "database";
  type: string | null;
  doc: string | null;
  location: Location | null;
  attributes: Attribute[];
  references: { attributes: string[]; target: string }[];
}
export interface Attribute {
  name: string;
  type: string;
  key: boolean;
  computed: boolean;
  domain: string | null;
  doc: string | null;
  location: Location | null;
}

/** What `fql preview` reads from standard input. */
export interface Job {
  text: string;
  /** The file that the text stands for. An untitled document has none. */
  path: string | null;
  name: string;
  folder: string | null;
  /** Paths with the texts that stand for them. */
  unsaved: [string, string][];
  params: [string, string][];
  rows: number;
  /** Whether changes are committed only once the line `commit` follows the job. */
  waits?: boolean;
}

/** What `fql preview` prints last, if anything was written: a line of text for each entry. */
export interface Changes {
  pending: string[];
  rolledBack: string[];
}

/** What `fql preview` prints for each statement. One that prints nothing has no value. */
export interface Finished {
  line: number | null;
  seconds: number;
  value?: Value;
}

/** Absent is null. Numbers come as their digits, since JavaScript's would round them. */
export type Value = null | string | { number: string } | { literal: string } | Tuple | Table;
export interface Tuple {
  fields: [string, Value][];
}
export interface Table {
  columns: Column[];
  /** The first of `count` rows. */
  rows: Value[][];
  count: number;
}
export interface Column {
  name: string;
  type: string;
  key: boolean;
  numeric: boolean;
}
