/** Keeps the server's order of completions, which VS Code would replace by its own scores. */
import * as vscode from "vscode";
import type { Middleware } from "vscode-languageclient/node";

/**
 * Entries that do not start with the typed word get a text to match that scores the same for all,
 * and lower than any name that does start with it, such as a variable from clangd.
 */
export const inServerOrder: Middleware = {
  async provideCompletionItem(document, position, context, token, next) {
    const word = document.getWordRangeAtPosition(position);
    const typed = word ? document.getText(word.with({ end: position })) : "";
    const list = await next(document, position, context, token);
    for (const item of list instanceof vscode.CompletionList ? list.items : (list ?? [])) {
      const label = typeof item.label === "string" ? item.label : item.label.label;
      if (!label.toLowerCase().startsWith(typed.toLowerCase())) {
        item.filterText ??= `_${typed}_${label}`;
      }
    }
    return list;
  },
};
