# The Debian package, and the checks of what is in deploy/. See docs/installing.md.

.PHONY: deb package test-deploy

DEB_WORK := $(SHARED_TARGET)/deb
DEB_TREE := $(DEB_WORK)/auth5g
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAINTAINER ?= The auth5g contributors <auth5g@example.org>

HELM := $(CURDIR)/.tools/helm/bin/helm
PROMTOOL := $(CURDIR)/.tools/prometheus/usr/bin/promtool

deb: compiler ## Build a Debian package in target/deb; MAINTAINER= names you in it
	cargo build --locked --release --bin auth5g
	$(MAKE) package BINARY="$(SHARED_TARGET)/release/auth5g"

# Packs the program $(BINARY).
package:
	$(call install,dh:debhelper dpkg-buildpackage:dpkg-dev)
	rm -rf "$(DEB_WORK)" && mkdir -p "$(DEB_TREE)/completions" "$(DEB_TREE)/monitoring"
	cp -r "$(BINARY)" README.md docs deploy/auth5g.toml deploy/debian "$(DEB_TREE)"
	cp deploy/monitoring/alerts.yaml deploy/monitoring/dashboard.json "$(DEB_TREE)/monitoring"
	set -e; cd "$(DEB_TREE)"; \
	./auth5g man man; \
	./auth5g completions bash > completions/auth5g; \
	./auth5g completions zsh > completions/_auth5g; \
	./auth5g completions fish > completions/auth5g.fish; \
	sed -i 's|@MAINTAINER@|$(MAINTAINER)|' debian/control; \
	printf 'auth5g (%s) unstable; urgency=medium\n\n  * Version %s.\n\n -- %s  %s\n' \
	    $(VERSION) $(VERSION) '$(MAINTAINER)' "$$(date -R)" > debian/changelog; \
	dpkg-buildpackage --build=binary --no-sign --no-check-builddeps

# The unit is verified in a copy of the package's files, so nothing is installed.
test-deploy: peers $(HELM) $(PROMTOOL) ## Check the package, the Helm chart, the metrics and the alert rules
	$(call install,lintian:lintian systemd-analyze:systemd man:man-db)
	HELM="$(HELM)" PROMTOOL="$(PROMTOOL)" cargo test --locked --test core -- --ignored deploy::
	$(MAKE) package BINARY="$(SHARED_TARGET)/debug/auth5g"
	lintian --allow-root --fail-on error "$(DEB_WORK)"/auth5g_*.deb
	set -e; cd "$(DEB_WORK)"; dpkg-deb --extract auth5g_*.deb root; \
	sed "s|/usr/bin/auth5g|$$PWD/root&|" $$(find root -name auth5g.service) > auth5g.service; \
	systemd-analyze verify --man=no --recursive-errors=no ./auth5g.service

$(HELM):
	mkdir -p "$(@D)"
	if command -v helm >/dev/null; then ln -s "$$(command -v helm)" "$@"; \
	elif command -v micromamba >/dev/null; then rm -r "$(abspath $(@D)/..)"; \
	    micromamba create --yes --quiet --override-channels --channel conda-forge \
	        --prefix "$(abspath $(@D)/..)" kubernetes-helm; \
	else echo "Please install helm, or micromamba to fetch it." >&2; exit 1; fi

# Debian's package is only unpacked, as installing it would start a server.
$(PROMTOOL):
	mkdir -p "$(@D)"
	if command -v promtool >/dev/null; then ln -s "$$(command -v promtool)" "$@"; \
	else cd .tools/prometheus && { apt-get download -qq prometheus || \
	    { $(SUDO) apt-get update -qq && apt-get download -qq prometheus; }; } && \
	    dpkg-deb --extract prometheus_*.deb . && rm prometheus_*.deb; fi
