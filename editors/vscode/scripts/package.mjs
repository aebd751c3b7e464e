// Builds vkflags.vsix: the bundled client, the server's wheel and their licences.
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

const ROOT = path.resolve("../..");

/** The server is pure Python, so one wheel serves every platform. */
function buildWheel() {
  const python = process.env.PYTHON ?? (process.platform === "win32" ? "py" : "python3");
  const pip = ["-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", "dist", ROOT];
  if (spawnSync(python, pip, { stdio: "inherit" }).status !== 0) {
    console.error(`${python} could not build the server's wheel.`);
    console.error("It takes Python 3.11 or newer with pip; set PYTHON to choose another.");
    process.exit(1);
  }
}

/** Returns the source files that went in. */
async function bundleClient() {
  const { metafile } = await build({
    entryPoints: ["src/extension.ts"],
    outfile: "dist/extension.js",
    bundle: true,
    minify: true,
    keepNames: true,
    metafile: true,
    platform: "node",
    target: "node20",
    external: ["vscode"],
  });
  return Object.keys(metafile.inputs);
}

/** @param {string[]} sources */
function writeLicences(sources) {
  const folders = sources.flatMap(
    (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
  );
  const notices = [...new Set(folders)].sort().map((folder) => {
    const licence = fs.readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    if (!licence) throw new Error(`${folder} has no licence file`);
    return `${path.basename(folder)}\n\n${fs.readFileSync(path.join(folder, licence), "utf8")}`;
  });
  fs.writeFileSync("dist/third-party-licences.txt", notices.join(`\n${"-".repeat(72)}\n`));
  fs.copyFileSync(path.join(ROOT, "LICENSE"), "LICENSE");
}

fs.rmSync("dist", { recursive: true, force: true });
buildWheel();
writeLicences(await bundleClient());
await createVSIX({
  packagePath: "vkflags.vsix",
  dependencies: false,
  allowMissingRepository: true,
});
