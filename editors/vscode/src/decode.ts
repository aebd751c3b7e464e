/** The command that decodes a value or describes a name, and the page that shows the answer. */
import * as vscode from "vscode";
import { messageOf } from "./log";
import type { Server } from "./server";

const PAGE = vscode.Uri.from({ scheme: "vkflags", path: "/Vulkan flags" });
const EXAMPLE = "VkImageUsageFlags 0x97";
const LONGEST_SELECTION = 300;

function selectedText(): string {
  const editor = vscode.window.activeTextEditor;
  const text = editor?.document.getText(editor.selection).trim().replace(/\s+/g, " ") ?? "";
  return text.length <= LONGEST_SELECTION ? text : "";
}

export class Decoder implements vscode.Disposable {
  private markdown = "";
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  private readonly provider = vscode.workspace.registerTextDocumentContentProvider(PAGE.scheme, {
    onDidChange: this.changed.event,
    provideTextDocumentContent: () => this.markdown,
  });

  constructor(private readonly server: Server) {}

  /** The box stays open until the server understands what is in it. */
  async ask(): Promise<void> {
    if (!(await this.server.ensureRunning())) {
      return;
    }
    const box = vscode.window.createInputBox();
    box.title = "Decode a Vulkan Value";
    box.prompt = "A flags type and a value, or the name of a bit, a type or a member.";
    box.placeholder = EXAMPLE;
    box.value = selectedText();
    box.ignoreFocusOut = true;
    box.onDidChangeValue(() => (box.validationMessage = undefined));
    box.onDidHide(() => {
      box.dispose();
    });
    box.onDidAccept(async () => {
      try {
        this.markdown = String(await this.server.execute("explain", box.value.trim() || EXAMPLE));
      } catch (error) {
        box.validationMessage = messageOf(error);
        return;
      }
      box.hide();
      this.changed.fire(PAGE);
      await vscode.commands.executeCommand("markdown.showPreviewToSide", PAGE);
    });
    box.show();
  }

  dispose(): void {
    this.provider.dispose();
    this.changed.dispose();
  }
}
