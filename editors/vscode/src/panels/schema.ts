import * as vscode from "vscode";
import type { Focus } from "../focus";
import type { Attribute, Entry } from "../protocol";
import { Unavailable, type Server } from "../server/server";

type Item = Entry | Attribute;

const ICONS: Record<Entry["kind"], string> = {
  relation: "table",
  copy: "copy",
  view: "eye",
  index: "list-ordered",
  database: "database",
};

/** The entries of `db` and their attributes, as a tree in the Explorer. */
export class SchemaTree implements vscode.TreeDataProvider<Item> {
  private readonly changes = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changes.event;

  constructor(
    private readonly server: Server,
    private readonly focus: Focus,
  ) {}

  refresh(): void {
    this.changes.fire();
  }

  async getChildren(parent?: Item): Promise<Item[]> {
    if (parent) return "kind" in parent ? parent.attributes : [];
    try {
      return (await this.server.schema(this.focus.editor?.document)).entries;
    } catch (error) {
      if (error instanceof Unavailable) return [];
      throw error;
    }
  }

  getTreeItem(item: Item): vscode.TreeItem {
    const { Collapsed, None } = vscode.TreeItemCollapsibleState;
    const isEntry = "kind" in item;
    return {
      label: item.name,
      accessibilityInformation: { label: `${item.name}, ${isEntry ? item.kind : item.type}` },
      description: isEntry ? item.kind !== "relation" && item.kind : item.type,
      tooltip: [item.type, item.doc].filter(Boolean).join("\n\n"),
      iconPath: new vscode.ThemeIcon(isEntry ? ICONS[item.kind] : iconOf(item)),
      collapsibleState: isEntry && item.attributes.length > 0 ? Collapsed : None,
      command: item.location
        ? { title: "Go to Declaration", command: "fql.reveal", arguments: [item.location] }
        : undefined,
    };
  }
}

function iconOf({ key, domain, computed }: Attribute): string {
  if (key) return "key";
  if (domain) return "arrow-right";
  return computed ? "symbol-method" : "symbol-field";
}
