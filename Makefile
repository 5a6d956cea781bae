# Every target sets up .venv first, if it is missing or broken, or older than requirements.txt.
BIN := .venv/bin
READY := .venv/.installed
RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
# The first of these that is recent enough. A Mac's own python3 may stay ahead of a newer one.
PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13 python3.14; do \
  $$name $(RECENT) && echo $$name && exit; done; echo python3)
# A .venv is broken if its Python is too old or gone, or if its folder has been moved.
REPAIR := $(shell $(BIN)/python $(RECENT) && $(BIN)/pip --version >/dev/null 2>&1 || echo new-venv)

.PHONY: book read test lab lint benchmark pins clean new-venv

book: $(READY)  ## Run every notebook and write the HTML to _build/html
	$(BIN)/jupyter-book build . --all --warningiserror

read: book  ## The same, and serve it to this machine, so that its download buttons work
	$(BIN)/python -m http.server 8000 --bind 127.0.0.1 --directory _build/html

test: $(READY)  ## Unit tests, docstring examples, every notebook, and the book in a browser
	$(BIN)/pytest --nbmake --nbmake-timeout=600 -n auto --maxschedchunk=1

lab: $(READY)  ## Open the chapters in JupyterLab
	$(BIN)/jupyter-lab book/index.ipynb --ServerApp.root_dir=. $(if $(filter 0,$(shell id -u)),--allow-root)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(READY)
	$(BIN)/pip install --quiet -e ".[benchmark]"
	for name in limit kernels latency basins proofs analyse; do $(BIN)/python benchmarks/$$name.py || exit; done

pins:  ## Rewrite requirements.txt from pyproject.toml; needs uv
	{ head -n 1 requirements.txt && uv pip compile pyproject.toml --universal --python-version 3.11 \
	  --extra book --extra lab --extra test --group intel-mac \
	  --no-annotate --no-header --quiet && echo "-e ."; } > .pins
	mv .pins requirements.txt

clean:
	rm -rf _build dist

new-venv:
	@$(PYTHON) $(RECENT) || { \
	  echo "Python 3.11 or later is needed, and $(PYTHON) is $$($(PYTHON) -V 2>/dev/null || echo missing)."; \
	  echo "Install a newer one and run make again, or name it: make PYTHON=/path/to/python"; exit 1; } >&2
	$(PYTHON) -m venv --clear .venv

$(READY): requirements.txt pyproject.toml $(REPAIR)
	$(BIN)/pip install --quiet -r requirements.txt
	touch $@
