/** A stand-in for Vulkan-Docs, with enough bits for the server to accept it. */
import { execFileSync } from "node:child_process";
import { VKFLAGS } from "./sandbox";

const TYPES = [
  "VkAccessFlagBits",
  "VkAccessFlagBits2",
  "VkBufferUsageFlagBits2",
  "VkFormatFeatureFlagBits2",
  "VkPipelineCreateFlagBits2",
  "VkPipelineStageFlagBits2",
];

/** AsciiDoc in which every bit specifies the same thing. */
export function madeUpSpecification(meaning: string): string {
  const pages = TYPES.map((type) => {
    const json = execFileSync(VKFLAGS, ["explain", "--json", type], { encoding: "utf8" });
    const bits = JSON.parse(json) as { name: string }[];
    const items = bits.map(({ name }) => `  * ename:${name} specifies ${meaning}.\n`);
    return `[open,refpage='${type}',desc='Some bits']\n--\n${items.join("")}--\n`;
  });
  return pages.join("\n");
}
