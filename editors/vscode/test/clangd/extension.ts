/** Stands in for the clangd extension: it starts the program that CLANGD names. */
import { LanguageClient } from "vscode-languageclient/node";

export async function activate(): Promise<void> {
  const documentSelector = ["c", "cpp"].map((language) => ({ scheme: "file", language }));
  const server = { command: process.env.CLANGD ?? "clangd", args: ["--header-insertion=never"] };
  await new LanguageClient("clangd", server, { documentSelector }).start();
}
