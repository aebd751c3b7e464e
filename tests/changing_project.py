"""A small project whose findings cross its files, and seeded changes to it.

`«a|b»` is a choice. Its options are padded to one length, so that an edit keeps the file's size.
`§` is a place for comments that move the code below, and `¦` is C's `|`.
"""

import os
import re

FILES = {
    "base/types.h": """#pragma once
#include <vulkan/vulkan.h>
#include "local.inc"
typedef «VkBufferUsageFlags|VkImageUsageFlags» Usage;
#define COPY_STAGE «VK_PIPELINE_STAGE_VERTEX_SHADER_BIT|VK_PIPELINE_STAGE_TRANSFER_BIT»
struct Settings { «VkAccessFlags|VkPipelineStageFlags» access; «uint32_t|uint64_t» spare; };
""",
    "base/local.inc": "#define EXTRA «0|VK_BUFFER_USAGE_TRANSFER_DST_BIT»\n",
    "base/slab.h": """#pragma once
#include "types.h"
class Slab {
public:
    void open(VkDevice device, Usage usage);
    void fill(VkCommandBuffer cmd, VkBuffer from);
    VkBuffer get() const { return «handle|VK_NULL_HANDLE»; }
    VkBuffer handle;
};
void wait(VkCommandBuffer cmd, VkPipelineStageFlags stage, VkAccessFlags access);
""",
    "base/slab.cpp": """#include "slab.h"
§
void Slab::open(VkDevice device, Usage usage) {
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};§
    info.usage = usage «|¦ VK_BUFFER_USAGE_TRANSFER_DST_BIT|¦ EXTRA»;
    vkCreateBuffer(device, &info, nullptr, &handle);
}
§
void Slab::fill(VkCommandBuffer cmd, VkBuffer from) {
    VkBufferCopy region = {};§
    vkCmdCopyBuffer(cmd, «from, handle|handle, from», 1, &region);«|// vkflags: ignore»
}
""",
    "base/wait.cpp": """#include "slab.h"
§
«#if 1|#if 0»
void «wait|halt»(VkCommandBuffer cmd, VkPipelineStageFlags stage, VkAccessFlags access) {
    VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER};§
    barrier.srcAccessMask = «access|0»;
    vkCmdPipelineBarrier(cmd, stage, stage, 0, 1, &barrier, 0, nullptr, 0, nullptr);
}
#endif
""",
    "app/scene.h": """#pragma once
#include «"slab.h"|"none.h"»
struct Scene {
    void load(VkDevice device);
    void draw(VkCommandBuffer cmd);
    void reset();
    Slab corners;
    Settings settings;
};
""",
    "app/load.cpp": """#include "scene.h"
§
void Scene::load(VkDevice device) {§
    corners.open(device, «VK_BUFFER_USAGE_VERTEX_BUFFER_BIT|VK_BUFFER_USAGE_INDEX_BUFFER_BIT»);
    settings.access = VK_ACCESS_SHADER_READ_BIT;
}
""",
    "app/draw.cpp": """#include "scene.h"
§
static void before(VkCommandBuffer cmd) {§
    wait(cmd, COPY_STAGE, «VK_ACCESS_TRANSFER_WRITE_BIT|VK_ACCESS_SHADER_WRITE_BIT»);
}
§
void Scene::draw(VkCommandBuffer cmd) {
    «before(cmd);|corners.fill(cmd, VK_NULL_HANDLE);»§
    vkCmdBindIndexBuffer(cmd, «corners.handle|corners.get()», 0, VK_INDEX_TYPE_UINT16);
    VkMemoryBarrier barrier = {};
    barrier.dstAccessMask = settings.access;
}
""",
    "app/reset.cpp": """#include "scene.h"
§
void Scene::reset() { «|corners.handle = lookup();|corners.handle = {};» }
""",
    "base/stage.h": "§\nunsigned first_stage();\n",
    "base/stage.cpp": '#include "stage.h"\n§\nunsigned first_stage() { return «8|4096»; }\n',
    "app/first.cpp": """#include "slab.h"
#include "stage.h"
void first(VkCommandBuffer cmd) {§ wait(cmd, first_stage(), VK_ACCESS_TRANSFER_READ_BIT); }
""",
    "far/user.c": """#include <vulkan/vulkan.h>
#include "near.h"
§
void use(struct Options *options, VkImageCreateInfo *image) {
    options->mask = VK_SHADER_STAGE_VERTEX_BIT;§
    image->usage = chosen();
    tell(VK_CULL_MODE_BACK_BIT);
}
""",
    "far/options.h": """struct «Options|Choices» { «VkShaderStageFlags|VkCullModeFlags» mask; };
«VkImageUsageFlags|VkSampleCountFlags» chosen(void);
void tell(uint32_t mode);
""",
    "far/tell.c": """§
void tell(uint32_t mode) {
    VkImageCreateInfo image;
    VkPipelineRasterizationStateCreateInfo state;§
    «image.usage|state.cullMode» = mode;
}
""",
}
ABSENT_AT_FIRST = {
    "far/near.h": "struct Options { «VkQueueFlags|VkShaderStageFlags» mask; };\n",
    "app/slab.h": "struct Slab { void open(VkDevice, «VkQueueFlags|VkFlags»); VkBuffer handle; };\n",
    "app/more.cpp": """#include "scene.h"
void again(Scene &scene, VkDevice device) {§
    scene.corners.open(device, «VK_BUFFER_USAGE_TRANSFER_SRC_BIT|VK_BUFFER_USAGE_INDEX_BUFFER_BIT»);
}
""",
    "vkflags.toml": 'ignore = [«"wrong-family"|"stage-access"|»]\n',
    ".gitignore": "«reset.cpp\n|slab.h\n|»",
}
_MARK = re.compile("«([^»]*)»|§")


