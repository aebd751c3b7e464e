/** Typing in real VS Code: lists must help when asked, and change nothing otherwise. */
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { addClangd } from "./clangd";
import type { Sandbox } from "./sandbox";
import { scenario } from "./scenario";
import { eventually } from "./wait";
import type { Workbench } from "./workbench";

/** As by default: VS Code closes brackets, indents and suggests words. */
const AS_TYPED = { "editor.wordBasedSuggestions": "matchingDocuments" };

/** The editor lays brackets out as it likes. */
const squeezed = (text: string) => text.replace(/\s+/g, " ");

/** One warning from each server, to show that both are ready. */
const WARNINGS = `#warning for clangd
static const VkFlags top = 1u << 31;
`;

async function saves(code: Workbench, box: Sandbox, name: string, text: string): Promise<void> {
  const before = fs.readFileSync(box.path("project", name), "utf8");
  await code.page.keyboard.press("Control+S");
  const saved = await eventually(() => {
    const now = fs.readFileSync(box.path("project", name), "utf8");
    assert.ok(now && now !== before, "the file is not saved");
    return now;
  });
  assert.equal(squeezed(saved), squeezed(text));
}

for (const [name, header] of [
  ["renderer.c", "vulkan.h"],
  ["renderer.cpp", "vulkan.hpp"],
] as const) {
  scenario(`${name}, typed key by key beside clangd, is what was typed`, async (box, open) => {
    const head = `#include <vulkan/${header}>\n${WARNINGS}`;
    const typed = fs.readFileSync(`../typed/${name}`, "utf8");
    box.server("bin/vkflags");
    await addClangd(box);
    box.workspaceSettings(AS_TYPED);
    box.write(`project/${name}`, head);
    const code = await open(name);
    await code.seesSquiggles("warning", 2);

    await code.click("top");
    await code.page.keyboard.press("Control+End");
    await code.write(typed);
    await saves(code, box, name, head + typed);
  });
}

const IMAGE = `#include <vulkan/vulkan.h>
${WARNINGS}
void describe(VkImageCreateInfo *ci, VkImageUsageFlags usageFlags, VkFlags64 stages) {
  ci->usage = VK_IMAGE_USAGE_STORAGE_BIT;
}
`;

for (const withClangd of [true, false]) {
  const title = `Tab takes a variable before a bit, ${withClangd ? "beside" : "without"} clangd`;
  scenario(title, async (box, open) => {
    box.server("bin/vkflags");
    if (withClangd) {
      await addClangd(box);
    }
    box.workspaceSettings({ ...AS_TYPED, "editor.suggest.insertMode": "replace" });
    box.write("project/image.c", IMAGE);
    const code = await open("image.c");
    const { keyboard } = code.page;
    await code.seesSquiggles("warning", withClangd ? 2 : 1);

    const completes = async (typed: string, first: RegExp) => {
      await code.type(typed);
      await code.sees(code.suggestion, first);
      await keyboard.press("Tab");
    };
    await code.click("VK_IMAGE_USAGE_STORAGE_BIT");
    for (let left = "K_IMAGE_USAGE_".length; left > 0; left--) {
      await keyboard.press("ArrowRight");
    }
    await code.type("SAMPLED");
    await code.offered("Control+Space", ".suggest-widget", "USAGE_SAMPLED_BIT");
    await keyboard.press("Tab");
    await keyboard.press("End");
    await completes("\nci->usage = usageF", /usageFlags/);
    await completes(" | color", /COLOR_ATTACHMENT/);
    await completes(";\nVkPipelineStageFlags2 s = transfer", /2_TRANSFER_BIT/);
    await completes(";\nstages = VK_PIPELINE_STAGE_2_COP", /2_COPY_BIT/);

    const typed = `SAMPLED_BIT;
ci->usage = usageFlags | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
VkPipelineStageFlags2 s = VK_PIPELINE_STAGE_2_TRANSFER_BIT;
stages = VK_PIPELINE_STAGE_2_COPY_BIT`;
    await saves(code, box, "image.c", IMAGE.replace("STORAGE_BIT;", typed));
  });
}

scenario("without clangd, a line may break after a whole name", async (box, open) => {
  const typed = "\nci->usage = usageFlags\n| VK_IMAGE_USAGE_SAMPLED_BIT\n;";
  box.server("bin/vkflags");
  box.workspaceSettings({ ...AS_TYPED, "editor.wordBasedSuggestions": "off" });
  box.write("project/image.c", IMAGE);
  const code = await open("image.c");
  await code.seesSquiggles("warning", 1);
  await code.click("VK_IMAGE_USAGE_STORAGE_BIT");
  await code.page.keyboard.press("End");
  await code.type(typed);
  await saves(code, box, "image.c", IMAGE.replace("STORAGE_BIT;", `STORAGE_BIT;${typed}`));
});

