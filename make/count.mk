# What one authentication costs, in counts that no machine's load changes. See docs/performance.md.

.PHONY: count count-allocations

MAX_INSTRUCTIONS := 300000
MAX_ALLOCATIONS := 180

RUN_COUNT := python3 make/count.py

count: compiler python ## Count the instructions and allocations of an authentication, in a release build
	$(call install,valgrind:valgrind)
	cargo build --locked --release --bin auth5g
	$(RUN_COUNT) "$(SHARED_TARGET)/release/auth5g" --max-instructions $(MAX_INSTRUCTIONS) \
	    --max-allocations $(MAX_ALLOCATIONS)

# Allocations hardly depend on the optimiser, so CI counts them in the build that it has anyway.
count-allocations: compiler python ## Count only the allocations, in the build of the tests
	$(call install,valgrind:valgrind)
	cargo build --locked --bins --examples
	$(RUN_COUNT) "$(SHARED_TARGET)/debug/auth5g" --runs 300 --max-allocations $(MAX_ALLOCATIONS)
