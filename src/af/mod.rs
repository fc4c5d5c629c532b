//! The application function's side of AKMA (TS 33.535 6.2, 6.3 and Annex B).
//!
//! A UE presents its A-KID to the application function (AF). [`Keys`] fetches the matching K_AF
//! from the core, and caches it until it expires. The UE proves that it has the same key with HTTP
//! [`Digest`], or by using it as a TLS pre-shared key ([`psk`]). Nothing here listens on a socket,
//! so it fits any HTTP or TLS library; `examples/akma_af.rs` is a whole server. The cargo feature
//! `tls-psk` adds `tls`, which does that handshake with OpenSSL.
//!
//! ```
//! use std::sync::Arc;
//!
//! use auth5g::af::{Digest, DigestError, Keys};
//! use auth5g::generated::nnef_akma;
//! use auth5g::sbi::Client;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let nef = nnef_akma::Client(Client::new("http://nef.example.org".parse()?, "AF"));
//! let digest = Digest::new(Keys::from_nef(Arc::new(nef), "app.example.org"));
//!
//! // A request without credentials is refused before the core is asked. Answer it with 401 and
//! // these `WWW-Authenticate` headers.
//! let cipher_suite = 0x1301; // The TLS library says which one the connection has.
//! let refusal = digest.verify_in_tls(cipher_suite, "", "GET", "/", b"").await;
//! assert!(matches!(refusal, Err(DigestError::Unauthorized(_))));
//! for challenge in digest.challenges() {
//!     assert!(challenge.contains("3GPP-bootstrapping-akma@app.example.org"));
//! }
//! # Ok(())
//! # }
//! ```

mod credentials;
mod digest;
mod keys;
mod nonces;
pub mod psk;
#[cfg(feature = "tls-psk")]
pub mod tls;

pub(crate) use self::credentials::Credentials;
pub use self::digest::{Digest, DigestError};
pub use self::keys::{ApplicationKey, Keys};
