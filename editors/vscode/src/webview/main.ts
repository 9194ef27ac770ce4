/** The script of every panel. */

import type { Content } from "../messages";
import { diagramPage } from "./diagram";
import { notice, send } from "./dom";
import { planPage } from "./plan";
import { resultsPage, runningPage } from "./results";

function draw(content: Content, main: HTMLElement): void {
  main.className = content.kind;
  switch (content.kind) {
    case "notice":
      return main.replaceChildren(notice(content.text));
    case "plan":
      return main.replaceChildren(planPage(content.source, content.plan, content.isStale));
    case "running":
      return main.replaceChildren(runningPage(content.source, content.messages, content.pending));
    case "results":
      return main.replaceChildren(resultsPage(content.run));
    case "diagram":
      return diagramPage(content.schema, main);
  }
}

let pending: number | undefined;

window.addEventListener("message", ({ data, origin }: MessageEvent<Content>) => {
  const main = document.querySelector("main");
  if (!main || origin !== window.origin) return;
  // A large diagram takes longer to draw than a key to press, so only the newest content is drawn.
  clearTimeout(pending);
  pending = setTimeout(() => draw(data, main));
});
send({ kind: "ready" });
