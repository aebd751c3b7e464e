/** The output channel, and messages that lead to it. */
import * as readline from "node:readline";
import type { Readable } from "node:stream";
import * as vscode from "vscode";

export const log = vscode.window.createOutputChannel("vkflags", { log: true });

export function logLines(input: Readable): void {
  readline.createInterface({ input }).on("line", (line) => {
    log.info(line);
  });
}

/** A failure that the user can mend in a setting. */
export class SettingError extends Error {
  constructor(
    message: string,
    readonly setting: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Does not wait: a notification can stay unanswered for ever. */
export function showError(error: unknown): void {
  const setting = error instanceof SettingError ? error.setting : undefined;
  const buttons = setting ? ["Open Setting", "Show Log"] : ["Show Log"];
  log.error(messageOf(error));
  void vscode.window.showErrorMessage(messageOf(error), ...buttons).then((choice) => {
    if (choice === "Show Log") {
      log.show();
    } else if (choice) {
      void vscode.commands.executeCommand("workbench.action.openSettings", setting);
    }
  });
}

export function showNews(message: string): void {
  void vscode.window.showInformationMessage(message, "OK");
}
