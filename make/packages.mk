# What a fresh machine lacks. On Debian and Ubuntu it is installed; elsewhere it is named.

.PHONY: compiler peers

# FreeRADIUS and eapol_test are in sbin, which a plain user's PATH lacks.
export PATH := $(PATH):$(HOME)/.cargo/bin:/usr/sbin

SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# Takes `program:package` pairs, and installs the packages whose program is missing.
define install
@missing=; \
for pair in $(1); do \
    command -v "$${pair%%:*}" >/dev/null || missing="$$missing $${pair#*:}"; \
done; \
[ -z "$$missing" ] && exit; \
command -v apt-get >/dev/null || { echo "Please install these, by their Debian names:$$missing" >&2; exit 1; }; \
echo "Installing$$missing"; \
$(SUDO) apt-get update -qq && \
$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $$missing >/dev/null
endef

compiler:
	@command -v cargo >/dev/null || { echo "Please install Rust, from https://rustup.rs" >&2; exit 1; }
	$(call install,cc:build-essential)

peers: compiler
	$(call install,curl:curl git:git openssl:openssl java:default-jre-headless pip3:python3-pip \
	    eapol_test:eapoltest freeradius:freeradius radclient:freeradius-utils redis-server:redis-server)
