PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
CARGO ?= cargo
PYTHON ?= python3
CFLAGS ?= -O2

TARGET_DIR := $(abspath $(or $(CARGO_TARGET_DIR),target))
DIST_DIR ?= $(TARGET_DIR)
RELEASE := $(TARGET_DIR)/release
PACKAGED := $(TARGET_DIR)/packaged
LINT_DIR ?= $(TARGET_DIR)/lint
VENV := $(TARGET_DIR)/venv
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# No release breaks an earlier one, so this never changes.
SONAME := liblinkq.so.0
SOURCES := build.rs Cargo.toml Cargo.lock $(shell find src -name '*.rs')

.PHONY: all release run demo examples firmware daemon install uninstall dist venv wheel install-wheel clean
.PHONY: check test test-rust test-kernel test-python test-consumers lint generated fuzz accuracy bench rivals lab

## What `make install` installs. Build it as yourself, so that `sudo make install` needs no Rust.
all: $(PACKAGED)/liblinkq.so $(PACKAGED)/linkq

## The library alone, in target/release. The examples and the ns-3 module link to it.
release: $(RELEASE)/liblinkq.so

## Build the library, and size a link in bytes. For your own packets: make run TRACE=file RATE=10Mbit
run: $(TARGET_DIR)/examples/size_link
	@$< $(if $(TRACE),"$(TRACE)") $(RATE) $(LOSS)

## The command, on packets that an example makes.
demo: $(PACKAGED)/linkq $(TARGET_DIR)/examples/bursts
	cd $(TARGET_DIR) && examples/bursts >packets.txt
	cd $(TARGET_DIR) && packaged/linkq size packets.txt --rate 100Mbit --loss 1e-3 --plot size.svg

