/** Decides whether this window has anything to do with Vulkan. Until it has, nothing runs. */
import * as fs from "node:fs";
import * as path from "node:path";
import * as vscode from "vscode";

/** The shape that other C and C++ extensions use: VS Code asks only the best-matching selectors. */
export const SOURCES = ["c", "cpp", "cuda-cpp", "objective-c", "objective-cpp"].flatMap(
  (language) => ["file", "untitled"].map((scheme) => ({ scheme, language })),
);

// Windows has VkKeyScan and key codes such as VK_MEDIA_STOP, which must not count.
const VULKAN =
  /\b(?:Vk(?!KeyScan)[A-Z]\w|vk::|vkCmd|vk[A-Z][a-z]+[A-Z]|VK_\w{1,120}_BIT|vulkan\/|vulkan\.h|volk\.h)/;
const TYPING_PAUSE_MS = 300;

export function isSource(document: vscode.TextDocument): boolean {
  return vscode.languages.match(SOURCES, document) > 0;
}

function usesVulkan(document: vscode.TextDocument): boolean {
  if (!isSource(document)) {
    return false;
  }
  const folder = vscode.workspace.getWorkspaceFolder(document.uri);
  const configured = folder && fs.existsSync(path.join(folder.uri.fsPath, "vkflags.toml"));
  return configured || VULKAN.test(document.getText());
}

/** Calls back once, when a file that uses Vulkan is opened or a file comes to use it. */
export function onFirstVulkanFile(callback: () => void): vscode.Disposable {
  let timer: NodeJS.Timeout | undefined;
  const check = (...documents: readonly vscode.TextDocument[]) => {
    if (documents.some(usesVulkan)) {
      watching.dispose();
      callback();
    }
  };
  const watching = vscode.Disposable.from(
    vscode.workspace.onDidOpenTextDocument(check),
    vscode.workspace.onDidChangeTextDocument(({ document }) => {
      if (isSource(document)) {
        clearTimeout(timer);
        timer = setTimeout(check, TYPING_PAUSE_MS, document);
      }
    }),
    new vscode.Disposable(() => {
      clearTimeout(timer);
    }),
  );
  check(...vscode.workspace.textDocuments);
  return watching;
}
