# A second client for the language server: diagnostics and completion in headless Neovim.
if ! command -v nvim >/dev/null; then
  as_root=$( ((EUID == 0)) || echo sudo)
  $as_root apt-get update -qq
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends neovim
fi
cargo build --locked --bin fql --tests
PATH="$(realpath "${CARGO_TARGET_DIR:-target}/debug"):$PATH"
scripts=$PWD/editors/neovim
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
XDG_CACHE_HOME=$folder/.cache XDG_STATE_HOME=$folder/.state timeout 180 \
  nvim --headless --clean -n -S "$scripts/fql.lua" -S "$scripts/test.lua" </dev/null
