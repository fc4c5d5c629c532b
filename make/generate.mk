# The generator, and the proof that 3GPP's own files build. See docs/upgrading.md.

.PHONY: generate test-upgrade

OFFICIAL := ../shared/3gpp

# The releases after 15 that `test-upgrade` builds from. Each takes about two minutes.
RELEASES ?= rel16 rel17 rel18 rel19

generate: tools ## Refresh generated/ from specs/, or from SPECS=dir
	AUTH5G_SPECS="$(SPECS)" AUTH5G_GENERATE_INTO=generated cargo check --lib

test-upgrade: tools ## Build from made-up editions and the official 15 to 19, and test those
	cargo test --locked --test specs -- --ignored future:: editions::
ifeq ($(wildcard $(OFFICIAL)),)
	$(call skip,the builds from the official releases,$(OFFICIAL))
else
	AUTH5G_SPECS=$(OFFICIAL)/rel15 cargo test --locked --test specs -- --ignored release::
	set -e; for release in $(RELEASES); do \
	    AUTH5G_SPECS=$(OFFICIAL)/$$release cargo test --locked --test specs -- --ignored \
	        release:: --skip release_15; \
	done
endif
