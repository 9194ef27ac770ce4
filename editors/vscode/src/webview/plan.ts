import type { Source } from "../messages";
import type { Plan, Step } from "../protocol";
import { counted, element, heading, notice, titled } from "./dom";

export function planPage(
  source: Source,
  { type, steps, error }: Plan,
  isStale: boolean,
): HTMLElement {
  const body = element(
    "div",
    isStale ? "stale" : "",
    type !== null &&
      element("p", "result-type", element("span", "faint", "type "), element("code", "type", type)),
    stepList(steps),
  );
  return element(
    "div",
    "",
    heading(source),
    error !== null && element("p", "message error", error),
    isStale && notice("The last plan, from before this mistake:"),
    error === null && steps.length === 0 && notice("This statement has nothing to plan."),
    body,
  );
}

function stepList(steps: Step[]): HTMLElement {
  return element("ul", "steps", ...steps.map(stepItem));
}

function stepItem({ name, detail, rows, children }: Step): HTMLElement {
  const estimate =
    rows !== undefined &&
    titled(element("span", "estimate", `≈ ${counted(Math.round(rows), "row")}`), "Estimated");
  const line = element(
    "div",
    "step",
    element("span", "", element("strong", "", name), " ", element("code", "", detail)),
    estimate,
  );
  return element("li", "", line, children.length > 0 && stepList(children));
}
