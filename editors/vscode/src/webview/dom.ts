/** Builds pages from nodes, so that a string is always text and never markup. */

import type { Action, Source } from "../messages";
import type { Location } from "../protocol";

export type Child = Node | string | false | null | undefined;

const host = acquireVsCodeApi();

export function send(action: Action): void {
  host.postMessage(action);
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => typeof child === "string" || child instanceof Node));
  return node;
}

export function button(className: string, label: string, act: () => void): HTMLButtonElement {
  const node = element("button", className, label);
  node.addEventListener("click", act);
  return node;
}

export function link(label: string, location: Location | null): HTMLElement {
  return location
    ? button("link", label, () => send({ kind: "reveal", location }))
    : element("span", "", label);
}

export function titled<T extends HTMLElement>(node: T, title: string | null): T {
  if (title) node.title = title;
  return node;
}

export function notice(text: string): HTMLElement {
  return element("p", "notice", text);
}

/** A line that names a statement and leads to it. */
export function heading({ label, code, location }: Source, ...rest: Child[]): HTMLElement {
  return element(
    "header",
    "",
    link(label, location),
    titled(element("code", "excerpt", code), code),
    ...rest,
  );
}

/** "1 row", "1,200 rows". */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
