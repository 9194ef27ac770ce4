/** The schema as cards, with an arrow from each attribute to the entry whose keys it holds. */

import type { Attribute, Entry, Schema } from "../protocol";
import { button, counted, element, link, notice, titled } from "./dom";
import { arrange, type Arrow, type Card } from "./layout";

const ZOOM_STEP = 1.25;
/** Fitting a large schema stops here, where names can still be read. */
const LEAST_FITTED_ZOOM = 0.6;

/** The user's choice, which outlasts a change of the schema. */
let chosenZoom: number | undefined;

/** It draws in place, since the layout needs the cards' sizes. */
export function diagramPage({ entries, database }: Schema, main: HTMLElement): void {
  const shown = entries.filter((it) => it.kind !== "database");
  if (shown.length === 0)
    return main.replaceChildren(notice("This file and its database have no relations."));
  const cards = new Map(shown.map((entry) => [entry.name, cardOf(entry)]));
  const arrows = shown.filter(isStored).flatMap((entry) => arrowsOf(entry, cards));
  const linked = new Set(arrows.flatMap(({ from, to }) => [from, to]));
  const graph = element("div", "graph", ...[...linked].map((it) => it.node));
  const loose = [...cards.values()].filter((it) => !linked.has(it)).map((it) => it.node);
  const canvas = element("div", "canvas", graph, element("div", "loose", ...loose));

  const fitted = (): number =>
    Math.min(1, main.clientWidth / Math.max(1, parseFloat(graph.style.width)));
  let zoom = 1;
  const setZoom = (factor: number): void => {
    zoom = Math.min(3, Math.max(0.05, factor));
    canvas.style.setProperty("zoom", String(zoom));
  };
  const choose = (factor: number): void => {
    setZoom(factor);
    chosenZoom = zoom;
  };
  const summary = `${counted(shown.filter(isStored).length, "relation")}, ${counted(arrows.length, "reference")}`;
  const header = element(
    "header",
    "",
    titled(element("span", "excerpt", summary), database),
    titled(
      button("action", "−", () => choose(zoom / ZOOM_STEP)),
      "Zoom out",
    ),
    titled(
      button("action", "+", () => choose(zoom * ZOOM_STEP)),
      "Zoom in",
    ),
    button("action", "Fit", () => choose(fitted())),
  );
  const { scrollX, scrollY } = window;
  main.replaceChildren(header, canvas);
  arrange(graph, [...linked], arrows);
  const adjust = (): void => setZoom(chosenZoom ?? Math.max(LEAST_FITTED_ZOOM, fitted()));
  adjust();
  window.onresize = adjust;
  window.scrollTo(scrollX, scrollY);
}

/** Views and indexes repeat their relations' references, which would only crowd the picture. */
function isStored({ kind }: Entry): boolean {
  return kind === "relation" || kind === "copy";
}

function cardOf(entry: Entry): Card {
  const rows = new Map(entry.attributes.map((it) => [it.name, attributeRow(it)]));
  const head = element(
    "div",
    "card-head",
    link(entry.name, entry.location),
    entry.kind !== "relation" && element("span", "faint", entry.kind),
  );
  const type =
    rows.size === 0 &&
    entry.type !== null &&
    element("div", "attribute", element("code", "type", entry.type));
  const node = element(
    "div",
    `card ${entry.kind}`,
    titled(head, entry.doc),
    type,
    ...rows.values(),
  );
  return { name: entry.name, node, head, rows };
}

function attributeRow({ name, type, key, computed, doc }: Attribute): HTMLElement {
  const label = element("span", key ? "key" : computed ? "computed" : "", name);
  const title = [`${name}: ${type}${key ? ", part of the key" : computed ? ", computed" : ""}`, doc]
    .filter(Boolean)
    .join("\n");
  return titled(element("div", "attribute", label, element("code", "type", type)), title);
}

function arrowsOf({ name, references }: Entry, cards: Map<string, Card>): Arrow[] {
  return references.flatMap(({ attributes, target }) => {
    const [from, to] = [cards.get(name), cards.get(target)];
    if (!from || !to) return [];
    const start = from.rows.get(attributes[0] ?? "") ?? from.head;
    return [{ from, to, start, label: `${name}(${attributes.join(", ")}) → ${target}` }];
  });
}
