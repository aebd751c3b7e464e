/** The command that installs the specification's text. */
import * as vscode from "vscode";
import { messageOf, showError } from "./log";
import type { Server } from "./server";

const SOURCES = [
  {
    label: "Download",
    description: "KhronosGroup/Vulkan-Docs from GitHub, at the registry's version",
  },
  { label: "From a Folder…", description: "a checkout of Vulkan-Docs", local: "folder" },
  { label: "From an Archive…", description: "a zip or tar of Vulkan-Docs", local: "file" },
];

/** The arguments for the server's command, or undefined if the user backs out. */
async function chooseSource(): Promise<string[] | undefined> {
  const choice = await vscode.window.showQuickPick(SOURCES, {
    title: "Install the Specification's Text",
    placeHolder: "Hover will then quote the specification on each bit",
  });
  if (!choice?.local) {
    return choice && [];
  }
  const chosen = await vscode.window.showOpenDialog({
    title: "Choose Vulkan-Docs",
    openLabel: "Install",
    canSelectFiles: choice.local === "file",
    canSelectFolders: choice.local === "folder",
  });
  return chosen?.map((uri) => uri.fsPath);
}

/** The server reports its own progress and success. */
export async function installSpecification(server: Server): Promise<void> {
  const source = (await server.ensureRunning()) ? await chooseSource() : undefined;
  if (source) {
    await server.execute("installDocs", ...source).catch((error: unknown) => {
      showError(`The specification's text was not installed: ${messageOf(error)}`);
    });
  }
}