class ChangingProject:
    def __init__(self, folder, random):
        self.folder, self.random = folder, random
        self.templates = FILES | ABSENT_AT_FIRST
        self.picks = {name: [0] * len(_MARK.findall(text)) for name, text in self.templates.items()}
        self.odd = set()  # the files that are not as at first
        self.places = {name: folder / name for name in self.templates}
        (folder / ".git").mkdir()
        for name in FILES:
            self._write(name)

    def text(self, name):
        picks = iter(self.picks[name])

        def chosen(match):
            pick = next(picks)
            if match[0] == "§":
                return " /* moves what follows */" * (pick % 3)
            options = match[1].replace("¦", "\0").split("|")
            return options[pick % len(options)].replace("\0", "|").ljust(max(map(len, options)))

        return _MARK.sub(chosen, self.templates[name]).encode()

    def _write(self, name):
        path = self.places[name]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.text(name))
        os.utime(path, (1e9, 1e9))

    def change(self):
        """Returns the paths that it touched."""
        name, kind = self.random.choice(list(self.templates)), self.random.random()
        # The first state has the most findings, so the project does not stray far from it.
        if restoring := self.random.random() < len(self.odd) / 6:
            name = self.random.choice(sorted(self.odd))
        path = self.places[name]
        self.odd.add(name)
        if restoring:
            self.odd.remove(name)
            path.unlink(missing_ok=True)
            self.places[name], self.picks[name] = self.folder / name, [0] * len(self.picks[name])
            if name in FILES:
                self._write(name)
        elif not path.exists():
            self._write(name)
        elif kind < 0.1:
            path.unlink()
        elif kind < 0.2 and "/" in name:
            self.places[name] = self.folder / "moved" / name
            self.places[name].parent.mkdir(parents=True, exist_ok=True)
            path.rename(self.places[name])
        else:
            self.picks[name][self.random.randrange(len(self.picks[name]))] += 1
            self._write(name)
        return [str(path), str(self.places[name])]
