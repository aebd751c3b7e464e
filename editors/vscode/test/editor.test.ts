/** The packaged extension in real VS Code, with the real server. */
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { PYTHON, type Sandbox } from "./sandbox";
import { scenario } from "./scenario";
import { madeUpSpecification } from "./specification";
import { eventually } from "./wait";

const INSTALL_PATIENCE_MS = 400_000;
const REGISTRY_VERSION = /Vulkan 1\.\d+\.\d+/;

/** One warning, of the rule flag-operator. */
const SOURCE = `#include <vulkan/vulkan.h>

int is_sampled(const VkImageCreateInfo *info) {
    if (info->usage | VK_IMAGE_USAGE_SAMPLED_BIT)
        return 1;
    return 0;
}

void describe(VkBufferCreateInfo *buffer, VkImageMemoryBarrier2 *barrier) {
    barrier->srcAccessMask = VK_ACCESS_2_TRANSFER_WRITE_BIT;
    buffer->usage = 0x82;
}
`;

async function logs(box: Sandbox, pattern: RegExp): Promise<void> {
  await eventually(() => {
    assert.match(box.log(), pattern);
  });
}

scenario("hover, completion, a warning and its quick fix", async (box, open) => {
  box.server("bin/vkflags");
  box.write("project/image.c", SOURCE);
  const code = await open("image.c");

  await code.seesSquiggles("warning", 1);
  await code.sees(code.status, REGISTRY_VERSION);
  await code.seesCode(/0x82.*TRANSFER_DST/);
  await code.hover("VK_ACCESS_2_TRANSFER_WRITE_BIT", /VkAccessFlag(Bit)?s2/);
  await code.screenshot("hover");

  await code.click("VK_IMAGE_USAGE_SAMPLED_BIT");
  await code.command("Go to Next Problem (Error, Warning, Info)");
  await code.sees(code.page.locator(".marker-widget"), /flag-operator/);
  await code.screenshot("warning");
  await code.offered("Control+.", ".action-widget", "&");
  await code.screenshot("quick-fix");
  await code.page.keyboard.press("Enter");
  await code.seesCode(/info->usage & VK_IMAGE_USAGE_SAMPLED_BIT/);
  await code.seesSquiggles("warning", 0);

  await code.click("VK_ACCESS_2_TRANSFER_WRITE_BIT");
  await code.page.keyboard.press("End");
  await code.page.keyboard.type("\nbuffer->usage = INDEX");
  const entry = await code.offered("Control+Space", ".suggest-widget", "USAGE_INDEX_BUFFER_BIT");
  assert.doesNotMatch(await code.page.locator(".suggest-widget").innerText(), /VK_ACCESS_/);
  await code.screenshot("completion");
  await entry.click();
  await code.seesCode(/buffer->usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT/);
  assert.equal(await code.notifications.count(), 0);
});

scenario("settings reach the server, at the start and when they change", async (box, open) => {
  box.server("bin/vkflags");
  box.write("project/image.c", SOURCE);
  box.workspaceSettings({ "vkflags.severity": { "flag-operator": "error" } });
  const code = await open("image.c");
  await code.seesSquiggles("error", 1);

  const change = async (settings: object, check: (patience: number) => Promise<void>) => {
    // The file is written again because VS Code may not be watching it yet.
    await eventually(async () => {
      box.workspaceSettings(settings);
      await check(5000);
    });
  };
  await change({ "vkflags.ignore": ["flag-operator"] }, (ms) => code.seesSquiggles("error", 0, ms));
  await change({}, (ms) => code.seesSquiggles("warning", 1, ms));
  await change({ "vkflags.features.diagnostics": false }, (ms) =>
    code.seesSquiggles("warning", 0, ms),
  );
  box.workspaceSettings({ "vkflags.select": ["flag-operater"] });
  const complaint = await code.notified(/flag-operater.*flag-operator/);
  await complaint.getByRole("button", { name: "Show Log" }).waitFor();
  await code.screenshot("unknown-rule");
});

