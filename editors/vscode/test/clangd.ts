/** Packages the extension in `clangd/` for a test. */
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";
import * as fs from "node:fs";
import type { Sandbox } from "./sandbox";

export async function addClangd(box: Sandbox): Promise<void> {
  box.write("clangd/package.json", fs.readFileSync("test/clangd/package.json", "utf8"));
  await build({
    entryPoints: ["test/clangd/extension.ts"],
    outfile: box.path("clangd/extension.js"),
    bundle: true,
    platform: "node",
    external: ["vscode"],
  });
  const packagePath = box.path("clangd.vsix");
  await createVSIX({
    cwd: box.path("clangd"),
    packagePath,
    dependencies: false,
    allowMissingRepository: true,
    skipLicense: true,
  });
  box.extensions.push(packagePath);
}
