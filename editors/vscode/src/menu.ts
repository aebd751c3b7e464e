/** The menu behind the status bar item. */
import * as vscode from "vscode";

const ITEMS = [
  { label: "$(symbol-numeric) Decode a Value", command: "vkflags.decode" },
  { label: "$(book) Install the Specification's Text", command: "vkflags.installDocs" },
  {
    label: "$(gear) Open the Settings",
    command: "workbench.action.openSettings",
    args: ["vkflags."],
  },
  { label: "$(output) Show the Log", command: "vkflags.showLog" },
  { label: "$(refresh) Restart the Server", command: "vkflags.restart" },
];

export async function showMenu(): Promise<void> {
  const item = await vscode.window.showQuickPick(ITEMS, { title: "vkflags" });
  if (item) {
    await vscode.commands.executeCommand(item.command, ...(item.args ?? []));
  }
}