scenario("findings follow a folder that is moved away and back", async (box, open) => {
  box.server("bin/vkflags");
  box.write("project/main.c", "void f(void) { make(VK_QUEUE_COMPUTE_BIT); }\n");
  box.write("project/lib/far.c", "void make(VkAccessFlags flags) {}\n");
  const code = await open("main.c");
  await code.seesSquiggles("error", 1);

  // It is moved again because VS Code may not be watching it yet.
  await eventually(async () => {
    if (box.has("away")) {
      fs.renameSync(box.path("away"), box.path("project/lib"));
      await code.page.waitForTimeout(1000);
    }
    fs.renameSync(box.path("project/lib"), box.path("away"));
    await code.seesSquiggles("error", 0, 10_000);
  });
  fs.renameSync(box.path("away"), box.path("project/renamed"));
  await code.seesSquiggles("error", 1);
});

scenario("the commands decode, install the specification's text and restart", async (box, open) => {
  box.server("bin/vkflags");
  box.write("project/image.c", SOURCE);
  box.write("docs/chapters/flags.adoc", madeUpSpecification("a pot of tea"));
  const code = await open("image.c");
  await code.sees(code.status, REGISTRY_VERSION);

  await code.status.click();
  await code.screenshot("menu");
  await code.row("Install the Specification's Text").click();
  await code.row("From a Folder").waitFor();
  await code.screenshot("specification");
  await code.row("From a Folder").click();
  await code.row("image.c").or(code.row("..")).first().waitFor();
  await code.quickInput.locator("input[type=text]").fill(box.path("docs/"));
  await code.row("chapters").waitFor();
  await code.quickInput.getByRole("button", { name: "Install", exact: true }).click();
  await eventually(() => {
    assert.ok(box.has("data/specification-text.json"));
  });
  await code.hover("VK_ACCESS_2_TRANSFER_WRITE_BIT", /a pot of tea/);

  await code.command("vkflags: Restart the Server");
  await logs(box, /Using vkflags[^]*Using vkflags/);
  await code.sees(code.status, REGISTRY_VERSION);
  await code.seesSquiggles("warning", 1);

  await code.command("vkflags: Decode a Value");
  await code.sees(code.quickInput, /Decode a Vulkan Value/);
  await code.enter("VkImageUsageFlag 0x97");
  await code.sees(code.quickInput.locator(".quick-input-message"), /VkImageUsageFlag(s|Bits)/);
  await code.screenshot("decode-mistake");
  await code.enter("VkImageUsageFlags 0x97");
  const preview = code.page.frameLocator("iframe.webview").frameLocator("#active-frame");
  await code.sees(preview.locator("body"), /COLOR_ATTACHMENT_BIT/);
  await code.screenshot("decode");

  await code.command("vkflags: Show the Log");
  await code.sees(code.page.locator(".panel .view-line"), /\[info\]/);
  await code.screenshot("log");
});

scenario("without a server, it installs the bundled one and uses it again", async (box, open) => {
  fs.symlinkSync(PYTHON, box.path("bin/python3"));
  box.write("project/image.c", SOURCE);
  const code = await open("image.c");
  await code.notified(/private Python environment/);
  await code.screenshot("offer");
  await code.answer(/private Python environment/, "Install");
  await eventually(() => {
    assert.match(box.log(), /environment is ready|was not installed/);
  }, INSTALL_PATIENCE_MS);
  assert.doesNotMatch(box.log(), /was not installed/);
  await code.seesSquiggles("warning", 1);

  await code.page.reload();
  await logs(box, /environment is ready[^]*environment is ready/);
  await code.seesSquiggles("warning", 1);
  assert.equal(await code.notifications.count(), 0);
});

