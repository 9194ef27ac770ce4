# Ruff and mypy on the Python code, in an environment of their own.
tools=${CARGO_TARGET_DIR:-target}/python-tools
[[ -x $tools/bin/pip ]] || python3 -m venv "$tools"
"$tools/bin/pip" install --quiet --disable-pip-version-check ruff==0.17.8 mypy==2.5.0 \
  --requirement benches/requirements.txt
"$tools/bin/ruff" format --check
"$tools/bin/ruff" check
"$tools/bin/mypy" --strict benches/*.py
"$tools/bin/mypy" --strict benches/editor
