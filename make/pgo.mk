# The profile-guided build. See docs/performance.md.

.PHONY: pgo

PGO := $(SHARED_TARGET)/pgo
HOST = $(shell rustc -vV | sed -n 's/^host: //p')
LLVM = $(shell rustc -vV | sed -n 's/^LLVM version: \([0-9]*\).*/\1/p')
# rustup's own, or else a distribution's for the same LLVM.
PROFDATA ?= $(or $(wildcard $(shell rustc --print target-libdir)/../bin/llvm-profdata),llvm-profdata-$(LLVM))

# The suite kills its servers, so they count straight into their files: that is `%c` below. It
# needs counters that can be moved, and cannot keep profiles of values.
PGO_FLAGS = $(RUSTFLAGS) -Cllvm-args=-runtime-counter-relocation -Cllvm-args=-disable-vp
# With --target the flags do not reach build scripts and macros.
PGO_BUILD = cargo build --locked --profile dist --bin auth5g --target $(HOST) --target-dir "$(PGO)"
PGO_BUILT = "$(PGO)/$(HOST)/dist/auth5g"

# The profile is named by its checksum, as cargo sees only a change of name.
pgo: compiler ## Build target/pgo/auth5g, optimised by a profile of the benchmark
	@command -v "$(PROFDATA)" >/dev/null || { echo "This needs llvm-profdata of LLVM $(LLVM):" \
	    "run 'rustup component add llvm-tools', or name one with PROFDATA=" >&2; exit 1; }
	RUSTFLAGS="$(PGO_FLAGS) -Cprofile-generate" $(PGO_BUILD)
	rm -rf "$(PGO)/profile"
	LLVM_PROFILE_FILE="$(PGO)/profile/%p%c.profraw" $(PGO_BUILT) bench --suite --rounds 1 --runs 20000
	"$(PROFDATA)" merge --output "$(PGO)/merged" "$(PGO)/profile"
	rm -rf "$(PGO)/profile" "$(PGO)"/*.profdata
	set -e; profile="$(PGO)/$$(cksum < "$(PGO)/merged" | cut -d ' ' -f 1).profdata"; \
	mv "$(PGO)/merged" "$$profile"; \
	RUSTFLAGS="$(PGO_FLAGS) -Cprofile-use=$$profile" $(PGO_BUILD)
	install $(PGO_BUILT) "$(PGO)/auth5g"
