/** Values as tables that sort, with nested values that open. */

import type { Column, Table, Tuple, Value } from "../protocol";
import { button, counted, element, titled } from "./dom";
import { compare } from "./order";

const LONGEST_TEXT = 120;
const LONGEST_SUMMARY = 60;
/** Characters that can't be seen, or that break or reorder a line. */
const HIDDEN = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

function isTable(value: Value): value is Table {
  return value !== null && typeof value === "object" && "rows" in value;
}

function isTuple(value: Value): value is Tuple {
  return value !== null && typeof value === "object" && "fields" in value;
}

function holdsTable(value: Value): boolean {
  return isTable(value) || (isTuple(value) && value.fields.some(([, it]) => holdsTable(it)));
}

export function hasNoRows(value: Value): boolean {
  if (isTable(value)) return value.count === 0;
  return isTuple(value) && holdsTable(value) && value.fields.every(([, it]) => hasNoRows(it));
}

/** A whole result. A database has a table for each relation, titled with its path. */
export function valueBlock(value: Value): HTMLElement {
  return element("div", "tables", ...parts(value, ""));
}

function parts(value: Value, path: string): HTMLElement[] {
  const title = path !== "" && element("strong", "", path);
  if (isTable(value)) return [tableFigure(value, title)];
  if (!isTuple(value) || value.fields.length === 0) return [element("div", "scalar", cell(value))];
  const plain = value.fields.filter(([, it]) => !holdsTable(it));
  const rows = plain.map(([name, it]) =>
    element("tr", "", element("th", "", shown(name)), element("td", "", cell(it))),
  );
  const attributes = element(
    "figure",
    "",
    title && element("figcaption", "", title),
    element("table", "tuple", element("tbody", "", ...rows)),
  );
  const tables = value.fields
    .filter(([, it]) => holdsTable(it))
    .flatMap(([name, it]) => parts(it, path ? `${path}.${shown(name)}` : shown(name)));
  return plain.length > 0 ? [attributes, ...tables] : tables;
}

function tableFigure({ columns, rows, count }: Table, title: HTMLElement | false): HTMLElement {
  const lines = rows.map((values) => {
    const cells = values.map((it, at) =>
      element("td", columns[at]?.numeric ? "numeric" : "", cell(it)),
    );
    return { values, node: element("tr", "", ...cells) };
  });
  const body = element("tbody", "");
  const fill = (order: typeof lines): void => order.forEach(({ node }) => body.append(node));
  // A click sorts upwards, the next downwards, and the third brings back the result's own order.
  const sortBy = (at: number): void => {
    const before = heads[at]?.ariaSort;
    const next =
      before === "ascending" ? "descending" : before === "descending" ? null : "ascending";
    heads.forEach((head, index) => (head.ariaSort = index === at ? next : null));
    const direction = next === "ascending" ? 1 : -1;
    fill(
      next
        ? lines.toSorted((a, b) => compare(a.values[at] ?? null, b.values[at] ?? null, direction))
        : lines,
    );
  };
  const heads = columns.map((column, at) => columnHead(column, () => sortBy(at)));
  fill(lines);
  const size =
    count > rows.length
      ? titled(
          element(
            "span",
            "capped",
            `first ${rows.length.toLocaleString("en")} of ${counted(count, "row")}; only these are sorted`,
          ),
          "The setting fql.maxRows limits the rows. Nested tables share a limit.",
        )
      : element("span", "faint", counted(count, "row"));
  const table = element("table", "", element("thead", "", element("tr", "", ...heads)), body);
  return element("figure", "", element("figcaption", "", title, size), table);
}

function columnHead({ name, type, key, numeric }: Column, sort: () => void): HTMLElement {
  const label = button(key ? "sort key" : "sort", shown(name), sort);
  return titled(
    element("th", numeric ? "numeric" : "", label),
    key ? `${type}, part of the key` : type,
  );
}

function cell(value: Value): Node {
  if (value === null) return element("span", "absent", "absent");
  if (typeof value === "string") {
    const text = shown(value);
    if (text.length <= LONGEST_TEXT) return element("span", text === value ? "" : "quoted", text);
    return opening(cut(text, LONGEST_SUMMARY), () => element("div", "long-text", value));
  }
  if ("number" in value) return element("span", "number", value.number);
  if ("literal" in value) return element("span", "", value.literal);
  const isEmpty = isTable(value) ? value.count === 0 : value.fields.length === 0;
  if (isEmpty) return element("span", "faint", summary(value));
  return opening(cut(summary(value), LONGEST_SUMMARY), () => valueBlock(value));
}

/** Its inside is drawn when it is first opened. */
function opening(label: string, inside: () => Node): HTMLElement {
  const details = element("details", "", element("summary", "", label));
  details.addEventListener("toggle", () => details.append(inside()), { once: true });
  return details;
}

function summary(value: Value): string {
  if (value === null) return "absent";
  if (typeof value === "string") return quoted(value);
  if ("number" in value) return value.number;
  if ("literal" in value) return value.literal;
  if ("fields" in value)
    return `{${value.fields.map(([name, it]) => `${shown(name)}: ${summary(it)}`).join(", ")}}`;
  const { columns, rows, count } = value;
  const isShortList =
    columns.length === 1 && columns[0]?.name === "value" && count === rows.length && count <= 10;
  return isShortList ? `[${rows.flat().map(summary).join(", ")}]` : counted(count, "row");
}

/** Text as it is, unless that would hide something or look like absent or like quoted text. */
function shown(text: string): string {
  return /^$|^absent$|^["\s]|\s$/.test(text) || text.search(HIDDEN) >= 0 ? quoted(text) : text;
}

function quoted(text: string): string {
  const named: Partial<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
  const escape = (it: string): string => named[it] ?? `\\u{${it.charCodeAt(0).toString(16)}}`;
  return `"${text.replace(/["\\]/g, "\\$&").replace(HIDDEN, escape)}"`;
}

function cut(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).replace(/[\ud800-\udbff]$/, "")}…` : text;
}
