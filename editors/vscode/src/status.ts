/** The status bar item. It shows only beside C and C++ files, in a window that uses Vulkan. */
import * as vscode from "vscode";
import { isSource } from "./relevance";

/** The server's `vkflags/status` notification. */
export interface ServerStatus {
  version: string;
  registryVersion: string;
  registryPath: string;
  specTextVersion: string | null;
  usesVulkan: boolean;
  indexing: boolean;
  /** Absent from a server older than this extension. */
  checkingProject?: boolean;
}

export class StatusItem implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem(
    "status",
    vscode.StatusBarAlignment.Right,
  );
  private readonly listeners = vscode.Disposable.from(
    vscode.window.onDidChangeActiveTextEditor(this.refresh.bind(this)),
    // A change of language closes the document and opens it again.
    vscode.workspace.onDidOpenTextDocument(this.refresh.bind(this)),
  );
  private wanted = false;

  constructor() {
    this.item.name = "vkflags";
  }

  starting(): void {
    this.set("$(loading~spin) vkflags", "The server is starting.", "vkflags.showLog");
  }

  missing(): void {
    const tooltip = "The server is not installed. Click to install it.";
    this.set("$(cloud-download) vkflags", tooltip, "vkflags.installServer");
  }

  failed(reason: string): void {
    this.set("$(warning) vkflags", reason, "vkflags.showMenu");
  }

  running(status: ServerStatus): void {
    const work = status.indexing ? "indexing" : status.checkingProject ? "checking" : undefined;
    const lines = [
      `vkflags ${status.version}${work ? ` is ${work} the project` : ""}`,
      `Registry: ${status.registryPath}`,
      `Specification's text: ${status.specTextVersion ?? "not installed"}`,
    ];
    const text = `$(${work ? "sync~spin" : "symbol-enum"}) Vulkan ${status.registryVersion}`;
    this.set(text, lines.join("\n"), "vkflags.showMenu", status.usesVulkan || status.indexing);
  }

  dispose(): void {
    this.listeners.dispose();
    this.item.dispose();
  }

  private set(text: string, tooltip: string, command: string, wanted = true): void {
    Object.assign(this.item, { text, tooltip, command });
    this.wanted = wanted;
    this.refresh();
  }

  private refresh(): void {
    const document = vscode.window.activeTextEditor?.document;
    if (this.wanted && document && isSource(document)) {
      this.item.show();
    } else {
      this.item.hide();
    }
  }
}
