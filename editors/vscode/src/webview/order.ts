/** The order of a table's cells: FQL's own, as far as the panel has the values. */

import type { Value } from "../protocol";

/** `direction` is 1 or -1. Absent comes last in both. */
export function compare(a: Value, b: Value, direction: number): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  if (typeof a === "string" || typeof b === "string") {
    return typeof a === "string" && typeof b === "string" ? direction * byCodePoint(a, b) : 0;
  }
  if ("number" in a && "number" in b) return direction * byMagnitude(a.number, b.number);
  if ("literal" in a && "literal" in b) return direction * byCodePoint(a.literal, b.literal);
  if ("count" in a && "count" in b) return direction * (a.count - b.count);
  if ("fields" in a && "fields" in b) {
    for (const [index, [, value]] of a.fields.entries()) {
      const order = compare(value, b.fields[index]?.[1] ?? null, direction);
      if (order !== 0) return order;
    }
  }
  return 0;
}

function byCodePoint(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

function byMagnitude(a: string, b: string): number {
  const rough = parseFloat(a) - parseFloat(b);
  if (rough !== 0 || /e/i.test(a + b)) return rough;
  // Ints, decimals and durations may differ in digits that a float doesn't have.
  return Number(units(a) - units(b));
}

function units(text: string): bigint {
  const [whole = "", fraction = ""] = text.replace(/s$/, "").split(".");
  return BigInt(whole + fraction.padEnd(38, "0"));
}
