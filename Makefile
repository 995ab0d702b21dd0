# Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
INPUTS := pyproject.toml setup.py build_ffi.py $(wildcard csrc/*/*)
C_FILES := $(wildcard csrc/*/*.[ch] benchmarks/*.cpp tests/fuzz/*.c)

.PHONY: all demo test test-firefox lint reference sanitize test-aarch64 wheel install-test fuzz bench clean
.PHONY: wheel-windows test-windows compile-macos test-old-releases

all: main

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(INPUTS) | $(VENV)/bin/python
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check --editable .
	"$(BIN)/python" -m compileall -q mmindex
	touch $@

$(VENV)/with-%: $(VENV)/installed
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

.PRECIOUS: $(VENV)/with-%

main: $(VENV)/installed
	printf '#!/bin/sh\nexec "%s" run "$$@"\n' "$(BIN)/mmindex" > $@
	chmod +x $@

demo: main
	@mkdir -p build/demo && touch build/demo/.mmindex-demo && cp main build/demo
	@"$(BIN)/python" -c "from mmindex.synthetic import write_example; \
	write_example('build/demo/example.mxs', 'build/demo/example.txt')"
	DEMO=1 ./main build/demo/example.mxs build/demo/example.txt
	"$(BIN)/mmindex" demo --keep build/demo

test: main $(VENV)/with-test
	"$(BIN)/python" -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# The tests of the pages again, in Firefox. It needs firefox-esr and geckodriver.
test-firefox: $(VENV)/with-test
	MMINDEX_BROWSER=firefox "$(BIN)/python" -m pytest tests/report

lint: $(VENV)/with-lint
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy" --strict
	"$(BIN)/mypy" --strict --platform win32
	"$(BIN)/mypy" --strict --platform darwin
	npx --yes @biomejs/biome@2.4.10 ci --error-on-warnings
	"$(BIN)/clang-format" --dry-run --Werror $(C_FILES)
	for file in csrc/*/*.c; do $(CC) -std=c11 -O3 -Wall -Wextra -Werror -Icsrc -c $$file -o /dev/null || exit; done

reference: $(VENV)/installed
	"$(BIN)/python" docs/make_reference.py

sanitize: $(VENV)/with-test
	bash .ci/sanitize "$(BIN)/python"

# Needs qemu-user and a cross compiler, which .ci/aarch64 names.
test-aarch64: $(VENV)/with-release
	bash .ci/aarch64 "$(BIN)/python"

# A wheel in dist/ that needs no compiler. It runs where the C library is as new as its name says.
wheel: $(VENV)/with-release
	rm -rf build/wheel
	"$(BIN)/python" -m build --outdir build/wheel
	PATH="$(BIN):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist

# A win_amd64 wheel in dist/, cross-compiled. Needs micromamba.
wheel-windows: $(VENV)/with-cross
	bash .ci/windows-wheel "$(BIN)/python"

# Needs Debian's wine and wine64 too. Example: make test-windows PYTEST_ARGS="tests/query -x"
PYTEST_ARGS ?= --numprocesses auto --maxprocesses 4
test-windows: wheel-windows
	bash .ci/windows-test "$(BIN)/python" $(PYTEST_ARGS)

# Shows that the C library compiles and links for both of macOS's processors. Nothing is run.
compile-macos: $(VENV)/with-cross
	mkdir -p build/macos
	"$(BIN)/python" .ci/cross_compile.py x86_64-macos build/macos/x86_64.dylib
	"$(BIN)/python" .ci/cross_compile.py aarch64-macos build/macos/aarch64.dylib

# Install outside the checkout, and run the demo there. FROM may be wheel, sdist or git.
FROM ?= wheel
install-test:
	bash .ci/install-test $(PYTHON) $(FROM)

# The manuals and real indexes of releases 1.0.0 and 1.1.0, with today's code. Needs the git history.
test-old-releases: $(VENV)/installed
	"$(BIN)/python" .ci/old-releases

# Needs clang. New inputs and any crash go to build/fuzz.
FUZZ_SECONDS ?= 60
fuzz:
	mkdir -p build/fuzz/corpus
	clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Icsrc \
	    tests/fuzz/parsers.c csrc/*/*.c -o build/fuzz/parsers
	build/fuzz/parsers -max_total_time=$(FUZZ_SECONDS) -max_len=2048 -artifact_prefix=build/fuzz/ \
	    build/fuzz/corpus tests/fuzz/corpus

bench: main $(VENV)/with-bench
	"$(BIN)/python" benchmarks/reconstruct.py

bench-%: main $(VENV)/with-bench
	"$(BIN)/python" benchmarks/$*.py

clean:
	rm -rf $(VENV) build dist main *.egg-info mmindex/*.so benchmarks/work
