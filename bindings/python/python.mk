# The Python package. The top Makefile includes this file.

# $(call python_has,MODULES) is non-empty if PYTHON has them all.
python_has = $(shell '$(PYTHON)' -c 'import importlib.util as u, sys; \
	sys.version_info >= (3, 10) and all(map(u.find_spec, sys.argv[1:])) and print(1)' $(1) 2>/dev/null)

PYTHON          ?= $(shell for p in python3 /usr/bin/python3 python; do $$p -c 'import numpy' 2>/dev/null && echo $$p && exit; done; echo python3)
HAVE_PYTHON      = $(and $(HAVE_C),$(call python_has,numpy mpi4py sparse pytest pip setuptools wheel))
HAVE_PYTHON_LINT = $(call python_has,numpy flake8 mypy)

# Debian has no TensorLy, so deps-python installs it here for the tests.
TENSORLY_VERSION := 0.8.2
TEST_PACKAGES    ?= $(CURDIR)/bin/python-packages

PIP_FLAGS := --quiet --disable-pip-version-check --no-cache-dir --no-index --no-deps --no-build-isolation

# Installs the wheel outside the checkout, for the commands that follow it in the same shell.
WITH_WHEEL = dir=$$(mktemp -d) && trap 'rm -rf "$$dir"' EXIT && \
	PIP_ROOT_USER_ACTION=ignore $(PYTHON) -m pip install $(PIP_FLAGS) --target "$$dir" dist/terracini-*.whl && \
	export PYTHONPATH="$$dir:$(TEST_PACKAGES)" PYTHONDONTWRITEBYTECODE=1

.PHONY: wheel test-python lint-python bench-python deps-python

wheel:
	rm -f dist/terracini-*.whl
	GO='$(GO)' VERSION='$(VERSION)' $(PYTHON) -m pip wheel $(PIP_FLAGS) --wheel-dir dist ./bindings/python
	rm -rf bindings/python/build bindings/python/src/terracini.egg-info

test-python: wheel
	$(WITH_WHEEL) && $(MPI_LOCAL) MPIRUN='$(MPIRUN)' REQUIRE_BINDINGS='$(REQUIRE_BINDINGS)' $(PYTHON) -m pytest -q -p no:cacheprovider bindings/python/tests

lint-python:
	$(PYTHON) -m flake8
	$(PYTHON) -m mypy --config-file bindings/python/pyproject.toml --cache-dir bin/mypy bindings/python/src

# The wheel has only the pure-Go backend, so the Go call gets that too.
bench-python: override TAGS =
bench-python: wheel
	@$(WITH_WHEEL) && $(subst test . ,test ,$(GO_BENCH)) '^BenchmarkBinding$$' $(BENCHFLAGS) -caller '$(PYTHON) $(CURDIR)/bindings/python/tests/bench.py'

deps-python:
	$(call apt_install,gcc libc6-dev pkg-config git python3-numpy python3-mpi4py openmpi-bin python3-sparse python3-scipy python3-pandas python3-xarray python3-pytest python3-pip python3-setuptools python3-wheel python3-flake8 python3-mypy)
	[ -d '$(TEST_PACKAGES)/tensorly' ] || if command -v micromamba >/dev/null; \
	then micromamba create --quiet --yes --no-deps --prefix '$(TEST_PACKAGES)' --channel conda-forge tensorly=$(TENSORLY_VERSION); \
	else $(PYTHON) -m pip install --quiet --no-deps --target '$(TEST_PACKAGES)' 'tensorly>=0.8'; fi
