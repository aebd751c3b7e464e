/** The private virtual environment that holds the wheel from inside the extension. */
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import * as path from "node:path";
import { log, messageOf } from "./log";
import { isProgram, run, WINDOWS } from "./programs";

const PREFIX = "server-";
const REMOVAL = { recursive: true, force: true, maxRetries: 3 };

export class Environment {
  readonly python: string;
  private readonly folder: string;
  private readonly wheel: string;
  private readonly mark: string;

  constructor(
    bundle: string,
    private readonly storage: string,
  ) {
    const wheel = fs.readdirSync(bundle).find((name) => name.endsWith(".whl"));
    if (!wheel) {
      throw new Error("This build of the extension has no server in it. Run `npm run vsix`.");
    }
    this.wheel = path.join(bundle, wheel);
    // Named for the wheel's content, since two builds from source can share a version.
    const digest = createHash("sha256").update(fs.readFileSync(this.wheel)).digest("hex");
    this.folder = path.join(storage, PREFIX + digest.slice(0, 12));
    this.python = path.join(this.folder, WINDOWS ? "Scripts/python.exe" : "bin/python");
    this.mark = path.join(this.folder, "complete");
  }

  /** False also after an interrupted install, and once the Python behind it has gone. */
  get ready(): boolean {
    return fs.existsSync(this.mark) && isProgram(this.python);
  }

  /** The environments of other builds of the extension. */
  get others(): string[] {
    return (fs.existsSync(this.storage) ? fs.readdirSync(this.storage) : [])
      .filter((name) => name.startsWith(PREFIX))
      .map((name) => path.join(this.storage, name))
      .filter((folder) => folder !== this.folder);
  }

  /** Leaves nothing behind if it fails or is cancelled. */
  async create(base: string, signal: AbortSignal): Promise<void> {
    const onOutput = (text: string) => {
      log.info(text);
    };
    const runModule = (python: string, ...args: string[]) => {
      log.info(`Running ${python} -m ${args.join(" ")}`);
      return run(python, ["-I", "-m", ...args], { signal, onOutput });
    };
    try {
      await runModule(base, "venv", "--clear", this.folder).catch((error: unknown) => {
        log.info(messageOf(error));
        throw new Error(
          `${base} could not make a virtual environment. On Debian and Ubuntu, install python3-venv.`,
        );
      });
      const quietly = ["--no-input", "--disable-pip-version-check", "--progress-bar=off"];
      await runModule(this.python, "pip", "install", ...quietly, this.wheel).catch(() => {
        throw new Error("pip could not install its dependencies. Check your connection or proxy.");
      });
      await fs.promises.writeFile(this.mark, "");
    } catch (error) {
      await remove(this.folder);
      throw error;
    }
    await Promise.all(this.others.map(remove));
  }
}

async function remove(folder: string): Promise<void> {
  await fs.promises.rm(folder, REMOVAL).catch((error: unknown) => {
    log.warn(`Could not remove ${folder}: ${messageOf(error)}`);
  });
}
