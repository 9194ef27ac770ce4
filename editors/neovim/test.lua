-- Run by `nvim --headless` in an empty folder, after fql.lua.

local function until_diagnostics(count)
  local arrived = vim.wait(30000, function()
    return #vim.diagnostic.get(0) == count
  end)
  assert(arrived, "expected " .. count .. " diagnostics, got " .. vim.inspect(vim.diagnostic.get(0)))
  return vim.diagnostic.get(0)
end

local function test()
  local before = 'cities |> filter("é😀" != .'
  vim.fn.writefile({ 'schema = ["schema.fql"]' }, "fql.toml")
  vim.fn.writefile({ "relation cities(id: int) -> {name: string, people: int};" }, "schema.fql")
  vim.fn.writefile({ before .. "nmae);" }, "query.fql")
  vim.cmd("edit query.fql")

  local found = until_diagnostics(1)[1]
  assert(found.col == #before and found.message:find("did you mean `name`"), vim.inspect(found))

  vim.api.nvim_buf_set_text(0, 0, #before, 0, #before + #"nmae);", { "" })
  local position = { line = 0, character = select(2, vim.str_utfindex(before)) }
  local params = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = position }
  local _, response = next(vim.lsp.buf_request_sync(0, "textDocument/completion", params, 30000))
  local labels = vim.tbl_map(function(item)
    return item.label
  end, response.result.items)
  assert(vim.deep_equal(labels, { "id", "name", "people" }), vim.inspect(labels))

  vim.api.nvim_buf_set_text(0, 0, #before, 0, #before, { "name);" })
  until_diagnostics(0)
end

local passed, failure = pcall(test)
io.stdout:write(passed and "1 passed, 0 failed\n" or tostring(failure) .. "\n")
vim.cmd(passed and "qall!" or "cquit")
