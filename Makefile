.DEFAULT_GOAL := help
.PHONY: help run test lint test-rust bench soak simulate

# Cargo's own folder. Builds that share it compile the dependencies once.
SHARED_TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))

# Says that $(1) did not run because the folder $(2) is missing. With NO_SKIPS=1 that is a failure.
skip = @echo "Skipped: $(1), as $(2) is missing."$(if $(NO_SKIPS),; echo "NO_SKIPS forbids that." >&2; exit 1)

help: ## List the targets
	@grep -h '^[a-z-]*:.*##' $(MAKEFILE_LIST) | sed 's/:.*## /\t/' | expand -t 16

# The unoptimised build is ready in half the time, and is the one that the tests use.
run: compiler ## Serve all four functions in lab mode, on 127.0.0.1:7777
	cargo run --locked -- serve $(ARGS)

test: lint test-rust test-operations ## Install what the tests need, and run them all

lint: compiler lint-python ## rustfmt, clippy and the type checker
	cargo fmt --check
	cargo check --locked
	cargo clippy --locked --all-targets -- -D warnings

# The second command runs every ignored test that is not named here, so that none is forgotten.
# `test-upgrade` runs editions::, future:: and release::, `soak` and `measure` run their namesakes,
# `test-deploy` runs deploy::, and write_fixture is a tool.
test-rust: peers tools ## The tests and doc tests, with the programs of others that they run against
	cargo test --locked --no-fail-fast
	cargo test --locked --no-fail-fast --tests -- --ignored \
	    --skip editions:: --skip future:: --skip release:: \
	    --skip soak:: --skip measure:: --skip deploy:: --skip write_fixture \
	    $(if $(wildcard ../shared/3gpp),,--skip official::) \
	    $(if $(wildcard ../shared/captures),,--skip shared::)
ifeq ($(wildcard ../shared/3gpp),)
	$(call skip,the tests on the official OpenAPI files,../shared/3gpp)
endif
ifeq ($(wildcard ../shared/captures),)
	$(call skip,the tests on captured traffic,../shared/captures)
endif

bench: compiler ## Measure the build of `cargo install` against the floor; REDIS=URL adds that store
	cargo run --locked --release -- bench --suite $(if $(REDIS),--redis $(REDIS)) $(ARGS)

soak: peers ## Ten minutes of mixed flows under random faults, on disk and Redis; SEED=N picks others
	cargo test --locked --test state -- soak::long --ignored --nocapture --test-threads 2

simulate: compiler ## Search a million histories for a broken rule of the state; COUNT= and SEED= choose
	COUNT=$(or $(COUNT),1000000) SEED=$(or $(SEED),0) \
	    cargo test --locked --release --lib simulation::tests::no_history -- --nocapture

include make/*.mk
