# The test of the manual. See CONTRIBUTING.md.

.PHONY: test-docs

test: test-docs

test-docs: python ## Check the manual's links and commands, and run its examples; BINARY= skips the build
	$(call install,curl:curl openssl:openssl)
ifndef BINARY
	cargo build --locked --bins --examples
endif
	python3 make/docs_test.py "$(or $(BINARY),$(SHARED_TARGET)/debug/auth5g)"
