/** A temporary machine for one test: a project, a PATH and a VS Code profile. */
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import * as os from "node:os";
import * as path from "node:path";

const found = (command: string) => execFileSync("sh", ["-c", command], { encoding: "utf8" }).trim();

export const VKFLAGS = found("command -v vkflags");
export const PYTHON = found("python3 -c 'import os, sys; print(os.path.realpath(sys.executable))'");

const QUIET_WORKBENCH = {
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.tips.enabled": false,
  "editor.minimap.enabled": false,
  "editor.wordBasedSuggestions": "off",
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  "security.workspace.trust.startupPrompt": "never",
};

export class Sandbox {
  readonly root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "vkflags editor ")));
  /** All that is on PATH is in `bin`. HOME stays, for pip's configuration. */
  readonly env: NodeJS.ProcessEnv = {
    ...process.env,
    PATH: this.path("bin"),
    XDG_DATA_HOME: this.path("data"),
    VKFLAGS_DATA_DIR: this.path("data"),
    VKFLAGS_CACHE_DIR: this.path("cache"),
  };

  readonly extensions = [path.resolve("vkflags.vsix")];

  constructor() {
    fs.mkdirSync(this.path("bin"));
    this.write("profile/User/settings.json", JSON.stringify(QUIET_WORKBENCH));
  }

  path(...parts: string[]): string {
    return path.join(this.root, ...parts);
  }

  has(name: string): boolean {
    return fs.existsSync(this.path(name));
  }

  write(name: string, text: string, mode?: number): string {
    fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), text, { mode });
    return this.path(name);
  }

  script(name: string, body: string): string {
    return this.write(name, `#!/bin/sh\n${body}\n`, 0o755);
  }

  /** The real server, which leaves the file `NAME.ran` behind. */
  server(name: string): string {
    return this.script(name, `: >"$0.ran"; exec '${VKFLAGS}' "$@"`);
  }

  /** Where a remote window keeps the user's settings for paths. */
  userSettings(settings: object): void {
    this.write("profile/Machine/settings.json", JSON.stringify(settings));
  }

  workspaceSettings(settings: object): void {
    this.write("project/.vscode/settings.json", JSON.stringify(settings));
  }

  /** The text of the extension's output channel. */
  log(): string {
    const logs = this.path("profile/logs");
    return (fs.existsSync(logs) ? fs.readdirSync(logs, { recursive: true, encoding: "utf8" }) : [])
      .filter((name) => path.basename(name) === "vkflags.log")
      .map((name) => fs.readFileSync(path.join(logs, name), "utf8"))
      .join("");
  }

  remove(): void {
    fs.rmSync(this.root, { recursive: true, force: true, maxRetries: 10 });
  }
}
