/** Runs real VS Code, as code-server on a loopback port, with the packaged extension installed. */
import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import * as path from "node:path";
import { promisify } from "node:util";
import type { Sandbox } from "./sandbox";
import { eventually, PATIENCE_MS } from "./wait";

function entry(): string {
  const folder = process.env.CODE_SERVER;
  if (!folder) {
    throw new Error("Set CODE_SERVER to a folder that test/install-code-server.sh has filled.");
  }
  return path.resolve(folder, "node_modules/code-server/out/node/entry.js");
}

export class CodeServer {
  private child: ChildProcess | undefined;
  private output = "";

  constructor(private readonly box: Sandbox) {}

  /** Returns the host and port. */
  async start(asksForTrust: boolean): Promise<string> {
    const { box } = this;
    const args = [
      entry(),
      `--config=${box.write("code-server.yaml", "auth: none\n")}`,
      `--user-data-dir=${box.path("profile")}`,
      `--extensions-dir=${box.path("extensions")}`,
      "--disable-telemetry",
      "--disable-update-check",
    ];
    // With VSCODE_CLI, the extension host keeps this PATH instead of asking a login shell.
    const env = { ...box.env, EXTENSIONS_GALLERY: "{}", VSCODE_CLI: "1" };
    const install = [...args, ...box.extensions.map((vsix) => `--install-extension=${vsix}`)];
    await promisify(execFile)(process.execPath, install, { env, timeout: PATIENCE_MS });

    args.push("--bind-addr=127.0.0.1:0", "--disable-proxy");
    if (!asksForTrust) {
      args.push("--disable-workspace-trust");
    }
    const child = spawn(process.execPath, args, { env, detached: true, stdio: "pipe" });
    this.child = child;
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => (this.output += text));
    }
    return eventually(() => {
      const address = /listening on http:\/\/(127\.0\.0\.1:\d+)/.exec(this.output)?.[1];
      if (!address) {
        throw new Error(`code-server has not started:\n${this.output}`);
      }
      return address;
    });
  }

  /** Ends its whole process group: the extension host and the language server too. */
  async stop(): Promise<void> {
    const { child } = this;
    if (child?.pid && child.exitCode === null && child.signalCode === null) {
      process.kill(-child.pid, "SIGKILL");
      await once(child, "exit");
    }
  }
}