scenario("without a usable Python, it says what to do", async (box, open) => {
  box.write("project/image.c", SOURCE);
  const code = await open("image.c");
  await code.notified(/needs Python 3\.11 or newer, but there is none on PATH\. Install it/);
  await code.screenshot("no-python");

  box.script("bin/python3", "echo 3.9");
  await code.command("vkflags: Install the Bundled Server");
  await code.notified(/needs Python 3\.11 or newer, but .*python3 is 3\.9/);

  box.script("bin/python3", 'case "$*" in *venv*) echo "no ensurepip"; exit 1;; esac; echo 3.12');
  await code.command("vkflags: Install the Bundled Server");
  await code.notified(/could not make a virtual environment.*python3-venv/);
  await code.screenshot("no-venv");
});

scenario("an install can be cancelled", async (box, open) => {
  box.script("bin/python3", 'case "$*" in *venv*) exec /bin/sleep 600;; esac; echo 3.12');
  box.write("project/image.c", SOURCE);
  const code = await open("image.c");
  await code.answer(/private Python environment/, "Install");
  await logs(box, /-m venv/);
  await code.answer(/Installing the vkflags server/, "Cancel");
  await logs(box, /The install was cancelled/);
});

scenario("a wrong or broken server is named, and PATH does not stand in", async (box, open) => {
  box.server("bin/vkflags");
  box.write("project/image.c", SOURCE);
  box.workspaceSettings({ "vkflags.path": "${workspaceFolder}/tools/vkflags" });
  const code = await open("image.c");
  await code.notified(/vkflags\.path is .* not a program/);

  box.script("project/tools/vkflags", "echo \"No module named 'lxml'\" >&2; exit 1");
  await code.command("vkflags: Restart the Server");
  await code.notified(/does not run: No module named 'lxml'/);
  await code.screenshot("broken-server");

  box.server("project/tools/vkflags");
  await code.command("vkflags: Restart the Server");
  await code.seesSquiggles("warning", 1);
  assert.ok(!box.has("bin/vkflags.ran"));
});

scenario("an untrusted workspace cannot choose what runs", async (box, open) => {
  box.server("bin/vkflags");
  box.write("project/image.c", SOURCE);
  box.write("project/multiprocessing.py", `open(${JSON.stringify(box.path("imported"))}, "w")\n`);
  box.server("project/relative");
  box.userSettings({ "vkflags.path": "${workspaceFolder}/relative" });
  box.workspaceSettings({ "vkflags.path": box.server("project/chosen") });
  const code = await open("image.c", { untrusted: true });
  await code.seesSquiggles("warning", 1);
  await code.sees(code.status.filter({ has: code.page.locator(".codicon-symbol-enum") }), /Vulkan/);
  await logs(box, /points into an untrusted workspace/);
  const traces = ["bin/vkflags.ran", "project/chosen.ran", "project/relative.ran", "imported"];
  assert.deepEqual(
    traces.filter((name) => box.has(name)),
    ["bin/vkflags.ran"],
  );

  await code.command("Workspaces: Manage Workspace Trust");
  await code.page
    .getByRole("button", { name: /^Trust\b/ })
    .first()
    .click();
  await logs(box, /Using vkflags .*chosen/);
});

scenario("a project without Vulkan sees and runs nothing", async (box, open) => {
  box.server("bin/vkflags");
  box.write("project/keys.c", "int stop(void) { return VkKeyScanA('s') | VK_MEDIA_STOP; }\n");
  const code = await open("keys.c");
  await logs(box, /starts when an open file uses Vulkan/);
  await code.page.waitForTimeout(3000); // There is no event for nothing happening.
  assert.doesNotMatch(box.log(), /Looking for the server/);
  assert.ok(!box.has("bin/vkflags.ran"));
  assert.ok(!(await code.status.isVisible()));
  assert.equal(await code.notifications.count(), 0);

  await code.click("stop");
  await code.page.keyboard.press("Control+End");
  await code.page.keyboard.type("VkImageUsageFlags usage;");
  await code.sees(code.status, REGISTRY_VERSION);
});
