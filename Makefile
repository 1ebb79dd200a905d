# make build                  bin/sbtd in pure Go
# make build TAGS=openblas    bin/sbtd on OpenBLAS; 'make deps' installs it
# make build TAGS=hdf5        bin/sbtd that reads HDF5, MAT 7.3 and NetCDF-4; TAGS="openblas hdf5" for both
# make install                the same into GOBIN; takes TAGS too
# make dist                   pure-Go archives for Linux, macOS and Windows, in dist/
# make install-lib PREFIX=DIR the C library, its header and the Fortran module; takes TAGS too
# make wheel                  the Python package, in dist/
# make test                   the pure-Go build, and the tagged ones and the bindings if their tools are installed
# make test-hdf5              the tests of the tag hdf5 alone
# make test-long              long simulations on both builds; C on OpenBLAS, C++, CMake, MPI and the browser
# make test-bindings          the bindings alone; 'make deps-bindings' installs their tools
# make test-browser           the pages of --report, in Chromium; 'make deps-browser' installs it
# make test-openblas-builds   concurrent calls on Debian's serial, OpenMP and pthreads OpenBLAS
# make test-arm64             a quick part of the tests for arm64, under qemu-user
# make deps                   OpenBLAS, libhdf5, golangci-lint and the Go modules; deps-api and deps-arm64 serve their checks
# make check-api              the public packages, flags, JSON keys and C symbols against each release in .ci/api
# make store-api RELEASE=REV  adds the release at the git revision REV to .ci/api
# make lint                   gofmt, go vet and golangci-lint under every tag; flake8 and mypy
# make bench                  benchmarks, in the format that benchstat reads
# make bench-targets          the speed targets, each beside its baseline
# make bench-scaling          time and memory as size, rank and order grow
# make bench-workloads        models that are hard in one way each, in matrix products
# make bench-sweep            auto against the fastest forced method, on many models
# make bench-paper            the paper's comparison at 265×371×7; takes minutes
# make bench-data             fits and assessments of large data; TENSORLY=python3 adds TensorLy's fits
# make bench-coverage         how often the intervals hold the truth, in simulation
# make bench-c bench-python   a call from C or Python beside the same call from Go
#
# The bench targets take TAGS=openblas too. MODELS=REGEXP picks workloads or models of the sweep.
# REQUIRE_OPENBLAS=1 makes test and lint fail where they would skip OpenBLAS; REQUIRE_HDF5, REQUIRE_BINDINGS and REQUIRE_BROWSER likewise.
# VERSION=v1.2.3 sets the version that the command reports; the default is git's.

GO         ?= go
TAGS       ?=
PLATFORMS  ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
TESTFLAGS  ?=
CHROMIUM   ?= chromium
BENCH      ?= .
MODELS     ?= .
BENCHFLAGS ?= -count=6

# Go would record the commit itself, but not where GOFLAGS has -buildvcs=false.
# Without .git here, git would describe whatever repository lies above.
VERSION ?= $(if $(wildcard .git),$(shell git describe --tags --match 'v[0-9]*' --always --dirty 2>/dev/null))

GOLANGCI_LINT_VERSION := v2.12.2
APIDIFF_VERSION       := v0.0.0-20261211212107-2c960c75c82f
GO_BIN        = $(or $(shell $(GO) env GOBIN),$(shell $(GO) env GOPATH)/bin)
GOLANGCI_LINT ?= $(GO_BIN)/golangci-lint
APIDIFF       ?= $(GO_BIN)/apidiff
SUDO          = $(if $(filter 0,$(shell id -u)),,sudo)
CGO           = $(if $(findstring openblas,$(TAGS))$(findstring hdf5,$(TAGS)),1,0)
BUILD_FLAGS   = -tags '$(TAGS)' -ldflags '-X main.version=$(VERSION)'
GO_BENCH      = CGO_ENABLED=$(CGO) $(GO) test . ./bench -p 1 -tags '$(TAGS)' -timeout 0 -run '^$$' -bench
DEBIAN_PACKAGES := gcc libc6-dev libopenblas-dev liblapacke-dev
DEBIAN_HDF5     := gcc libc6-dev pkg-config libhdf5-dev

# The tag hdf5 changes only these packages, and the names of their tests say HDF5.
HDF5_PACKAGES := ./internal/format/hdf5 ./sbtd/tensorio
HDF5_PROBE     = command -v "$$($(GO) env CC | cut -d' ' -f1)" && pkg-config --exists hdf5

# The browser test is a module of its own, which ./... leaves out.
BROWSER := cmd/sbtd/browser