examples: $(patsubst examples/c/%.c,$(TARGET_DIR)/examples/%,$(wildcard examples/c/*.c))

## The library without its readers, built for size, in target/firmware.
firmware:
	CARGO=$(CARGO) scripts/firmware

## linkq-autorate for this machine, with the firmware build linked in, in target/firmware.
daemon: firmware
	$(CC) -std=c99 -Wall -Wextra -Werror $(CFLAGS) -s -Wl,--gc-sections -Iinclude daemon/*.c -o $(TARGET_DIR)/firmware/linkq-autorate \
		$(TARGET_DIR)/firmware/liblinkq.a -lm

# With no soname, so that programs run against the build folder.
$(RELEASE)/liblinkq.so: $(SOURCES)
	$(CARGO) build --release --locked
	@touch $@

# One build makes the libraries and the command.
$(PACKAGED)/liblinkq.so $(PACKAGED)/linkq &: $(SOURCES)
	LINKQ_SONAME=$(SONAME) $(CARGO) build --profile packaged --locked --features cli
	@touch $(PACKAGED)/liblinkq.so $(PACKAGED)/linkq

$(TARGET_DIR)/examples/%: examples/c/%.c $(wildcard examples/c/*.h) include/linkq.h $(RELEASE)/liblinkq.so
	@mkdir -p $(@D)
	$(CC) -std=c99 -Wall -Wextra -Werror $(CFLAGS) -Iinclude $< -o $@ -L$(RELEASE) -Wl,-rpath,$(RELEASE) -llinkq -lm

LIB = $(DESTDIR)$(LIBDIR)
SHARE = $(DESTDIR)$(PREFIX)/share
COMPLETIONS := bash-completion/completions/linkq zsh/site-functions/_linkq fish/vendor_completions.d/linkq.fish
PC_PREFIX = $(PREFIX)
FILL = sed -e 's|@PREFIX@|$(PC_PREFIX)|; s|@LIBDIR@|$(patsubst $(PREFIX)/%,$${prefix}/%,$(LIBDIR))|' \
	-e 's|@VERSION@|$(VERSION)|; s|@SONAME@|$(SONAME)|' \
	-e "s|@LIB_TO_INCLUDE@|$$(realpath -m --relative-to='$(LIB)' '$(DESTDIR)$(PREFIX)/include')|"

install: all
	install -d "$(DESTDIR)$(PREFIX)/include" "$(LIB)/pkgconfig" "$(LIB)/cmake/linkq"
	install -D -m 755 $(PACKAGED)/linkq "$(DESTDIR)$(PREFIX)/bin/linkq"
	install -d $(foreach file,$(COMPLETIONS),"$(SHARE)/$(dir $(file))")
	$(foreach file,$(COMPLETIONS),$(PACKAGED)/linkq completions $(firstword $(subst -, ,$(subst /, ,$(file)))) >"$(SHARE)/$(file)";)
	install -m 644 include/linkq.h bindings/cpp/linkq.hpp "$(DESTDIR)$(PREFIX)/include"
	install -D -m 644 include/linkq.cdef "$(SHARE)/linkq/linkq.cdef"
	install -m 644 $(PACKAGED)/liblinkq.a "$(LIB)"
	install -m 755 $(PACKAGED)/liblinkq.so "$(LIB)/liblinkq.so.$(VERSION)"
	ln -sf liblinkq.so.$(VERSION) "$(LIB)/$(SONAME)"
	ln -sf $(SONAME) "$(LIB)/liblinkq.so"
	$(FILL) packaging/linkq.pc.in >"$(LIB)/pkgconfig/linkq.pc"
	$(FILL) packaging/linkq-config.cmake.in >"$(LIB)/cmake/linkq/linkq-config.cmake"
	$(FILL) packaging/linkq-config-version.cmake.in >"$(LIB)/cmake/linkq/linkq-config-version.cmake"
	@[ -n "$(DESTDIR)" ] || ldconfig 2>/dev/null || true

uninstall:
	rm -f "$(DESTDIR)$(PREFIX)/bin/linkq" $(foreach file,$(COMPLETIONS),"$(SHARE)/$(file)")
	rm -f "$(DESTDIR)$(PREFIX)"/include/linkq.h "$(DESTDIR)$(PREFIX)"/include/linkq.hpp "$(LIB)/pkgconfig/linkq.pc"
	rm -f "$(LIB)/liblinkq.a" "$(LIB)/liblinkq.so" "$(LIB)/$(SONAME)" "$(LIB)/liblinkq.so.$(VERSION)"
	rm -rf "$(LIB)/cmake/linkq" "$(SHARE)/linkq"

## A binary tarball that works wherever it is unpacked.
NAME = linkq-$(VERSION)-$(shell uname -m)-linux
dist: all
	rm -rf $(PACKAGED)/$(NAME)
	$(MAKE) install DESTDIR=$(PACKAGED) PREFIX=/$(NAME) LIBDIR=/$(NAME)/lib PC_PREFIX='$$$${pcfiledir}/../..'
	cp README.md LICENSE-* $(PACKAGED)/$(NAME)
	tar -C $(PACKAGED) --owner=0 --group=0 -czf "$(DIST_DIR)/$(NAME).tar.gz" $(NAME)

venv: $(VENV)/ready

$(VENV)/ready: bindings/python/requirements-dev.txt
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || scripts/need python3-venv
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r $<
	@touch $@

wheel: $(VENV)/ready
	rm -f $(TARGET_DIR)/wheels/linkq-*.whl
	$(VENV)/bin/pip wheel --quiet --no-deps --no-build-isolation --wheel-dir $(TARGET_DIR)/wheels .

## After a small change: lint, and the tests that take under a second or two each. The others have names that start with slow_.
check: $(VENV)/ready
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --lib --bins --tests --features cli --target-dir $(LINT_DIR) -- -D warnings & lint=$$!; \
		$(CARGO) test --locked --features cli --lib --test suite --quiet -- --skip slow_ && wait $$lint
	$(VENV)/bin/ruff check
	$(VENV)/bin/mypy

test: test-rust test-kernel test-python test-consumers

test-rust:
	scripts/need valgrind g++ binutils iproute2
	$(CARGO) test --locked --features cli

KERNEL_TEST_PACKAGES := ethtool iperf3 iputils-ping valgrind

## The tests on real kernel queues, which have names that start with kernel_. Without root they are skipped, but not in CI.
test-kernel:
	@if bash -c '. scripts/namespaces.sh && need_hosts'; then \
		scripts/need $(KERNEL_TEST_PACKAGES) && $(CARGO) test --locked --features cli --test suite -- --ignored --test-threads 1 ::kernel_; \
	else echo "SKIPPED: the tests on real kernel queues"; [ -z "$$CI" ]; fi

install-wheel: wheel
	$(VENV)/bin/pip install --quiet --force-reinstall --no-deps $(TARGET_DIR)/wheels/linkq-$(VERSION)-*.whl

# The wheel under test reuses the build of the Rust tests.
test-python: export LINKQ_PROFILE = dev
test-python: install-wheel
	$(VENV)/bin/pytest --quiet bindings/python/tests

test-consumers: $(VENV)/ready $(RELEASE)/liblinkq.so firmware
	scripts/need g++ binutils cmake pkg-config git golang-go luajit
	tests/consumer/run

# Clippy links nothing, so any file may stand for libFuzzer, which saves compiling it.
lint: $(VENV)/ready
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets --features cli --target-dir $(LINT_DIR) -- -D warnings
	$(CARGO) clippy --locked --lib --no-default-features --target-dir $(LINT_DIR) -- -D warnings
	$(CARGO) fmt --manifest-path fuzz/Cargo.toml --check
	CUSTOM_LIBFUZZER_PATH=$(CURDIR)/fuzz/Cargo.toml $(CARGO) clippy --manifest-path fuzz/Cargo.toml --locked --target-dir $(LINT_DIR) -- -D warnings
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	scripts/check-links
	$(VENV)/bin/mypy

## A million runs of each reader and of questions in words, and ten minutes of chains of C calls. It works on the stable
## toolchain, and installs cargo-fuzz into the build folder.
FUZZ_RUNS ?= 1000000
FUZZ_SECONDS ?= 600
FUZZ_READERS ?= tc words packets probes lengths samples rates
FUZZ = RUSTC_BOOTSTRAP=1 $(TARGET_DIR)/tools/bin/cargo-fuzz fuzz run --sanitizer none --debug-assertions
$(TARGET_DIR)/tools/bin/cargo-fuzz:
	$(CARGO) install --locked --debug --root $(TARGET_DIR)/tools cargo-fuzz

fuzz: $(TARGET_DIR)/tools/bin/cargo-fuzz
	set -e; for reader in $(FUZZ_READERS); do mkdir -p fuzz/corpus/$$reader; \
		case $$reader in tc) seeds=tests/data/tc;; words) seeds=fuzz/questions;; rates) seeds=tests/data/rates;; *) seeds="tests/data/cases tests/data/tools";; esac; \
		READER=$$reader $(FUZZ) --no-trace-compares readers fuzz/corpus/$$reader $$seeds -- \
		-runs=$(FUZZ_RUNS) -max_len=65536 -rss_limit_mb=2048 -timeout=10 -entropic_scale_per_exec_time=1; done
	[ $(FUZZ_SECONDS) = 0 ] || $(FUZZ) c_abi -- -max_total_time=$(FUZZ_SECONDS) -rss_limit_mb=4096 -timeout=120 -entropic_scale_per_exec_time=1

accuracy: $(PACKAGED)/linkq
	scripts/need $(KERNEL_TEST_PACKAGES)
	for check in settings intervals queues; do benches/advice.py $< $$check --seed 4; done
	$(CARGO) test --locked --features cli --test suite -- --ignored --nocapture --test-threads 1 accuracy:: link::flows:: link::intervals::in_full link::tolerance:: link::kernel::

## Measures new random cases on real Linux, in about 25 seconds each, and sets linkq's answers beside them.
LAB_SEED ?= 10000
LAB_CASES ?= 44
LAB_FAMILIES ?=
lab: $(PACKAGED)/linkq
	scripts/need qemu-system-x86 busybox-static cpio kmod iproute2
	lab/cases.py $(LAB_SEED) $(LAB_CASES) $(LAB_FAMILIES) | lab/run.py >$(TARGET_DIR)/lab.jsonl
	lab/judge.py -v $< $(TARGET_DIR)/lab.jsonl

## With BEFORE=COMMIT, the hard questions are also put to the command as it was at that commit.
bench: $(PACKAGED)/linkq $(if $(BEFORE),$(TARGET_DIR)/at-$(BEFORE)/linkq)
	$(CARGO) bench --locked --bench speed
	benches/questions.py $< $(if $(BEFORE),--before $(word 2,$^))

$(TARGET_DIR)/at-%/linkq:
	mkdir -p $(@D) && git archive $* | tar -x -C $(@D)
	cd $(@D) && $(CARGO) build --release --locked --features cli --target-dir target && cp target/release/linkq $@

rivals: install-wheel
	$(VENV)/bin/pip install --quiet 'line-solver>=3.0.8'
	$(VENV)/bin/pip install --quiet --upgrade --target $(TARGET_DIR)/phph phph 'numpy<2.3'
	ulimit -v 12000000; OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python benches/rivals/compare.py
	PYTHONPATH=$(TARGET_DIR)/phph OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python benches/rivals/compare.py phph

## Rewrites the header and what follows from it, and adds new names to the lists of those that are promised.
generated: export LINKQ_WRITE = 1
generated: export LINKQ_PROFILE = dev
generated:
	$(CARGO) test --locked --features cli --test generated
	$(CARGO) test --locked --features cli --test suite released::
	$(MAKE) install-wheel
	$(VENV)/bin/pytest --quiet bindings/python/tests/test_released.py

clean:
	$(CARGO) clean

include examples/ns3/ns3.mk
