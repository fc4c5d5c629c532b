# Generated operations in crates of their own. See docs/generator.md.

.PHONY: test-operations test-schemathesis

SCHEMATHESIS_VERSION := 4.32.5
SCHEMATHESIS := $(SHARED_TARGET)/schemathesis-$(SCHEMATHESIS_VERSION)

# Starting from our lock file gives an outside crate the versions that are already built.
test-operations: tools ## Generate a made-up API with every kind of part, and check it on the wire
	cp Cargo.lock tests/operations/
	CARGO_INCREMENTAL=0 cargo test --lib --manifest-path tests/operations/Cargo.toml \
	    --target-dir "$(SHARED_TARGET)"

test-schemathesis: export RELEASE = $(abspath $(OFFICIAL)/rel19)
test-schemathesis: tools $(SCHEMATHESIS) ## Point schemathesis at three servers made from Release 19
	cp Cargo.lock tests/schemathesis/
	CARGO_INCREMENTAL=0 cargo build --examples --manifest-path tests/schemathesis/Cargo.toml \
	    --target-dir "$(SHARED_TARGET)"
	PYTHONPATH="$(SCHEMATHESIS)" tests/schemathesis/run.sh \
	    "$(SHARED_TARGET)/debug/examples/schemathesis-servers" "$(RELEASE)" "$(SCHEMATHESIS)/bin/schemathesis"

$(SCHEMATHESIS):
	$(call install,python3:python3 pip3:python3-pip)
	rm -rf "$@.part"
	python3 -m pip install --quiet --disable-pip-version-check --target "$@.part" \
	    schemathesis==$(SCHEMATHESIS_VERSION)
	mv "$@.part" "$@"