# The tests that take several seconds each, and where they are.
LONG_PACKAGES := ./sbtd ./internal/solve/... ./internal/geometry/observed
LONG_TESTS    := ^Test(MTTKRPIsItsDefinition|AssessEveryKindOfTerm|TrainsOfOrder200|HighRank|TheVariancesOfTheScores
LONG_TESTS    := $(LONG_TESTS)|EstimatesAreAsAccurateAsTheySay|EveryKindOfTermGetsARobustError|RankFindsTheTrueRankIn19Of20
LONG_TESTS    := $(LONG_TESTS)|TheCurvatureThroughTheDataIsTheStoredOne|StaysCloseUnderNoise|ProjectedIntervalsHoldTheTruth
LONG_TESTS    := $(LONG_TESTS)|TheLeverageCorrectionAgainstRefits|StandardErrorsMatchSimulation|AssessLargerProblems)$$

# Emulation is slow, so arm64 runs the kernels, the file formats and the tests with known values of κ.
ARM64_PACKAGES := ./kernels ./lapack ./internal/linalg/simd ./internal/format/...
ARM64_TESTS    := Reference|ClosedForm|HaveKappaOne|TermsOfEveryKind
GO_TEST_ARM64   = CGO_ENABLED=0 GOOS=linux GOARCH=arm64 $(GO) test -exec qemu-aarch64 $(TESTFLAGS)

# Succeeds if a C program can link OpenBLAS and LAPACKE. It compiles none of the
# project, so a fault in the OpenBLAS build fails the tests and does not skip them.
PROBE = dir=$$(mktemp -d) && trap 'rm -rf "$$dir"' EXIT && \
	echo 'int main(void) { return 0; }' | \
	$$($(GO) env CC) $$CGO_CFLAGS -x c - -o "$$dir/probe" $$CGO_LDFLAGS -llapacke -lopenblas

# $(call apt_install,PACKAGES) installs those Debian packages, unless all are there.
apt_install = dpkg -s $(1) >/dev/null 2>&1 || { $(SUDO) apt-get update && $(SUDO) apt-get install -y --no-install-recommends $(1); }

# $(call with_tag,TAG,REQUIRED,PROBE,COMMAND) runs COMMAND if the libraries of TAG are installed, or required.
define with_tag
@if [ -n "$(filter-out 0,$(2))" ] || ($(3)) >/dev/null 2>&1; then \
	set -x; CGO_ENABLED=1 $(4); \
else \
	echo "Skipped the build with the tag $(1): it needs a C compiler and its libraries ('make deps-$(1)')."; \
fi
endef
with_openblas = $(call with_tag,openblas,$(REQUIRE_OPENBLAS),$(PROBE),$(1))
with_hdf5     = $(call with_tag,hdf5,$(REQUIRE_HDF5),$(HDF5_PROBE),$(1))

# $(call install_tag,PROBE,PACKAGES) installs those Debian packages unless PROBE succeeds.
define install_tag
@if ($(1)) >/dev/null 2>&1; then \
	echo "Found what $@ installs."; \
elif command -v apt-get >/dev/null; then \
	set -x; $(SUDO) apt-get update && $(SUDO) apt-get install -y --no-install-recommends $(2); \
else \
	echo "Install what Debian calls $(2)."; exit 1; \
fi
endef

# $(call with_tools,FOUND,TARGET) makes TARGET unless FOUND is empty.
with_tools = $(if $(or $(1),$(filter-out 0,$(REQUIRE_BINDINGS))),+@$(MAKE) --no-print-directory $(2),\
	@echo "Skipped $(2): its tools are not installed ('make deps-bindings').")

.PHONY: build install dist test test-long test-hdf5 test-bindings test-browser test-openblas-builds test-arm64 check-api store-api lint
.PHONY: bench bench-targets bench-scaling bench-workloads bench-sweep bench-paper bench-data bench-coverage deps deps-openblas deps-hdf5 deps-lint deps-api deps-arm64 deps-bindings deps-browser clean

build:
	CGO_ENABLED=$(CGO) $(GO) build $(BUILD_FLAGS) -o bin/sbtd ./cmd/sbtd

install:
	CGO_ENABLED=$(CGO) $(GO) install $(BUILD_FLAGS) ./cmd/sbtd

dist:
	CGO_ENABLED=0 GOOS= GOARCH= $(GO) run -trimpath -tags '' ./internal/app/release '$(or $(VERSION),devel)' $(PLATFORMS)

test:
	CGO_ENABLED=0 $(GO) test -skip '$(LONG_TESTS)' $(TESTFLAGS) ./...
	$(call with_openblas,$(GO) test -tags openblas -skip '$(LONG_TESTS)' $(TESTFLAGS) ./...)
	@$(MAKE) --no-print-directory test-hdf5 test-bindings

