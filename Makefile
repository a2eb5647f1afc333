PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# Chapters run side by side, so threaded linear algebra would only compete for the cores.
export OMP_NUM_THREADS ?= 1
export OPENBLAS_NUM_THREADS ?= 1
QUIET := TQDM_DISABLE=1
NBVAL := --nbval --nbval-current-env

.PHONY: book test check lint snapshots preview mutants lock clean

book: $(READY)
	$(QUIET) $(BIN)/jupyter-book build . --all -W --keep-going -n
	@echo "Open $(CURDIR)/_build/html/index.html"

test: $(READY)
	$(QUIET) $(BIN)/pytest $(NBVAL) -n auto --maxprocesses 4 --dist loadfile

check: $(READY)
	@test -n "$(CHAPTER)" || { echo "Name a chapter, as in: make check CHAPTER=rlp"; exit 2; }
	$(QUIET) $(BIN)/pytest $(NBVAL) -x "tests/test_snapshots.py::test_snapshot_matches[$(CHAPTER)]" \
		tests/snapshots/$(CHAPTER).ipynb

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

snapshots: $(READY)
	$(QUIET) $(BIN)/python -m tools.snapshots $(CHAPTER)
	$(BIN)/ruff check $(or $(CHAPTER:%=tests/snapshots/%.ipynb),tests/snapshots)

preview: $(READY)
	$(QUIET) $(BIN)/python -m tools.preview $(CHAPTER)

mutants: $(READY)
	$(BIN)/python -m tools.mutants $(GROUP)

lock: $(READY)
	$(BIN)/uv pip compile pyproject.toml --extra book --extra lab --extra dev --universal \
		--python-version 3.11 --fork-strategy fewest --no-annotate --quiet \
		--custom-compile-command "make lock" -o requirements.txt

clean:
	rm -rf _build

$(READY): requirements.txt
	@$(PYTHON) -c "import sys; sys.exit('Python 3.11 or later is needed: make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --no-deps -e .
	@# Build the font cache now: its notice on stderr would fail the first chapter to draw.
	$(BIN)/python -c "import matplotlib.font_manager"
	touch $@
