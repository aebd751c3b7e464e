-- With this folder's parent on the runtime path: vim.lsp.enable("vkflags"). Needs Neovim 0.11.

---@type vim.lsp.Config
return {
  cmd = { "vkflags", "server" },
  -- Neovim starts the server in the project, whose .py files Python must not import.
  cmd_env = { PYTHONSAFEPATH = "1" },
  filetypes = { "c", "cpp", "objc", "objcpp", "cuda" },
  -- The server finds each file's own vkflags.toml, so one server does for a whole repository.
  root_markers = { ".git", "vkflags.toml", "compile_commands.json" },
}
