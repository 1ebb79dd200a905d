# The C library. The top Makefile includes this file.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
SONAME := libsbtd.so.1

# Tests and benchmarks use the library as users do, installed here.
STAGE       = $(CURDIR)/bin/stage$(subst $() ,,$(addprefix -,$(TAGS)))
STAGE_FLAGS = $$(PKG_CONFIG_PATH='$(STAGE)/lib/pkgconfig' pkg-config --cflags --libs sbtd)

HAVE_C   = $(and $(filter Linux,$(shell uname -s)),$(shell command -v $(CC)),$(shell command -v pkg-config))
HAVE_CXX = $(and $(HAVE_C),$(shell command -v $(CXX)))
HAVE_CMAKE = $(and $(HAVE_C),$(shell command -v cmake))
WARNINGS := -Wall -Wextra -Werror -pedantic

# nodelete makes dlclose harmless: Go's threads cannot be stopped.
LIB_LDFLAGS = -Wl,-soname,$(SONAME) -Wl,--version-script=$(CURDIR)/bindings/c/sbtd.map -Wl,-z,nodelete
LIB_DEST    = $(DESTDIR)$(abspath $(LIBDIR))
PREFIX_DEST = $(DESTDIR)$(abspath $(PREFIX))

.PHONY: install-lib stage-lib test-c test-cxx test-cmake bench-c deps-c

# The library is renamed into place, so a running program keeps the old one.
install-lib:
	mkdir -p '$(PREFIX_DEST)/include' '$(LIB_DEST)/pkgconfig'
	dir=$$(mktemp -d '$(LIB_DEST)/.sbtd.XXXXXX') && trap 'rm -rf "$$dir"' EXIT && \
	CGO_ENABLED=1 $(GO) build -buildmode=c-shared -tags '$(TAGS)' -o "$$dir/$(SONAME)" \
		-ldflags '-X main.version=$(VERSION) -extldflags "$(LIB_LDFLAGS)"' ./bindings/c && \
	chmod 755 "$$dir/$(SONAME)" && mv -f "$$dir/$(SONAME)" '$(LIB_DEST)/'
	ln -sf $(SONAME) '$(LIB_DEST)/libsbtd.so'
	install -m 644 bindings/c/sbtd.h bindings/fortran/sbtd.f90 '$(PREFIX_DEST)/include/'
	sed -e 's|@PREFIX@|$(abspath $(PREFIX))|' -e 's|@LIBDIR@|$(abspath $(LIBDIR))|' -e 's|@VERSION@|$(or $(VERSION:v%=%),0)|' \
		bindings/c/sbtd.pc.in > '$(LIB_DEST)/pkgconfig/sbtd.pc'
	$(GO) run ./internal/app/release licences '$(PREFIX_DEST)/share/doc/sbtd' ./bindings/c '$(TAGS)'

stage-lib:
	@$(MAKE) --no-print-directory -s install-lib PREFIX='$(STAGE)' LIBDIR='$(STAGE)/lib' DESTDIR=

test-c: stage-lib
	$(CC) -std=c99 $(WARNINGS) -pthread -o '$(STAGE)/test-c' bindings/c/tests/test_*.c bindings/c/tests/main.c $(STAGE_FLAGS) -lm
	'$(STAGE)/test-c' '$(STAGE)'
	$(CC) -std=c99 $(WARNINGS) -I'$(STAGE)/include' -o '$(STAGE)/test-load' bindings/c/tests/load.c -ldl -lm
	'$(STAGE)/test-load' '$(STAGE)/lib/$(SONAME)'

# The figures are from NumPy's pseudoinverse of the Terracini matrix.
EXAMPLE_PRINTS := kappa 2.3952, terms 1.7727 and 1.7727

test-cxx: stage-lib
	$(CXX) -std=c++11 $(WARNINGS) -o '$(STAGE)/example-cxx' -x c++ bindings/c/example/kappa.c $(STAGE_FLAGS)
	'$(STAGE)/example-cxx' | grep -x '$(EXAMPLE_PRINTS)'

test-cmake: stage-lib
	rm -rf '$(STAGE)/cmake'
	cmake -S bindings/c/example -B '$(STAGE)/cmake' -DCMAKE_PREFIX_PATH='$(STAGE)' -DCMAKE_C_FLAGS='$(WARNINGS)'
	cmake --build '$(STAGE)/cmake'
	'$(STAGE)/cmake/kappa' | grep -x '$(EXAMPLE_PRINTS)'

bench-c: stage-lib
	$(CC) -std=c99 -O2 $(WARNINGS) -o '$(STAGE)/bench-c' bindings/c/tests/bench.c $(STAGE_FLAGS)
	@$(subst test . ,test ,$(GO_BENCH)) '^BenchmarkBinding$$' $(BENCHFLAGS) -caller '$(STAGE)/bench-c'

deps-c:
	$(call apt_install,gcc g++ libc6-dev pkg-config cmake)
