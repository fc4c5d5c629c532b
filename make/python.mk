# The checks of the Python scripts in this folder, and of the examples in Python.

.PHONY: lint-python

RUFF_VERSION := 0.17.8
MYPY_VERSION := 2.5.0
PYTHON_TOOLS := .tools/ruff-$(RUFF_VERSION)-mypy-$(MYPY_VERSION)

lint-python: $(PYTHON_TOOLS) ## ruff and mypy
	$(PYTHON_TOOLS)/bin/ruff check --no-cache make examples/sandbox
	PYTHONPATH=$(PYTHON_TOOLS) python3 -m mypy --disallow-untyped-defs --cache-dir=/dev/null \
	    make/*.py examples/sandbox/*.py

$(PYTHON_TOOLS):
	$(call install,python3:python3 pip3:python3-pip)
	@python3 -c 'import sys; sys.exit(sys.version_info < (3, 10))' || { \
	    echo "mypy needs Python 3.10 or later, and this is $$(python3 --version)." >&2; exit 1; }
	rm -rf $@.part
	python3 -m pip install --quiet --disable-pip-version-check --target $@.part \
	    ruff==$(RUFF_VERSION) mypy==$(MYPY_VERSION)
	mv $@.part $@
