# Valkey, for the tests of the Redis back end. It is unpacked into .tools and not installed, as
# Debian 12 has it only among its backports, and conda-forge's build brings a `redis-server` too.

.PHONY: valkey

VALKEY := $(CURDIR)/.tools/valkey
export PATH := $(PATH):$(VALKEY)/path

# apt with a list of sources and a state of our own, which leaves the system's as they are.
VALKEY_APT := apt-get -qq -o Dir::Etc::SourceList=$(VALKEY)/sources.list -o Dir::Etc::SourceParts=- \
    -o Dir::State::Lists=$(VALKEY)/lists -o Dir::Cache=$(VALKEY)/cache

peers: valkey

valkey:
	$(call install,redis-server:redis-server)
	@command -v valkey-server >/dev/null && exit; \
	set -e; echo "Unpacking Valkey into $(VALKEY)"; \
	rm -rf $(VALKEY); mkdir -p $(VALKEY)/path $(VALKEY)/lists/partial $(VALKEY)/cache; cd $(VALKEY); \
	if command -v micromamba >/dev/null; then \
	    micromamba create -qy -p $(VALKEY)/usr -c conda-forge valkey-server; \
	elif grep -qs '^VERSION_CODENAME=bookworm' /etc/os-release; then \
	    echo 'deb http://deb.debian.org/debian bookworm-backports main' >sources.list; \
	    $(VALKEY_APT) update; $(VALKEY_APT) download valkey-server valkey-tools; \
	    for package in *.deb; do dpkg -x $$package .; done; \
	elif command -v apt-get >/dev/null && apt-get -qq download valkey-server valkey-tools; then \
	    for package in *.deb; do dpkg -x $$package .; done; \
	else \
	    echo "Please install valkey-server, or micromamba to fetch it with." >&2; exit 1; \
	fi; \
	usr/bin/valkey-server --version; ln -s ../usr/bin/valkey-server path/
