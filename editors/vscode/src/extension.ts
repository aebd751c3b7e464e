/** Connects the parts to VS Code's events and commands. */
import * as vscode from "vscode";
import { Decoder } from "./decode";
import { Environment } from "./environment";
import { Installer } from "./installer";
import { log } from "./log";
import { showMenu } from "./menu";
import { onFirstVulkanFile } from "./relevance";
import { Server } from "./server";
import { installSpecification } from "./specification";
import { StatusItem } from "./status";

let active: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const environment = new Environment(
    context.asAbsolutePath("dist"),
    context.globalStorageUri.fsPath,
  );
  const status = new StatusItem();
  const server: Server = new Server(environment, status, () => installer.offer());
  const installer = new Installer(environment, context.globalState, () => server.restart());
  const decoder = new Decoder(server);
  active = server;

  const commands = {
    decode: () => decoder.ask(),
    installDocs: () => installSpecification(server),
    installServer: async () => {
      if (environment.ready) {
        await server.stop(); // Windows cannot replace the files of a running program.
      }
      await installer.install();
    },
    restart: () => server.restart(),
    showLog: () => {
      log.show();
    },
    showMenu,
  };

  async function settingsChanged(event: vscode.ConfigurationChangeEvent): Promise<void> {
    if (!server.wanted || !event.affectsConfiguration("vkflags")) {
      return;
    }
    if (event.affectsConfiguration("vkflags.path")) {
      await server.restart();
    } else if (event.affectsConfiguration("vkflags.python")) {
      await server.ensureRunning();
    }
    await server.sendSettings();
  }

  log.info("The server starts when an open file uses Vulkan");
  context.subscriptions.push(
    log,
    status,
    decoder,
    ...Object.entries(commands).map(([name, action]) =>
      vscode.commands.registerCommand(`vkflags.${name}`, action),
    ),
    vscode.workspace.onDidChangeConfiguration(settingsChanged),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.wanted && server.restart()),
    onFirstVulkanFile(() => void server.ensureRunning()),
  );
}

export async function deactivate(): Promise<void> {
  await active?.stop();
}
