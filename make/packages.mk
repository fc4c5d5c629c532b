# What a fresh machine lacks. On Debian and Ubuntu it is installed; elsewhere it is named.

.PHONY: compiler python peers

# FreeRADIUS and eapol_test are in sbin, which a plain user's PATH lacks.
export PATH := $(PATH):$(HOME)/.cargo/bin:/usr/sbin

SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# Takes `program:package` pairs, and installs the packages whose program is missing. A program with
# two names is written `one/other`.
define install
@programs=; packages=; \
for pair in $(1); do \
    names=$${pair%%:*}; \
    command -v "$${names%/*}" >/dev/null || command -v "$${names#*/}" >/dev/null || { \
        programs="$$programs $$names"; packages="$$packages $${pair#*:}"; }; \
done; \
[ -z "$$packages" ] && exit; \
command -v apt-get >/dev/null || { \
    echo "Please install these programs:$$programs" >&2; \
    echo "Debian has them in these packages:$$packages" >&2; exit 1; }; \
echo "Installing$$packages"; \
$(SUDO) apt-get update -qq && \
$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $$packages >/dev/null
endef

compiler:
	@command -v cargo >/dev/null || { echo "Please install Rust, from https://rustup.rs" >&2; exit 1; }
	$(call install,cc:build-essential)

python:
	$(call install,python3:python3)

peers: compiler
	$(call install,curl:curl git:git openssl:openssl java:default-jre-headless pip3:python3-pip \
	    eapol_test:eapoltest radiusd/freeradius:freeradius radclient:freeradius-utils \
	    freeDiameterd:freediameterd diameterc:erlang-diameter tshark:tshark \
	    redis-server:redis-server)
