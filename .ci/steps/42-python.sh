# The Python package's wheel, tested in a new environment; Ruff and mypy on all Python code; and the
# licences of the dependencies.
built=$(realpath -m "${CARGO_TARGET_DIR:-target}")/python
rm -rf "$built"
python3 -m venv "$built"
PATH=$built/bin:$PATH
pip install --quiet --disable-pip-version-check \
  --requirement bindings/python/requirements-dev.txt --requirement benches/requirements.txt \
  --requirement release/requirements.txt
maturin build --locked --profile dev --manifest-path bindings/python/Cargo.toml --out "$built/wheels"
pip install --quiet --disable-pip-version-check "$built"/wheels/*.whl
pytest --quiet bindings/python/tests
ruff format --check
ruff check
mypy --strict bindings/python/python/fql
mypy --strict benches/*.py
mypy --strict benches/editor
mypy --strict release
python release/licences.py >/dev/null
