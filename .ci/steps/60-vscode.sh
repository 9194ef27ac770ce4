# The VS Code extension: its linters, and its package at work in code-server, driven through Chromium.
if ! command -v npm >/dev/null; then
  echo "npm is missing: install Node 20 or later first" >&2
  exit 1
fi
if ! command -v chromium >/dev/null; then
  as_root=$( ((EUID == 0)) || echo sudo)
  $as_root apt-get update -qq
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    chromium fonts-dejavu-core
fi
cargo build --locked --bin fql --tests
executable=$(realpath "${CARGO_TARGET_DIR:-target}/debug/fql")
cd editors/vscode

# The first installation takes minutes, so it goes on beside the rest.
export CODE_SERVER_HOME=${CODE_SERVER_HOME:-${XDG_CACHE_HOME:-$HOME/.cache}/fql/code-server}
log=$(mktemp)
scripts/install-code-server.sh "$CODE_SERVER_HOME" >"$log" 2>&1 &
installer=$!
trap 'wait; rm -f "$log"' EXIT

npm ci --ignore-scripts
npm run check
npm run package -- --executable "$executable"
wait "$installer" || { cat "$log" && exit 1; }
npm test
