-- The real server in real Neovim. With vkflags and clangd on PATH:
--   nvim --clean --headless -n -l editors/nvim/test/editor.lua

local here = vim.fs.dirname(vim.fn.fnamemodify(arg[0], ":p"))
local user = dofile(here .. "/user.lua")
local typist = assert(loadfile(here .. "/typist.lua"))(user, vim.fs.dirname(here))

vim.opt.runtimepath:append(vim.fs.dirname(here))
vim.lsp.enable("vkflags")

-- The comment puts bytes, code points and UTF-16 units out of step.
local SOURCE = [[
#include "vulkan.h"

int is_sampled(const VkImageCreateInfo *info) {
    if (/* größe 🌋 */ info->usage | VK_IMAGE_USAGE_SAMPLED_BIT)
        return 1;
    return 0;
}

void describe(VkBufferCreateInfo *buffer) {
    buffer->usage = UNDECIDED;
}
]]

-- Enough for clangd. The bits that completion must offer are not here.
local HEADER = [[
/* This header is generated from the Khronos Vulkan XML API Registry. */
enum { VK_IMAGE_USAGE_SAMPLED_BIT = 4 };
typedef struct { unsigned usage; } VkImageCreateInfo;
typedef struct { unsigned usage; } VkBufferCreateInfo;
]]

local function open(name, more)
  local files = { [name] = SOURCE, ["vulkan.h"] = HEADER }
  return user.open(name, vim.tbl_extend("error", files, more or {}))
end

local tests = {}
local function test(name, body)
  if name:find(vim.env.ONLY or "", 1, true) then
    table.insert(tests, { name = name, body = body })
  end
end

