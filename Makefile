# Every target sets up .venv first, if requirements.txt is newer than it.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: book test lab lint benchmark pins clean

book: $(READY)  ## Run every notebook and write the HTML to _build/html
	$(BIN)/jupyter-book build . --all --warningiserror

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

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	touch $@
