-- A second Neovim that gets its keys one by one, as from a keyboard, with vkflags and clangd.

local user, plugin = ...

local KEY_MS = 40
-- Time for a list to open or close, if it is going to. There is no event for nothing happening.
local BEFORE_ENTER_MS = 400

-- Lines are indented as by default, lists open by themselves, and Enter accepts their first entry.
local SET_UP = [[
  local plugin, name = ...
  vim.opt.runtimepath:append(plugin)
  vim.opt.completeopt = { "menuone", "noinsert" }
  vim.api.nvim_create_autocmd("LspAttach", {
    callback = function(event)
      vim.lsp.completion.enable(true, event.data.client_id, event.buf, { autotrigger = true })
    end,
  })
  local clangd = { vim.env.CLANGD or "clangd", "--log=error", "--header-insertion=never" }
  vim.lsp.config("clangd", { cmd = clangd, filetypes = { "c", "cpp" }, root_markers = { ".git" } })
  vim.lsp.enable({ "vkflags", "clangd" })
  vim.cmd.edit(name)
]]

-- clangd answers this once it has parsed the file.
local READY = [[
  local params = vim.lsp.util.make_position_params(0, "utf-8")
  return #vim.lsp.get_clients({ bufnr = 0 }) == 2
    and vim.lsp.buf_request_sync(0, "textDocument/hover", params, 5000) ~= nil
]]

-- Neovim shows a late list at the column where it asked, whatever has been typed since.
local ANSWERED = [[
  for _, client in ipairs(vim.lsp.get_clients()) do
    for _, request in pairs(client.requests) do
      if request.method == "textDocument/completion" and request.type == "pending" then
        return false
      end
    end
  end
  return true
]]

local function unindented(text)
  return (text:gsub("\n[ \t]+", "\n"))
end

local Editor = {}
Editor.__index = Editor

function Editor:call(...)
  return vim.rpcrequest(self.channel, ...)
end

function Editor:press(keys)
  self:call("nvim_input", keys)
end

function Editor:paste(text)
  self:call("nvim_paste", text, false, -1)
end

function Editor:type(text)
  for key in unindented(text):gmatch(".") do
    vim.wait(key == "\n" and BEFORE_ENTER_MS or KEY_MS)
    user.wait("the lists", function()
      return self:call("nvim_exec_lua", ANSWERED, {})
    end)
    self:press(({ ["\n"] = "<CR>", ["<"] = "<LT>" })[key] or key)
  end
end

--- Waits until the buffer holds just this text, however it is indented.
function Editor:has(text)
  local held
  local same = pcall(user.wait, "the text", function()
    held = table.concat(self:call("nvim_buf_get_lines", 0, 0, -1, true), "\n")
    return unindented(held) == unindented(text)
  end)
  assert(same, "the buffer differs:\n" .. vim.diff(text .. "\n", held .. "\n"))
end

local typist = {}

function typist.session(root, name, body)
  local command = { vim.v.progpath, "--clean", "--embed", "--headless", "-n" }
  local channel = vim.fn.jobstart(command, { rpc = true, cwd = root })
  local editor = setmetatable({ channel = channel }, Editor)
  local passed, problem = pcall(function()
    editor:call("nvim_exec_lua", SET_UP, { plugin, name })
    user.wait("both servers", function()
      return editor:call("nvim_exec_lua", READY, {})
    end)
    body(editor)
  end)
  vim.fn.jobstop(editor.channel)
  assert(passed, problem)
end

return typist
