-- With this folder's parent on the runtime path: vim.lsp.enable("vkflags"). Needs Neovim 0.11.

--- Neovim shows no progress by itself. `vim.g.vkflags_progress = false` leaves it to a plugin.
local function echo_progress(event)
  local client = vim.lsp.get_client_by_id(event.data.client_id)
  local value = event.data.params.value
  if client and client.name == "vkflags" and vim.g.vkflags_progress ~= false then
    local text = value.kind == "end" and "" or ("%s, %s"):format(value.title, value.message or "")
    if vim.fn.mode() == "n" then
      vim.api.nvim_echo({ { text:sub(1, vim.v.echospace) } }, false, {})
    end
  end
end

---@type vim.lsp.Config
return {
  cmd = { "vkflags", "server" },
  -- Neovim starts the server in the project, whose .py files Python must not import.
  cmd_env = { PYTHONSAFEPATH = "1" },
  filetypes = { "c", "cpp", "objc", "objcpp", "cuda" },
  -- The server finds each file's own vkflags.toml, so one server does for a whole repository.
  root_markers = { ".git", "vkflags.toml", "compile_commands.json" },
  before_init = function()
    local group = vim.api.nvim_create_augroup("vkflags", {})
    vim.api.nvim_create_autocmd("LspProgress", { group = group, callback = echo_progress })
  end,
}
