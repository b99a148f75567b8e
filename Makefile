# Every target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench bench-quick results

demo: .venv/.base
	$(BIN)/sweep scan rhino-tiger P=0:40:800 A=0:0.6:800 a=25 mu=10 -o demo/P-A.h5 --overwrite
	$(BIN)/sweep scan rhino-tiger P=0:40:800 c=0:0.9:800 a=25 mu=10 A=0.01 -o demo/P-c.h5 --overwrite
	$(BIN)/sweep scan rhino-tiger P=0:40:800 a=1:40:800 -o demo/P-attack.h5 --overwrite
	$(BIN)/sweep bifurcations rhino-tiger P=0:40
	$(BIN)/sweep bifurcations rhino-tiger a=1:40

test: .venv/.dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m benchmarks

bench-quick: .venv/.bench
	$(BIN)/python -m benchmarks --quick

results: .venv/.base
	$(BIN)/sweep reproduce -o results/studies --overwrite
	$(BIN)/sweep scan rhino-tiger P=0:40:800 a=1:40:800 -o results/rhino-tiger.h5 --overwrite
	$(BIN)/python docs/draw_gallery.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

# heyoka's newest source release needs a C++ toolchain, so take its newest wheel.
.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --only-binary heyoka --editable ".[$*]"
	@touch $@
