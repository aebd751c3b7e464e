/** What a user does in VS Code's window, and what they see there. */
import assert from "node:assert/strict";
import * as path from "node:path";
import type { Locator, Page } from "playwright-core";
import { eventually } from "./wait";

/** For one try of something that `eventually` repeats. */
const BRIEFLY = { timeout: 8000 };
const KEY_MS = 25;
/** Time for a list to open or close, if it is going to. There is no event for nothing happening. */
const BEFORE_ENTER_MS = 600;

export class Workbench {
  readonly status: Locator;
  readonly notifications: Locator;
  readonly quickInput: Locator;
  /** The entry that Tab or Enter would accept. */
  readonly suggestion: Locator;

  constructor(readonly page: Page) {
    this.status = page.locator('.statusbar-item[id="vkflags.vkflags.status"]');
    this.notifications = page.locator(".notification-list-item", { hasText: "vkflags" });
    this.quickInput = page.locator(".quick-input-widget");
    this.suggestion = page.locator(".suggest-widget.visible .monaco-list-row.focused");
  }

  async open(host: string, folder: string, file: string): Promise<void> {
    const payload = JSON.stringify([["openFile", `vscode-remote://${host}${encodeURI(file)}`]]);
    const query = `folder=${encodeURIComponent(folder)}&payload=${encodeURIComponent(payload)}`;
    await this.page.goto(`http://${host}/?${query}`);
    await this.page.locator(".view-line").first().waitFor();
  }

  /** Waits until an element's text matches. The editor draws spaces as no-break ones. */
  async sees(what: Locator, pattern: RegExp, patience?: number): Promise<void> {
    await eventually(async () => {
      const texts = await what.filter({ visible: true }).allInnerTexts();
      assert.match(texts.join("\n").replaceAll("\u00a0", " "), pattern);
    }, patience);
  }

  async seesCode(pattern: RegExp): Promise<void> {
    await this.sees(this.page.locator(".editor-instance .view-line"), pattern);
  }

  async seesSquiggles(
    severity: "error" | "warning" | "info",
    count: number,
    patience?: number,
  ): Promise<void> {
    await eventually(async () => {
      const shown = await this.page.locator(`.squiggly-${severity}`).count();
      assert.equal(shown, count, `${shown} ${severity} squiggles, not ${count}`);
    }, patience);
  }

  /** Answers a notification, even one that has already slid away into the bell's list. */
  async answer(message: RegExp, button: string): Promise<void> {
    const notification = await this.notified(message);
    await notification.getByRole("button", { name: button, exact: true }).click();
  }

  async notified(message: RegExp): Promise<Locator> {
    const notification = this.notifications.filter({ hasText: message, visible: true }).first();
    await eventually(async () => {
      await notification.waitFor(BRIEFLY).catch(async (error: unknown) => {
        await this.command("Notifications: Show Notifications");
        throw error;
      });
    });
    return notification;
  }

  async command(title: string): Promise<void> {
    await eventually(async () => {
      await this.page.keyboard.press("F1");
      await this.quickInput.locator("input[type=text]").fill(`>${title}`, BRIEFLY);
      await this.row(title).click(BRIEFLY);
    });
  }

  /** Opens a file of the project by its name. */
  async goTo(file: string): Promise<void> {
    const whole = new RegExp(`\\b${file}`);
    await eventually(async () => {
      await this.page.keyboard.press("F1");
      await this.quickInput.locator("input[type=text]").fill(file, BRIEFLY);
      await this.row(whole).click(BRIEFLY);
      await this.page.locator(".tab.active", { hasText: whole }).waitFor(BRIEFLY);
    });
  }

  /** An entry of the open quick pick. */
  row(label: string | RegExp): Locator {
    return this.quickInput.locator(".monaco-list-row", { hasText: label }).first();
  }

  async enter(text: string): Promise<void> {
    await this.quickInput.locator("input[type=text]").fill(text);
    await this.page.keyboard.press("Enter");
  }

  /** Types key by key, and pauses at the end of each line. */
  async type(text: string): Promise<void> {
    for (const key of text) {
      await this.page.waitForTimeout(key === "\n" ? BEFORE_ENTER_MS : KEY_MS);
      await this.page.keyboard.type(key);
    }
  }

  /** Types code as people do: they leave out the indentation, and go to a bracket that is there. */
  async write(code: string): Promise<void> {
    const lines = code.split("\n").map((line) => line.trimStart());
    for (const [number, line] of lines.entries()) {
      if (/^[})]/.test(line)) {
        await this.page.keyboard.press("Escape");
        await this.page.keyboard.press("ArrowDown");
        await this.page.keyboard.press("End");
        await this.type(line.slice(1));
      } else {
        await this.type(number ? `\n${line}` : line);
      }
    }
  }

  /** Puts the cursor a little way into the first occurrence of a text. */
  async click(text: string): Promise<void> {
    await this.page.mouse.click(...(await this.pointIn(text)));
  }

  async hover(text: string, pattern: RegExp): Promise<void> {
    await eventually(async () => {
      await this.page.keyboard.press("Escape");
      await this.page.mouse.move(0, 0);
      await this.page.mouse.move(...(await this.pointIn(text)), { steps: 3 });
      await this.sees(this.page.locator(".monaco-hover"), pattern, BRIEFLY.timeout);
    });
  }

  /** Presses keys until the list that they open has an entry, and returns that. */
  async offered(keys: string, list: string, label: string): Promise<Locator> {
    const entry = this.page.locator(`${list} .monaco-list-row`, { hasText: label }).first();
    await eventually(async () => {
      await this.page.keyboard.press("Escape");
      await this.page.keyboard.press(keys);
      await entry.waitFor(BRIEFLY);
    });
    return entry;
  }

  /** Saves a picture if SCREENSHOTS names a folder. */
  async screenshot(name: string): Promise<void> {
    if (process.env.SCREENSHOTS) {
      await this.page.waitForTimeout(700); // for animations
      await this.page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}.png`) });
    }
  }

  private pointIn(text: string): Promise<[number, number]> {
    return eventually(() =>
      this.page.evaluate((wanted): [number, number] => {
        for (const line of Array.from(document.querySelectorAll(".view-line"))) {
          // The editor cuts a line into spans wherever it likes, even inside a word.
          let at = line.textContent.indexOf(wanted) + 1;
          const spans = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
          for (let node = at > 0 && spans.nextNode(); node; node = spans.nextNode()) {
            const length = node.textContent?.length ?? 0;
            if (at < length) {
              const range = document.createRange();
              range.setStart(node, at);
              range.setEnd(node, at + 1);
              const { x, y, height } = range.getBoundingClientRect();
              return [x + 1, y + height / 2];
            }
            at -= length;
          }
        }
        throw new Error(`${wanted} is not on screen`);
      }, text),
    );
  }
}