test-long:
	CGO_ENABLED=0 $(GO) test -run '$(LONG_TESTS)' $(TESTFLAGS) $(LONG_PACKAGES)
	$(call with_openblas,$(GO) test -tags openblas -run '$(LONG_TESTS)' $(TESTFLAGS) $(LONG_PACKAGES))
	$(if $(HAVE_C),$(call with_openblas,$(MAKE) --no-print-directory test-c TAGS=openblas))
	$(call with_tools,$(HAVE_CXX),test-cxx)
	$(call with_tools,$(HAVE_CMAKE),test-cmake)
	$(call with_tools,$(HAVE_MPI),test-mpi)
	@$(MAKE) --no-print-directory test-browser

test-hdf5:
	$(call with_hdf5,$(GO) test -tags hdf5 -run HDF5 $(TESTFLAGS) $(HDF5_PACKAGES))

test-bindings:
	$(call with_tools,$(HAVE_C),test-c)
	$(call with_tools,$(HAVE_FORTRAN),test-fortran)
	$(call with_tools,$(HAVE_PYTHON),test-python)

# Go's cache of results cannot see the command, which the test builds.
test-browser:
	@if [ -n "$(filter-out 0,$(REQUIRE_BROWSER))" ] || command -v '$(CHROMIUM)' >/dev/null; then \
		set -x; CHROMIUM='$(CHROMIUM)' CGO_ENABLED=0 $(GO) -C $(BROWSER) test -count=1 $(TESTFLAGS) .; \
	else \
		echo "Skipped the browser test: it needs Chromium ('make deps-browser')."; \
	fi

test-openblas-builds:
	GO='$(GO)' bash .ci/openblas-builds $(TESTFLAGS)

test-arm64:
	$(GO_TEST_ARM64) $(ARM64_PACKAGES)
	$(GO_TEST_ARM64) -run '$(ARM64_TESTS)' ./sbtd ./internal/app/cli

check-api:
	APIDIFF='$(APIDIFF)' bash .ci/public-api check

store-api:
	APIDIFF='$(APIDIFF)' bash .ci/public-api store '$(RELEASE)'

# A cache that checkouts share replays findings under another's paths, where their nolint comments may not be found.
lint: export GOLANGCI_LINT_CACHE ?= $(CURDIR)/bin/golangci-lint
lint:
	@files=$$("$$($(GO) env GOROOT)/bin/gofmt" -l .) && [ -z "$$files" ] || { echo "gofmt would change: $$files"; exit 1; }
	CGO_ENABLED=0 $(GO) vet ./...
	$(call with_openblas,$(GO) vet -tags openblas ./...)
	$(call with_hdf5,$(GO) vet -tags hdf5 $(HDF5_PACKAGES))
	CGO_ENABLED=0 $(GOLANGCI_LINT) run ./...
	$(call with_openblas,$(GOLANGCI_LINT) run --build-tags openblas ./...)
	$(call with_hdf5,$(GOLANGCI_LINT) run --build-tags hdf5 $(HDF5_PACKAGES))
	cd $(BROWSER) && $(GO) vet . && $(GOLANGCI_LINT) run .
	$(call with_tools,$(HAVE_PYTHON_LINT),lint-python)

bench:
	@$(GO_BENCH) '$(BENCH)' $(BENCHFLAGS)

bench-targets:
	@$(GO_BENCH) '^BenchmarkTargets$$' $(BENCHFLAGS)

bench-scaling:
	@$(GO_BENCH) '^BenchmarkScaling$$' $(BENCHFLAGS)

bench-workloads:
	@$(GO_BENCH) '^BenchmarkWorkloads$$/($(MODELS))' $(BENCHFLAGS)

bench-sweep:
	@$(GO_BENCH) '^BenchmarkSweep$$/($(MODELS))' -benchtime 1x -v

bench-paper:
	@$(subst ./bench,,$(GO_BENCH)) '^BenchmarkPaper$$' -direct

bench-data:
	@$(subst test . ,test ,$(GO_BENCH)) '^BenchmarkData$$/($(MODELS))' $(BENCHFLAGS) -tensorly '$(TENSORLY)'

bench-coverage:
	@$(subst test . ,test ,$(GO_BENCH)) '^BenchmarkCoverage$$/($(MODELS))' -benchtime 1x

include bindings/*/*.mk

deps: deps-openblas deps-hdf5 deps-lint
	$(GO) mod download

deps-openblas:
	$(call install_tag,$(PROBE),$(DEBIAN_PACKAGES))

deps-hdf5:
	$(call install_tag,$(HDF5_PROBE),$(DEBIAN_HDF5))

deps-lint:
	$(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

deps-api:
	$(GO) install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

deps-bindings: deps-c deps-fortran deps-python

deps-browser:
	command -v '$(CHROMIUM)' || $(call apt_install,chromium fonts-dejavu-core)
	$(GO) -C $(BROWSER) mod download

deps-arm64:
	command -v qemu-aarch64 || $(call apt_install,qemu-user)

clean:
	rm -rf bin dist
