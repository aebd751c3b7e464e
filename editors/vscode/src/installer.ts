/** Offers to install the bundled server, and does so. */
import * as vscode from "vscode";
import type { Environment } from "./environment";
import { log, messageOf, showError } from "./log";
import { findPython } from "./python";

const DECLINED = "installDeclined";

export class Installer {
  private installing = false;

  constructor(
    private readonly environment: Environment,
    private readonly memory: vscode.Memento,
    private readonly whenInstalled: () => Promise<unknown>,
  ) {}

  /** Throws if there is no Python to install with. Does not wait for the answer. */
  async offer(): Promise<void> {
    if (this.installing || this.memory.get(DECLINED)) {
      return;
    }
    await findPython();
    const need = this.environment.others.length
      ? "This version of vkflags comes with a new language server."
      : "vkflags needs its language server to check Vulkan flags.";
    const question = `${need} Install it in a private Python environment? pip will download its dependencies.`;
    void vscode.window
      .showInformationMessage(question, "Install", "Not Now", "Don't Ask Again")
      .then(async (choice) => {
        if (choice === "Install") {
          // Another window may have done it while the question stood.
          await (this.environment.ready ? this.whenInstalled() : this.install());
        } else if (choice === "Don't Ask Again") {
          await this.memory.update(DECLINED, true);
        }
      });
  }

  async install(): Promise<void> {
    if (this.installing) {
      return;
    }
    this.installing = true;
    try {
      await this.create(await findPython());
      await this.memory.update(DECLINED, undefined);
    } catch (error) {
      showError(error);
    } finally {
      this.installing = false;
    }
    if (this.environment.ready) {
      await this.whenInstalled();
    }
  }

  private async create(python: string): Promise<void> {
    const options = {
      title: "Installing the vkflags server…",
      location: vscode.ProgressLocation.Notification,
      cancellable: true,
    };
    await vscode.window.withProgress(options, async (_, token) => {
      const abort = new AbortController();
      token.onCancellationRequested(() => {
        abort.abort();
      });
      try {
        await this.environment.create(python, abort.signal);
      } catch (error) {
        if (!token.isCancellationRequested) {
          throw new Error(`The vkflags server was not installed: ${messageOf(error)}`, {
            cause: error,
          });
        }
        log.info("The install was cancelled");
      }
    });
  }
}
