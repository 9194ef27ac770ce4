/** Places the diagram's cards, and draws the arrows between them. */

import { graphlib, layout } from "@dagrejs/dagre";

export interface Card {
  name: string;
  node: HTMLElement;
  head: HTMLElement;
  rows: Map<string, HTMLElement>;
}
export interface Arrow {
  from: Card;
  to: Card;
  start: HTMLElement;
  label: string;
}
interface Point {
  x: number;
  y: number;
}

const LOOP_WIDTH = 26;
const TIP = 7;

export function arrange(container: HTMLElement, cards: Card[], arrows: Arrow[]): void {
  const graph = new graphlib.Graph({ multigraph: true });
  graph.setGraph({ rankdir: "LR", nodesep: 20, edgesep: 10, ranksep: 56, marginy: 2 });
  // The library keeps nodes in plain objects, where a name such as `constructor` isn't safe.
  const id = ({ name }: Card): string => `:${name}`;
  for (const card of cards)
    graph.setNode(id(card), { width: card.node.offsetWidth, height: card.node.offsetHeight });
  arrows.forEach(({ from, to }, index) => {
    if (from !== to) graph.setEdge(id(from), id(to), {}, String(index));
  });
  layout(graph);

  const hasLoop = arrows.some(({ from, to }) => from === to);
  const { width = 0, height = 0 } = cards.length > 0 ? graph.graph() : {};
  container.style.width = `${width + (hasLoop ? LOOP_WIDTH : 0)}px`;
  container.style.height = `${height}px`;
  for (const card of cards) {
    const box = graph.node(id(card));
    card.node.style.left = `${box.x - box.width / 2}px`;
    card.node.style.top = `${box.y - box.height / 2}px`;
  }

  const picture = shape("svg");
  arrows.forEach((arrow, index) => {
    const { from, to } = arrow;
    const route =
      from === to ? [] : graph.edge({ v: id(from), w: id(to), name: String(index) }).points;
    const drawn = draw(arrow, route.slice(1, -1));
    for (const { node } of [from, to]) {
      node.addEventListener("mouseenter", () => drawn.classList.add("lit"));
      node.addEventListener("mouseleave", () => drawn.classList.remove("lit"));
    }
    picture.append(drawn);
  });
  container.prepend(picture);
}

/** `between` are the points that lead around other cards. */
function draw({ from, to, start, label }: Arrow, between: Point[]): SVGElement {
  const goesLeft = to.node.offsetLeft < from.node.offsetLeft;
  const entersRight = goesLeft || from === to;
  const [first, last] = [port(from, start, !goesLeft), port(to, to.head, entersRight)];
  let line = `M${first.x} ${first.y}`;
  if (from === to) {
    line += `C${first.x + LOOP_WIDTH} ${first.y} ${last.x + LOOP_WIDTH} ${last.y} ${last.x} ${last.y}`;
  } else {
    // A single point is only the middle of the gap between two neighbours.
    let previous = first;
    for (const next of [...(between.length > 1 ? between : []), last]) {
      const middle = (previous.x + next.x) / 2;
      line += `C${middle} ${previous.y} ${middle} ${next.y} ${next.x} ${next.y}`;
      previous = next;
    }
  }
  const back = entersRight ? TIP : -TIP;
  const [group, title] = [shape("g", { class: "arrow" }), shape("title")];
  title.textContent = label;
  group.append(
    title,
    shape("path", { d: line }),
    shape("path", { class: "tip", d: `M${last.x} ${last.y}l${back} -4v8z` }),
  );
  return group;
}

function port({ node }: Card, row: HTMLElement, isRight: boolean): Point {
  return {
    x: node.offsetLeft + (isRight ? node.offsetWidth : 0),
    y: node.offsetTop + row.offsetTop + row.offsetHeight / 2 + 1,
  };
}

function shape(tag: string, attributes: Record<string, string> = {}): SVGElement {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}
