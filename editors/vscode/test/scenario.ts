/** Declares a test that has a fresh VS Code and a browser to itself. */
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { chromium } from "playwright-core";
import { CodeServer } from "./code-server";
import { Sandbox } from "./sandbox";
import { PATIENCE_MS } from "./wait";
import { Workbench } from "./workbench";

type Open = (file: string, options?: { untrusted: boolean }) => Promise<Workbench>;
type Body = (box: Sandbox, open: Open) => Promise<void>;

function launchBrowser() {
  return chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
}

async function attempt(name: string, body: Body): Promise<void> {
  const browser = await launchBrowser();
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  page.setDefaultTimeout(PATIENCE_MS);
  const box = new Sandbox();
  const server = new CodeServer(box);
  const code = new Workbench(page);
  try {
    await body(box, async (file, options) => {
      const host = await server.start(options?.untrusted ?? false);
      await code.open(host, box.path("project"), box.path("project", file));
      return code;
    });
  } catch (error) {
    console.error(`${name}: ${String(error)}\nThe extension's log:\n${box.log()}`);
    await code.screenshot(`failed-${name.replace(/\W+/g, "-")}`).catch(() => undefined);
    throw error;
  } finally {
    await browser.close();
    await server.stop();
    box.remove();
  }
}

/** A starved browser can lose a key or a click, so a failure counts only if it happens twice. */
export function scenario(name: string, body: Body): void {
  if (name.includes(process.env.ONLY ?? "")) {
    void test(name, (context) =>
      attempt(name, body).catch(() => {
        context.diagnostic("the first attempt failed");
        return attempt(name, body);
      }),
    );
  }
}
