/** Starts, stops and talks to the language server. */
import {
  DidChangeConfigurationNotification,
  ExecuteCommandRequest,
  LanguageClient,
  MessageType,
  RevealOutputChannelOn,
  ShowMessageNotification,
  State,
} from "vscode-languageclient/node";
import type { Environment } from "./environment";
import { type Launcher, locateServer } from "./locate";
import { log, logLines, messageOf, showError, showNews } from "./log";
import { SAFE_FOLDER } from "./programs";
import { inServerOrder } from "./ranking";
import { SOURCES } from "./relevance";
import { serverSettings } from "./settings";
import type { ServerStatus, StatusItem } from "./status";

const STOPPED = "The server has stopped.";
const STOP_TIMEOUT_MS = 5000;

export class Server {
  private client: LanguageClient | undefined;
  private queue: Promise<void> | undefined;

  constructor(
    private readonly environment: Environment,
    private readonly status: StatusItem,
    private readonly whenMissing: () => Promise<void>,
  ) {}

  /** Whether anything has asked for the server yet. */
  get wanted(): boolean {
    return this.queue !== undefined;
  }

  /** Searches anew. Failures are shown, not thrown. */
  restart(): Promise<void> {
    return this.enqueue(async () => {
      await this.stopClient();
      await this.start();
    });
  }

  stop(): Promise<void> {
    return this.enqueue(async () => {
      await this.stopClient();
      this.status.failed(STOPPED);
    });
  }

  /** Starts the server unless it runs. False if it cannot. */
  async ensureRunning(): Promise<boolean> {
    await this.enqueue(async () => {
      if (!this.client?.isRunning()) {
        await this.stopClient();
        await this.start();
      }
    });
    return this.client?.isRunning() ?? false;
  }

  async sendSettings(): Promise<void> {
    await this.queue;
    if (this.client?.isRunning()) {
      const settings = { vkflags: serverSettings() };
      await this.client.sendNotification(DidChangeConfigurationNotification.type, { settings });
    }
  }

  async execute(name: "explain" | "installDocs", ...args: string[]): Promise<unknown> {
    if (!this.client?.isRunning()) {
      throw new Error("The vkflags server is not running.");
    }
    const params = { command: `vkflags.server.${name}`, arguments: args };
    return this.client.sendRequest(ExecuteCommandRequest.type, params);
  }

  /** One step at a time, so that two restarts never leave two servers. */
  private enqueue(step: () => Promise<void>): Promise<void> {
    this.queue = (this.queue ?? Promise.resolve()).then(step).catch((error: unknown) => {
      this.status.failed(messageOf(error));
      showError(error);
    });
    return this.queue;
  }

  private async start(): Promise<void> {
    this.status.starting();
    const launcher = await locateServer(this.environment);
    if (launcher) {
      this.client = this.createClient(launcher);
      await this.client.start();
    } else {
      this.status.missing();
      await this.whenMissing();
    }
  }

  private createClient({ command, args }: Launcher): LanguageClient {
    const client = new LanguageClient(
      "vkflags",
      { command, args: [...args, "server"], options: { cwd: SAFE_FOLDER } },
      {
        documentSelector: SOURCES,
        initializationOptions: () => ({ ...serverSettings(), statusNotifications: true }),
        middleware: inServerOrder,
        outputChannel: log,
        revealOutputChannelOn: RevealOutputChannelOn.Never,
        // The server's whole log is on its standard error, which would count as errors.
        stdioOptions: { stdout: logLines, stderr: logLines },
      },
    );
    client.onNotification("vkflags/status", (status: ServerStatus) => {
      this.status.running(status);
    });
    // VS Code cuts a message to one line unless it has a button, as these have.
    client.onNotification(ShowMessageNotification.type, ({ type, message }) => {
      (type === MessageType.Error || type === MessageType.Warning ? showError : showNews)(message);
    });
    client.onDidChangeState(({ newState }) => {
      if (newState === State.Stopped && client === this.client) {
        this.status.failed(STOPPED);
      }
    });
    return client;
  }

  private async stopClient(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    await client?.dispose(STOP_TIMEOUT_MS).catch((error: unknown) => {
      log.warn(`The server did not stop cleanly: ${messageOf(error)}`);
    });
  }
}
