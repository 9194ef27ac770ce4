-- Starts `fql lsp` for .fql files. Copy this file into ~/.config/nvim/plugin/.

local client
local function attach(buffer)
  local config = { name = "fql", cmd = { "fql", "lsp" }, root_dir = vim.fn.getcwd() }
  if vim.lsp.start then
    vim.lsp.start(config)
  else -- Neovim 0.7
    client = client or vim.lsp.start_client(config)
    vim.lsp.buf_attach_client(buffer, client)
  end
end

vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
  pattern = "*.fql",
  callback = function(event)
    vim.bo[event.buf].filetype = "fql"
    vim.bo[event.buf].commentstring = "# %s"
    vim.bo[event.buf].omnifunc = "v:lua.vim.lsp.omnifunc"
    attach(event.buf)
  end,
})
