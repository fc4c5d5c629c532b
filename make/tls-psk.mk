# The TLS-PSK server, which is behind a cargo feature because it needs OpenSSL. See docs/akma.md.

.PHONY: test-tls-psk

# No function is built. The last feature changes nothing but lets the dependencies that the other
# tests have built be used again.
TLS_PSK := --locked --no-default-features --features tls-psk,serde_json/preserve_order

test: test-tls-psk

test-tls-psk: compiler ## Lint the TLS-PSK server, and test it against `openssl s_client`
	$(call install,openssl:openssl pkg-config:pkg-config)
	$(if $(shell pkg-config --exists openssl 2>/dev/null || echo no),$(call install,libssl-dev:libssl-dev))
	CARGO_INCREMENTAL=0 cargo clippy $(TLS_PSK) --lib --test tls_psk -- -D warnings
	CARGO_INCREMENTAL=0 cargo test $(TLS_PSK) --test tls_psk
	CARGO_INCREMENTAL=0 cargo test $(TLS_PSK) --doc af::tls
