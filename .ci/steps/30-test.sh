# The tests of crashes and syncing watch and interrupt system calls.
if ! command -v strace >/dev/null; then
  as_root=$( ((EUID == 0)) || echo sudo)
  $as_root apt-get update -qq
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends strace
fi
CI=1 FQL_HISTORIES=20 cargo test --locked
