# The checks that need tools or builds of their own. See CONTRIBUTING.md.

.PHONY: guards semver semver-tool released-api deny advisories msrv fuzz-build

# The release whose API must keep working, and the features that it has.
RELEASED := d6b1dffad97f955a183a9aa449f2b39e155f7aec
RELEASED_FEATURES := cli,lab,node,ausf,nssaaf,nef,aanf

# This must be a version that reads the rustdoc JSON of the Rust in use.
SEMVER_VERSION := 0.51.0
SEMVER_CHECKS := .tools/cargo-semver-checks-$(SEMVER_VERSION)/bin/cargo-semver-checks
SEMVER_WORK := $(SHARED_TARGET)/semver
RELEASED_TREE := $(SEMVER_WORK)/$(RELEASED)

DENY_VERSION := 0.19.0
DENY := .tools/cargo-deny-$(DENY_VERSION)/bin/cargo-deny

# These tools run for seconds, so optimising them would cost more than it saves.
INSTALL_TOOL := CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0 cargo install --debug --locked

# `test-upgrade` comes last, as whatever followed it would have to build the crate once more.
guards: count-allocations measure-dozen test-deploy test-vendors test-install deny msrv fuzz-build semver test-upgrade ## The slower checks, from the allocations to the released API

deny: $(DENY) ## Check the dependencies' licences, duplicates and sources
	$(DENY) --locked check licenses bans sources

advisories: $(DENY) ## Check the dependencies for known vulnerabilities; needs the internet
	$(DENY) --locked check advisories

# `make lint` covers our own calls into the standard library, with clippy's incompatible_msrv.
msrv: compiler python ## Check that no dependency needs a newer Rust than Cargo.toml states
	cargo metadata --locked --all-features --format-version 1 | python3 make/msrv.py

# Starting from our lock file gives the fuzz targets the versions that we ship.
fuzz-build: compiler ## Type-check the fuzz targets
	$(call install,c++:build-essential)
	cp Cargo.lock .fuzz/
	CARGO_INCREMENTAL=0 cargo check --manifest-path .fuzz/Cargo.toml --target-dir "$(SHARED_TARGET)"

# Describes the API of the package in the folder $(1), with the features $(2), in the file $(3).
# Left to itself, cargo-semver-checks would build every dependency twice more, and ignore the lock
# file. Cargo runs rustdoc again only if the HTML is missing, so that is removed first.
define describe_api
rm -rf "$(SHARED_TARGET)/doc/auth5g"
RUSTDOC="$(CURDIR)/make/rustdoc-json" cargo rustdoc --locked --lib --manifest-path "$(1)/Cargo.toml" \
    --target-dir "$(SHARED_TARGET)" --no-default-features --features "$(2)"
mv "$(SHARED_TARGET)/doc/auth5g.json" "$(3)"
endef

# The bare scaffold is compared too, as moving an item behind a feature takes it from its users.
# All three comparisons run, so that one failure does not hide another.
semver: $(SEMVER_CHECKS) released-api python ## Check that no program written for the release would break
	$(call describe_api,$(CURDIR),$(RELEASED_FEATURES),$(SEMVER_WORK)/current-full.json)
	$(call describe_api,$(CURDIR),,$(SEMVER_WORK)/current-bare.json)
	status=0; \
	for build in full bare; do \
	    $(SEMVER_CHECKS) semver-checks --release-type minor \
	        --baseline-rustdoc "$(SEMVER_WORK)/released-$$build.json" \
	        --current-rustdoc "$(SEMVER_WORK)/current-$$build.json" || status=1; \
	done; \
	python3 make/generated_types.py "$(SEMVER_WORK)/released-full.json" \
	    "$(SEMVER_WORK)/current-full.json" || status=1; \
	exit $$status

# The release is always built from its own specs, whichever ones the current code is built from.
released-api: override export AUTH5G_SPECS :=
released-api: $(RELEASED_TREE) compiler
	$(call describe_api,$(RELEASED_TREE),$(RELEASED_FEATURES),$(SEMVER_WORK)/released-full.json)
	$(call describe_api,$(RELEASED_TREE),,$(SEMVER_WORK)/released-bare.json)

# The copy gets the version 0.0.0. Cargo would otherwise take it and this checkout for one package
# in the target folder that they share, and give one of them the other's generated code.
$(RELEASED_TREE):
	@git cat-file -e $(RELEASED) 2>/dev/null || \
	    [ "$$(git rev-parse --is-shallow-repository)" != true ] || git fetch --unshallow || true
	@git cat-file -e $(RELEASED) 2>/dev/null || { \
	    echo "The API cannot be checked: this checkout lacks the released commit $(RELEASED)." \
	        "Use a clone with the full history." >&2; exit 1; }
	rm -rf "$@.part" && mkdir -p "$@.part"
	git archive --output "$@.part/tree.tar" $(RELEASED)
	tar -xf "$@.part/tree.tar" -C "$@.part" && rm "$@.part/tree.tar"
	sed -i.old '/^name = "auth5g"$$/{n;s/^version = .*/version = "0.0.0"/;}' \
	    "$@.part/Cargo.toml" "$@.part/Cargo.lock"
	mv "$@.part" "$@"

semver-tool: $(SEMVER_CHECKS)

$(SEMVER_CHECKS): | compiler
	$(INSTALL_TOOL) --root "$(abspath $(@D)/..)" cargo-semver-checks@$(SEMVER_VERSION)

# conda-forge has a build, which saves several minutes.
$(DENY): | compiler
	{ command -v micromamba >/dev/null && micromamba create --yes --quiet --override-channels \
	    --channel conda-forge --prefix "$(abspath $(@D)/..)" cargo-deny=$(DENY_VERSION); } || \
	    $(INSTALL_TOOL) --root "$(abspath $(@D)/..)" cargo-deny@$(DENY_VERSION)