local function four_things(suffix, prepare)
  local function each(name, body)
    test(name .. suffix, function()
      prepare()
      body()
    end)
  end

  each("a warning", function()
    local warning = user.finding("flag-operator")
    assert(warning.severity == vim.diagnostic.severity.WARN, vim.inspect(warning))
    local marked = vim.fn.getline(warning.lnum + 1):sub(warning.col + 1, warning.end_col)
    assert(marked:find("|", 1, true) and not marked:find("*/", 1, true), marked)
    assert(#user.findings("flag-operator") == 1, "the warning shows twice")
  end)

  each("hover", function()
    user.move_to("VK_IMAGE_USAGE_SAMPLED_BIT")
    user.hover("VkImageUsageFlag")
  end)

  each("completion", function()
    user.move_to("UNDECIDED")
    vim.cmd("normal! dt;")
    local words = user.completions()
    assert(words.VK_BUFFER_USAGE_INDEX_BUFFER_BIT, vim.inspect(words))
    assert(not words.VK_IMAGE_USAGE_STORAGE_BIT, "a bit of another type is offered")
  end)

  each("a quick fix", function()
    local warning = user.finding("flag-operator")
    vim.api.nvim_win_set_cursor(0, { warning.lnum + 1, warning.col })
    user.code_action("&")
    user.wait("the fix", function()
      return vim.fn.getline(4) == "    if (/* größe 🌋 */ info->usage & VK_IMAGE_USAGE_SAMPLED_BIT)"
    end)
    user.wait("the warning to go", function()
      return #user.findings("flag-operator") == 0
    end)
  end)
end

four_things("", function()
  open("image.c")
end)

four_things(", beside clangd", function()
  local root = open("image.c")
  local cmd = { vim.env.CLANGD or "clangd", "--log=error" }
  vim.lsp.start({ name = "clangd", cmd = cmd, root_dir = root })
  user.attached("clangd")
  user.finding("undeclared_var_use")
end)

for _, name in ipairs({ "image.cpp", "image.m", "image.mm", "image.cu" }) do
  test("it attaches to " .. name, function()
    open(name)
    user.finding("flag-operator")
  end)
end

test("the project's Python files are not imported", function()
  local root = open("image.c", { ["multiprocessing.py"] = 'open("imported", "w")' })
  user.wait("the index", function()
    local params = { command = "vkflags.server.status" }
    local answer = user.attached("vkflags"):request_sync("workspace/executeCommand", params, 5000)
    return answer and answer.result and not answer.result.indexing
  end)
  assert(not vim.uv.fs_stat(root .. "/imported"), "multiprocessing.py ran")
end)

test("findings that need the index arrive, and follow a git checkout", function()
  local root = user.project({ ["main.c"] = "void f(void) { make(VK_QUEUE_COMPUTE_BIT); }" })
  local function git(...)
    local command = { "git", "-c", "user.name=Test", "-c", "user.email=test@example.com", ... }
    local done = vim.system(command, { cwd = root }):wait()
    assert(done.code == 0, done.stderr)
  end
  git("init")
  for _, flags in ipairs({ "VkQueueFlags", "VkAccessFlags" }) do
    -- main.c does not include this file, so only the index finds it.
    vim.fn.writefile({ ("void make(%s flags) {}"):format(flags) }, root .. "/far.c")
    git("checkout", "-b", flags)
    git("add", ".")
    git("commit", "-m", flags)
  end
  vim.cmd.edit(root .. "/main.c")
  user.finding("wrong-family")
  git("checkout", "VkQueueFlags")
  user.wait("the finding to go", function()
    return #user.findings("wrong-family") == 0
  end)
  git("checkout", "VkAccessFlags")
  user.finding("wrong-family")
  assert(#user.findings("wrong-family") == 1, "the finding shows twice")
end)

-- load.cpp creates a buffer that upload.cpp copies into, without the usage for that.
local function scene()
  local folder, files = vim.fs.joinpath(here, "..", "..", "..", "examples", "scene"), {}
  for name in vim.fs.dir(folder) do
    files[name] = table.concat(vim.fn.readfile(vim.fs.joinpath(folder, name)), "\n")
  end
  return files
end

test("a finding across files follows an unsaved edit", function()
  user.open("load.cpp", scene())
  assert(user.finding("missing-usage").lnum == 3)
  vim.cmd("hide edit upload.cpp | global/vkCmdCopyBuffer/delete")
  user.quickfix("")
  vim.cmd("undo | hide edit load.cpp")
  user.finding("missing-usage")
end)

test("the project's problems fill the quickfix list, and are mended from a use", function()
  local files = scene()
  files["old.c"] = "/* 🌋 */ VkQueueFlags queues = VK_SHADER_STAGE_COMPUTE_BIT;"
  local root = user.open("upload.cpp", files)
  user.quickfix("load.cpp:4:35:E old.c:1:34:E upload.cpp:4:40:I")
  user.move_to("vertices.handle")
  user.code_action("TRANSFER_DST_BIT in load.cpp:4")
  user.quickfix("old.c:1:34:E")
  user.wait("the edited line to show", function()
    return vim.fn.expand("%:t") == "load.cpp" and vim.fn.line(".") == 4
  end)
  local mended = vim.fn.getbufoneline(root .. "/load.cpp", 4)
  assert(mended:find("VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT", 1, true), mended)
  vim.fn.delete(root .. "/old.c")
  user.quickfix("")
end)

test("a first check shows its progress", function()
  local echo, said = vim.api.nvim_echo, {}
  vim.api.nvim_echo = function(chunks)
    table.insert(said, chunks[1][1])
  end
  user.open("load.cpp", scene())
  local shown, problem = pcall(user.wait, "the progress and its end", function()
    return said[#said] == "" and table.concat(said, "\n"):find("Checking, [%a ]*files %d+/%d")
  end)
  vim.api.nvim_echo = echo
  assert(shown, ("%s, saw %s"):format(problem, vim.inspect(said)))
end)

local TYPED = vim.fs.joinpath(here, "..", "..", "typed")

for name, header in vim.spairs({ ["renderer.c"] = "vulkan.h", ["renderer.cpp"] = "vulkan.hpp" }) do
  test(name .. ", typed key by key beside clangd, is what was typed", function()
    local head = ("#include <vulkan/%s>\n"):format(header)
    local typed = table.concat(vim.fn.readfile(vim.fs.joinpath(TYPED, name)), "\n")
    typist.session(user.project({ [name] = head }), name, function(editor)
      editor:press("GA")
      editor:type(typed)
      editor:has(head .. typed)
    end)
  end)
end

test("CTRL-X CTRL-O inserts what fits the typed word, beside clangd", function()
  local head = "#include <vulkan/vulkan.hpp>\nvoid f(VkImageCreateInfo c, vk::ImageCreateInfo cpp, "
    .. "VkImageUsageFlags usageFlags) {"
  typist.session(user.project({ ["image.cpp"] = head .. "\n}" }), "image.cpp", function(editor)
    editor:press(":set completeopt&<CR>2GA")
    local text = head
    for _, step in ipairs({
      { "\nc.usage = ", "VK_IMAGE_USAGE_COLOR_ATT", "VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT" },
      { " | ", "sampled", "VK_IMAGE_USAGE_SAMPLED_BIT" },
      { " | ", "usageF", "usageFlags" },
      { ";\ncpp.usage = vk::", "storage", "ImageUsageFlagBits::eStorage" },
    }) do
      -- Pasted, so that no list opens by itself.
      editor:paste(step[1] .. step[2])
      editor:press("<C-X><C-O>")
      text = text .. step[1] .. step[3]
      editor:has(text .. "\n}")
      editor:press("<Esc>A")
    end
  end)
end)

-- Last, since the settings stay.
test("settings reach the server", function()
  local settings = { vkflags = { severity = { ["flag-operator"] = "error" } } }
  vim.lsp.config("vkflags", { settings = settings })
  open("image.c")
  user.wait("an error", function()
    return user.finding("flag-operator").severity == vim.diagnostic.severity.ERROR
  end)
end)

local failed = 0
for number, each in ipairs(tests) do
  local passed, problem = xpcall(each.body, debug.traceback)
  io.write(("%s %d - %s\n"):format(passed and "ok" or "not ok", number, each.name))
  if not passed then
    failed = failed + 1
    io.write("# ", (tostring(problem):gsub("\n", "\n# ")), "\n")
  end
  io.flush()
  user.close()
end
io.write(("1..%d\n"):format(#tests))
vim.cmd.cquit({ count = math.min(failed, 1), bang = true })
