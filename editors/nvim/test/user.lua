-- What a user does in Neovim and sees there, through the same functions as the default keys.

local user = {}

local PATIENCE_MS = 1000 * tonumber(vim.env.PATIENCE_SECONDS or 90)
local ONE_TRY_MS = 5000

--- Returns the first true value of `condition`.
function user.wait(what, condition)
  local deadline = vim.uv.hrtime() + PATIENCE_MS * 1e6
  repeat
    local result = condition()
    if result then
      return result
    end
    vim.wait(50)
  until vim.uv.hrtime() > deadline
  error("timed out waiting for " .. what, 2)
end

function user.attached(name)
  return user.wait(name .. " to attach", function()
    return vim.lsp.get_clients({ bufnr = 0, name = name })[1]
  end)
end

--- Makes a project and returns its folder.
function user.project(files)
  local root = vim.fn.tempname()
  vim.fn.mkdir(root .. "/.git", "p")
  for file, text in pairs(files) do
    vim.fn.writefile(vim.split(text, "\n"), root .. "/" .. file)
  end
  return root
end

--- Makes a project, edits one of its files and returns its folder.
function user.open(name, files)
  local root = user.project(files)
  vim.fn.chdir(root)
  vim.cmd.edit(name)
  user.attached("vkflags")
  return root
end

function user.close()
  vim.cmd("silent! fclose! | silent! %bwipeout!")
  vim.lsp.stop_client(vim.lsp.get_clients())
  vim.wait(PATIENCE_MS, function()
    return #vim.lsp.get_clients() == 0
  end)
end

function user.move_to(text)
  assert(vim.fn.search("\\V" .. text, "cw") > 0, text .. " is not in the buffer")
end

function user.findings(code)
  return vim.tbl_filter(function(diagnostic)
    return diagnostic.code == code
  end, vim.diagnostic.get(0))
end

function user.finding(code)
  return user.wait("a diagnostic of " .. code, function()
    return user.findings(code)[1]
  end)
end

--- Waits until all diagnostics make this quickfix list, given as `file:line:column:type …`.
function user.quickfix(expected)
  local seen
  local listed, problem = pcall(user.wait, "the quickfix list " .. expected, function()
    vim.diagnostic.setqflist({ open = false })
    local entries = vim.tbl_map(function(entry)
      local name = vim.fs.basename(vim.fn.bufname(entry.bufnr))
      return table.concat({ name, entry.lnum, entry.col, entry.type }, ":")
    end, vim.fn.getqflist())
    table.sort(entries)
    seen = table.concat(entries, " ")
    return seen == expected
  end)
  assert(listed, ("%s, last saw %s"):format(problem, seen))
end

--- Waits for the floating window to show a text.
function user.hover(text)
  local buffer = vim.api.nvim_get_current_buf()
  vim.lsp.buf.hover()
  user.wait("a hover with " .. text, function()
    local window = vim.b[buffer].lsp_floating_preview
    local lines = window and vim.fn.getbufline(vim.fn.winbufnr(window), 1, "$") or {}
    return table.concat(lines, "\n"):find(text, 1, true)
  end)
end

--- The set of words in the menu that CTRL-X CTRL-O opens at the cursor.
function user.completions()
  local words, problem = {}, nil
  vim.opt.completeopt = { "menuone", "noselect" }
  vim.keymap.set("i", "<F2>", function()
    problem = select(2, pcall(user.wait, "the completion menu", function()
      return #vim.fn.complete_info({ "items" }).items > 0
    end))
    for _, item in ipairs(vim.fn.complete_info({ "items" }).items) do
      words[item.word] = true
    end
  end, { buffer = true })
  vim.api.nvim_feedkeys(vim.keycode("i<C-X><C-O><F2><Esc>"), "x", false)
  assert(problem == true, problem)
  return words
end

--- Picks the first action whose title has a text.
function user.code_action(text)
  local chosen = false
  vim.ui.select = function(items, options, choose)
    local item = vim.iter(items):find(function(each)
      return options.format_item(each):find(text, 1, true) ~= nil
    end)
    if item and not chosen then
      chosen = true
      choose(item)
    end
  end
  user.wait("an action with " .. text, function()
    vim.lsp.buf.code_action()
    return vim.wait(ONE_TRY_MS, function()
      return chosen
    end)
  end)
end

return user
