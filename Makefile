.DEFAULT_GOAL := help
.PHONY: help run test lint test-rust bench soak

# Cargo's own folder. Builds that share it compile the dependencies once.
SHARED_TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))

help: ## List the targets
	@grep -h '^[a-z-]*:.*##' $(MAKEFILE_LIST) | sed 's/:.*## /\t/' | expand -t 16

# The unoptimised build is ready in half the time, and is the one that the tests use.
run: compiler ## Serve all four functions in lab mode, on 127.0.0.1:7777
	cargo run --locked -- serve $(ARGS)

test: lint test-rust test-vendors test-upgrade test-install ## Install what the tests need, and run every check

lint: compiler ## rustfmt, clippy and the type checker
	cargo fmt --check
	cargo check --locked
	cargo clippy --locked --all-targets -- -D warnings

test-rust: peers tools ## The tests, with the programs of others that they run against
	cargo test --locked --no-fail-fast
ifeq ($(wildcard ../shared/captures),)
	@echo "Skipped: the replay of free5GC's replies, as ../shared/captures is missing."
else
	cargo test --locked --test core -- --ignored shared::
endif

bench: compiler ## Measure a `dist` build against the floor; REDIS=URL adds that store
	cargo run --locked --profile dist -- bench --suite $(if $(REDIS),--redis $(REDIS)) $(ARGS)

soak: compiler ## Ten minutes of mixed flows and failing peers, watching the server's memory
	cargo test --locked --test load -- --ignored --nocapture

include make/*.mk
