/** Findings that span files, and those of files that are not open. */
import assert from "node:assert/strict";
import * as fs from "node:fs";
import type { Sandbox } from "./sandbox";
import { scenario } from "./scenario";
import { eventually } from "./wait";
import type { Workbench } from "./workbench";

/** load.cpp creates a buffer that upload.cpp copies into, without the usage for that. */
function prepare(box: Sandbox): void {
  box.server("bin/vkflags");
  fs.cpSync("../../examples/scene", box.path("project"), { recursive: true });
}

/** Waits until the Problems panel has so many errors and notes, as the status bar counts them. */
async function counts(code: Workbench, errors: number, notes: number): Promise<void> {
  await eventually(async () => {
    const shown = await code.page.locator('.statusbar-item[id="status.problems"]').innerText();
    assert.deepEqual(shown.match(/\d+/g)?.map(Number), notes ? [errors, 0, notes] : [errors, 0]);
  });
}

scenario("a finding across files shows its way, and follows an unsaved edit", async (box, open) => {
  prepare(box);
  const code = await open("load.cpp");
  await code.seesSquiggles("error", 1);
  await code.hover("VK_BUFFER_USAGE_VERTEX_BUFFER_BIT", /upload\.cpp\(4, \d+\).*copies into it/);
  await code.screenshot("across-files-hover");
  await code.click("VK_BUFFER_USAGE_VERTEX_BUFFER_BIT");
  await code.command("Go to Next Problem (Error, Warning, Info)");
  await code.sees(code.page.locator(".marker-widget"), /lacks VK_BUFFER_USAGE_TRANSFER_DST_BIT/);
  await code.screenshot("across-files");

  await code.goTo("upload.cpp");
  await code.seesSquiggles("info", 1);
  await code.hover("vertices", /VkBuffer from vkCreateBuffer[^]*usage: VERTEX_BUFFER/);
  await code.screenshot("card-of-a-wrapper");
  await code.click("vkCmdCopyBuffer");
  await code.command("Toggle Line Comment");
  await code.seesCode(/\/\/ vkCmdCopyBuffer/);
  await counts(code, 0, 0);
});

scenario("the project's problems are listed once, and mended from a use", async (box, open) => {
  prepare(box);
  box.write("project/old.c", "VkQueueFlags queues = VK_SHADER_STAGE_COMPUTE_BIT;\n");
  const code = await open("upload.cpp");
  await code.seesSquiggles("info", 1);
  await code.command("View: Focus Problems");
  await counts(code, 2, 1);
  await code.sees(code.page.locator(".markers-panel"), /load\.cpp[^]*usage lacks[^]*old\.c/);
  await code.screenshot("problems");

  await code.goTo("old.c");
  await code.seesSquiggles("error", 1);
  await code.click("VK_SHADER_STAGE_COMPUTE_BIT");
  await code.command("Go to Next Problem (Error, Warning, Info)");
  await counts(code, 2, 1);
  await code.page.locator(".marker-widget a", { hasText: "wrong-family" }).click();
  await code.seesCode(/# wrong-family/);
  await code.screenshot("explanation");
  await code.command("View: Close All Editors");
  await counts(code, 2, 0);

  await code.goTo("upload.cpp");
  await code.seesSquiggles("info", 1);
  await code.click("handle");
  await code.offered("Control+.", ".action-widget", "TRANSFER_DST_BIT in load.cpp:4");
  await code.screenshot("fix-from-a-use");
  await code.page.keyboard.press("Enter");
  await counts(code, 1, 0);
  await code.sees(code.page.locator(".tab.active.dirty"), /load\.cpp/);
  await code.screenshot("fixed-from-a-use");
  await code.seesCode(/VERTEX_BUFFER_BIT \| VK_BUFFER_USAGE_TRANSFER_DST_BIT/);

  fs.rmSync(box.path("project/old.c"));
  await counts(code, 0, 0);
});

scenario("a first check shows how far it has come", async (box, open) => {
  prepare(box);
  const texture = fs.readFileSync("../../examples/texture.cpp", "utf8");
  for (let number = 0; number < 1000; number++) {
    box.write(`project/external/texture${number}.cpp`, texture);
  }
  box.workspaceSettings({ "vkflags.features.vendoredDiagnostics": true });
  const code = await open("load.cpp");
  await code.sees(code.page.locator(".statusbar-item"), /vkflags: Checking: .*files \d+\/\d+/);
  await code.screenshot("progress");
});
