export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** For a notification, where `[text](target)` would become a link, even to a command. */
export function withoutLinks(text: string): string {
  return text.replaceAll("](", "] (");
}
