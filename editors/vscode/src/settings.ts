/** Reads the extension's settings. */
import * as os from "node:os";
import * as path from "node:path";
import * as vscode from "vscode";
import { log, SettingError } from "./log";
import { onPath, programAt } from "./programs";

/** Expands a leading `~`, and makes a leading `${workspaceFolder}` a relative path. */
function expand(file: string): string {
  return file.replace(/^~(?=$|[\\/])/, () => os.homedir()).replace(/^\$\{workspaceFolder\}/, ".");
}

/** What the server takes. It resolves relative paths against the first workspace folder. */
export function serverSettings(): Record<string, unknown> {
  const settings = vscode.workspace.getConfiguration("vkflags");
  const expanded = (value: unknown) => (typeof value === "string" ? expand(value) : value);
  const include = settings.get("include");
  return {
    registry: expanded(settings.get("registry")),
    include: Array.isArray(include) ? include.map(expanded) : include,
    select: settings.get("select"),
    ignore: settings.get("ignore"),
    severity: settings.get("severity"),
    features: settings.get("features"),
  };
}

/**
 * The program that a setting names, or undefined if it names none. Throws if there is no such file.
 *
 * VS Code hides an untrusted workspace's values of these settings (see `restrictedConfigurations`).
 * The user's own value could still point into the workspace, by being relative.
 */
export function configuredProgram(key: "path" | "python"): string | undefined {
  const setting = `vkflags.${key}`;
  const value = vscode.workspace.getConfiguration().get(setting);
  if (typeof value !== "string" || !value.trim()) {
    const reason = vscode.workspace.isTrusted ? "" : " (an untrusted workspace cannot set it)";
    log.info(`${setting} is not set${reason}`);
    return undefined;
  }
  const file = expand(value.trim());
  let found: string | undefined;
  if (path.isAbsolute(file)) {
    found = programAt(file);
  } else if (path.basename(file) === file) {
    found = onPath(file)[0];
  } else if (vscode.workspace.isTrusted) {
    const folder = vscode.workspace.workspaceFolders?.[0];
    found = folder && programAt(path.resolve(folder.uri.fsPath, file));
  } else {
    log.info(`${setting} is ignored: it points into an untrusted workspace`);
    return undefined;
  }
  if (!found) {
    throw new SettingError(
      `The setting ${setting} is "${value}", which is not a program.`,
      setting,
    );
  }
  log.info(`${setting} names ${found}`);
  return found;
}