scenario("cards and lists say what a name is for", async (box, open) => {
  box.server("bin/vkflags");
  box.write(
    "project/barrier.c",
    `#include <vulkan/vulkan.h>

void wait_for(VkCommandBuffer cmd, VkPipelineStageFlags2 stages, VkImageUsageFlags usageFlags) {
    VkImageCreateInfo image = {.usage = 0x7};
    vkCmdPipelineBarrier(cmd, 0, 0, 0, 0, 0, 0, 0, 0, 0);
    vkCmdBlitImage(cmd, a, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, b, layout, 1, blits, filter);
    VkMemoryBarrier2 done = {.dstStageMask = VK_PIPELINE_STAGE_2_COPY_BIT};
}
`,
  );
  // The system's headers, less a bit that newer ones have.
  const core = fs.readFileSync("/usr/include/vulkan/vulkan_core.h", "utf8");
  box.write("project/external/vulkan/vulkan_core.h", core.replace(/.*_HOST_TRANSFER_BIT.*/g, ""));
  const code = await open("barrier.c");
  await code.seesCode(/0x7\s?TRANSFER_SRC \| TRANSFER_DST \| SAMPLED/);
  await code.hover("VkPipelineStageFlags2", /TOP_OF_PIPE, [^]*more from extensions/);
  await code.screenshot("card-of-a-type");
  await code.hover("vkCmdPipelineBarrier", /srcStageMask: VkPipelineStageFlags/);
  await code.hover("vkCmdBlitImage", /dstImage needs the usage TRANSFER_DST/);
  await code.screenshot("card-of-a-command");
  await code.hover("VK_IMAGE_LAYOUT_", /usage needs TRANSFER_SRC[^]*TRANSFER_READ/);
  await code.screenshot("card-of-a-layout");
  await code.hover("VkImageCreateInfo", /usage: VkImageUsageFlags, not 0/);
  await code.screenshot("card-of-a-struct");

  await code.page.keyboard.press("Escape");
  await code.click("vkCmdPipelineBarrier");
  await code.page.keyboard.press("End");
  await code.type("\nimage.usage = ");
  await code.offered("Control+Space", ".suggest-widget", "usageFlags");
  await code.screenshot("list");
  await code.type("trans");
  const list = code.page.locator(".suggest-widget");
  await code.sees(list, /SRC[^]*DST[^]*TRANSIENT[^]*HOST_TRANSFER_BIT\s+needs 1\.4\.303/);
  await code.page.keyboard.press("Control+Space");
  await code.sees(code.page.locator(".suggest-details"), /0x1[^]*VkImageUsageFlagBits/);
  await code.screenshot("details");

  await code.page.keyboard.press("Control+Space");
  await code.page.keyboard.press("Escape");
  await code.click("done");
  await code.page.keyboard.press("End");
  await code.type("\ndone.dstAccessMask = write");
  await code.sees(list, /TRANSFER_WRITE[^]*✗ stage/);
  await code.screenshot("marks");
});

scenario("a usage is not missed before it can be typed", async (box, open) => {
  box.server("bin/vkflags");
  box.write("project/a.cpp", `${WARNINGS}void load(vk::Device device) {\n  // here\n}\n`);
  const code = await open("a.cpp");
  await code.seesSquiggles("warning", 1);
  await code.click("here");
  await code.page.keyboard.press("End");
  await code.type("\ndevice.createBuffer({{}, 256, ");
  await code.seesCode(/256, \}\)/);
  await code.page.waitForTimeout(4000); // There is no event for nothing happening.
  await code.seesSquiggles("error", 0, 0);
  await code.type("});");
  await code.seesSquiggles("error", 1);
});

scenario("an untitled buffer is served", async (box, open) => {
  box.server("bin/vkflags");
  box.workspaceSettings({ "files.defaultLanguage": "cpp" });
  box.write("project/notes.txt", "Nothing here starts the server.\n");
  const code = await open("notes.txt");
  await code.command("File: New Untitled Text File");
  await code.sees(code.page.locator(".tab.active"), /Untitled/);
  await code.type("VkQueueFlags q = VK_SHADER_STAGE_COMPUTE_BIT;\nVkCullModeFlags m = back");
  await code.seesSquiggles("error", 1);
  await code.offered("Control+Space", ".suggest-widget", "VK_CULL_MODE_BACK_BIT");
  await code.hover("VkQueueFlags", /GRAPHICS, COMPUTE/);
});
