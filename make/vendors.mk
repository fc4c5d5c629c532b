# The library as a vendor meets it, and the command as a user installs it. See docs/vendors.md.

.PHONY: test-vendors test-new test-install

VENDOR_EXAMPLES := replace_operation policy tower_layer own_store own_vectors vendor_fields
# The features that are each linted alone, and the sources that `test-install` installs from.
ALONE ?= "" service ausf nssaaf nef aanf
INSTALL_FROM ?= git package
NEW_WORK := $(SHARED_TARGET)/test-new
INSTALL_WORK := $(SHARED_TARGET)/test-install
INSTALL := CARGO_INCREMENTAL=0 cargo install --debug --locked --target-dir "$(SHARED_TARGET)"

test-vendors: test-new ## Run the vendor examples, build each function alone, and check the rustdoc
	cargo build --locked --examples
	set -e; for example in $(VENDOR_EXAMPLES); do "$(SHARED_TARGET)/debug/examples/$$example"; done
# Starting from our lock file gives the outside crate the versions that are already built.
	cp Cargo.lock examples/aanf_only/
	CARGO_INCREMENTAL=0 cargo test --lib --manifest-path examples/aanf_only/Cargo.toml \
	    --target-dir "$(SHARED_TARGET)"
	set -e; for features in $(ALONE); do \
	    CARGO_INCREMENTAL=0 cargo clippy --locked --lib --no-default-features \
	        --features "$$features" -- -D warnings; \
	done
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --lib --no-deps

# Both crates use the same features of the same checkout, so auth5g is compiled once for the two.
# The new one is given no jar, which shows that it builds without the generator.
test-new: tools ## Test the BSF example, and a crate that `auth5g new` has just written
	cp Cargo.lock examples/bsf/
	OPENAPI_GENERATOR_JAR="$(abspath $(GENERATOR_JAR))" CARGO_INCREMENTAL=0 \
	    cargo test --manifest-path examples/bsf/Cargo.toml --target-dir "$(SHARED_TARGET)"
	rm -rf "$(NEW_WORK)"
	cargo build --locked --bins --examples
	"$(SHARED_TARGET)/debug/auth5g" new "$(NEW_WORK)/fresh-nf" --auth5g . --specs specs \
	    --api TS29526_Nnssaaf_NSSAA.yaml TS29503_Nudm_UEAU.yaml TS29503_Nudm_SDM.yaml
	rm -r "$(NEW_WORK)/fresh-nf/.tools"
	OPENAPI_GENERATOR_JAR= CARGO_INCREMENTAL=0 \
	    cargo test --manifest-path "$(NEW_WORK)/fresh-nf/Cargo.toml" --target-dir "$(SHARED_TARGET)"
	cargo tree --manifest-path "$(NEW_WORK)/fresh-nf/Cargo.toml" --edges normal,build \
	    --prefix none --format '{p} {f}' > "$(NEW_WORK)/tree"
	grep '^auth5g .*service' "$(NEW_WORK)/tree"
	! grep -E '^(redis|redb) |^auth5g .*[ ,](node|ausf|nssaaf|nef|aanf)(,| |$$)' "$(NEW_WORK)/tree"
	rm -rf "$(NEW_WORK)"

# The demo runs in an empty folder, and for the package with its sources gone.
test-install: ## Install from a git repository and from the package, and run the demo elsewhere
	rm -rf "$(INSTALL_WORK)"
	git init --quiet --bare "$(INSTALL_WORK)/auth5g.git"
	export GIT_DIR="$(INSTALL_WORK)/auth5g.git" GIT_WORK_TREE=.; git add --all && \
	    git -c user.name=test -c user.email=test@example.org commit --quiet --no-verify -m Snapshot
	cargo package --locked --quiet --allow-dirty --no-verify
	set -e; elsewhere=$$(mktemp -d); trap 'rm -rf "$$elsewhere"' EXIT; \
	$(if $(filter git,$(INSTALL_FROM)),$(INSTALL) --root "$$elsewhere/git" --git "file://$(INSTALL_WORK)/auth5g.git";) \
	mkdir "$(INSTALL_WORK)/package"; \
	tar -xzmf "$$(ls -t "$(SHARED_TARGET)"/package/auth5g-*.crate | head -n 1)" \
	    -C "$(INSTALL_WORK)/package" --strip-components 1; \
	$(INSTALL) --root "$$elsewhere/package" --path "$(INSTALL_WORK)/package"; \
	rm -rf "$(INSTALL_WORK)"; cd "$$elsewhere"; \
	for way in $(INSTALL_FROM); do $$way/bin/auth5g demo > $$way.log || { cat $$way.log; exit 1; }; \
	    tail -n 1 $$way.log; done
