/** The search for the server: the setting, then PATH, then the private environment. */
import type { Environment } from "./environment";
import { log, messageOf } from "./log";
import { onPath, run } from "./programs";
import { configuredProgram } from "./settings";

/** How to run `vkflags`; the subcommand goes after `args`. */
export interface Launcher {
  command: string;
  args: string[];
}

function search(environment: Environment): Launcher | undefined {
  log.info("Looking for the server in the setting, on PATH, then in the private environment");
  const configured = configuredProgram("path");
  if (configured) {
    return { command: configured, args: [] };
  }
  const [installed] = onPath("vkflags");
  log.info(`PATH has ${installed ?? "no vkflags"}`);
  if (installed) {
    return { command: installed, args: [] };
  }
  log.info(`The private environment is ${environment.ready ? "ready" : "not installed"}`);
  return environment.ready
    ? { command: environment.python, args: ["-I", "-m", "vkflags_lsp"] }
    : undefined;
}

/** Tries what it finds, so that a broken install costs one clear message and no crash loop. */
export async function locateServer(environment: Environment): Promise<Launcher | undefined> {
  const found = search(environment);
  if (found) {
    const version = await run(found.command, [...found.args, "--version"]).catch(
      (error: unknown) => {
        throw new Error(`The vkflags server at ${found.command} does not run: ${messageOf(error)}`);
      },
    );
    if (!/^vkflags \d/m.test(version)) {
      throw new Error(`${found.command} is not the vkflags program.`);
    }
    log.info(`Using ${version} from ${found.command}`);
  }
  return found;
}
