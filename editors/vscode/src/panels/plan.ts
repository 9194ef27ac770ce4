import type { Focus } from "../focus";
import type { Content } from "../messages";
import type { Plan } from "../protocol";
import type { Server } from "../server/server";
import { sourceOf } from "../sources";

/** Gives the plan at the cursor. While a statement is being typed, its last plan stays in sight. */
export function planLoader(server: Server, focus: Focus): () => Promise<Content> {
  let last: { label: string; plan: Plan } | undefined;
  return async () => {
    const { editor } = focus;
    const plan = editor && (await server.plan(editor.document, editor.selection.active));
    if (!editor || !plan)
      return { kind: "notice", text: "Put the cursor in a statement to see its plan." };
    const source = sourceOf(editor.document, plan.range);
    if (!plan.error) last = { label: source.label, plan };
    else if (last?.label === source.label) {
      return { kind: "plan", source, plan: { ...last.plan, error: plan.error }, isStale: true };
    }
    return { kind: "plan", source, plan, isStale: false };
  };
}
