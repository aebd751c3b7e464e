/** Finds a Python that can run the server. */
import { log, messageOf, SettingError } from "./log";
import { onPath, run, WINDOWS } from "./programs";
import { configuredProgram } from "./settings";

const OLDEST_MINOR = 11;
const NAMES = [
  ...(WINDOWS ? ["py"] : []),
  ...["python3", "python"],
  ...[15, 14, 13, 12, 11].map((minor) => `python3.${minor}`),
];

/** Why a program will not do, as the rest of a sentence about it. */
async function objection(python: string): Promise<string | undefined> {
  let version: string;
  try {
    version = await run(python, ["-E", "-c", "import sys; print('%d.%d' % sys.version_info[:2])"]);
  } catch (error) {
    return `does not run (${messageOf(error)})`;
  }
  const parts = /^(\d+)\.(\d+)$/.exec(version);
  if (!parts) {
    return "is not Python";
  }
  return parts[1] === "3" && Number(parts[2]) >= OLDEST_MINOR ? undefined : `is ${version}`;
}

/** Throws an error that says what to do if there is none. */
export async function findPython(): Promise<string> {
  const chosen = configuredProgram("python");
  let first: string | undefined;
  for (const python of chosen ? [chosen] : new Set(NAMES.flatMap(onPath))) {
    const problem = await objection(python);
    log.info(`${python} ${problem ?? "is a suitable Python"}`);
    if (!problem) {
      return python;
    }
    first ??= `${python} ${problem}`;
  }
  const advice = chosen
    ? "Change or clear the setting vkflags.python."
    : `Install ${first ? "a newer one" : "it"} and restart VS Code, or give its path in the setting vkflags.python.`;
  throw new SettingError(
    `vkflags needs Python 3.${OLDEST_MINOR} or newer, but ${first ?? "there is none on PATH"}. ${advice}`,
    "vkflags.python",
  );
}
