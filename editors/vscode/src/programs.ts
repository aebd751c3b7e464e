/** Finds and runs programs, never through a shell and never from the workspace's folder. */
import { spawn } from "node:child_process";
import * as fs from "node:fs";
import * as path from "node:path";

export const WINDOWS = process.platform === "win32";

/** Python imports from its working folder, so that must be one that no project can write. */
export const SAFE_FOLDER = __dirname;

export function isProgram(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

/** The file itself or, on Windows, the one with `.exe` added. */
export function programAt(file: string): string | undefined {
  return (WINDOWS ? [`${file}.exe`, file] : [file]).find(isProgram);
}

/** Every match, in order. Relative entries of PATH do not count. */
export function onPath(name: string): string[] {
  return (process.env.PATH ?? "")
    .split(path.delimiter)
    .filter((folder) => path.isAbsolute(folder))
    .flatMap((folder) => programAt(path.join(folder, name)) ?? []);
}

interface RunOptions {
  signal?: AbortSignal;
  onOutput?: (text: string) => void;
}

/** Resolves to the standard output. Rejects with the line that best says what went wrong. */
export function run(program: string, args: string[], options: RunOptions = {}): Promise<string> {
  const { signal = AbortSignal.timeout(60_000), onOutput } = options;
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, {
      cwd: SAFE_FOLDER,
      signal,
      stdio: ["ignore", "pipe", "pipe"],
      windowsHide: true,
    });
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream].setEncoding("utf8").on("data", (text: string) => {
        output[stream] += text;
        onOutput?.(text.trimEnd());
      });
    }
    let failure: Error | undefined;
    child.on("error", (error) => {
      failure = error;
      if (
        signal.aborted &&
        signal.reason instanceof Error &&
        signal.reason.name === "TimeoutError"
      ) {
        reject(new Error("it did not answer in time"));
      }
    });
    child.on("close", (code) => {
      if (code === 0) {
        resolve(output.stdout.trim());
      } else {
        const lastLine = (output.stderr.trim() || output.stdout.trim()).split(/\r?\n/).pop();
        reject(failure ?? new Error(lastLine || `it ended with status ${String(code)}`));
      }
    });
  });
}
