//! A TLS server whose pre-shared keys are those of AKMA (TS 33.535 B.1.3).
//!
//! It needs the cargo feature `tls-psk`, and with it OpenSSL, as rustls takes no external
//! pre-shared keys. An [`Acceptor`] turns a connection into a [`Session`], which is read and written
//! like any other stream until its K_AF expires.
//!
//! ```no_run
//! use std::sync::Arc;
//!
//! use auth5g::af::{Keys, tls::Acceptor};
//! use auth5g::generated::nnef_akma;
//! use auth5g::sbi::Client;
//! use tokio::io::AsyncWriteExt;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let nef = nnef_akma::Client(Client::new("https://nef.example.org".parse()?, "AF"));
//! let acceptor = Acceptor::new(Arc::new(Keys::from_nef(Arc::new(nef), "app.example.org")))?;
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:8443").await?;
//!
//! let mut session = acceptor.accept(listener.accept().await?.0).await?;
//! session.write_all(b"Welcome\n").await?;
//! # Ok(())
//! # }
//! ```

mod acceptor;
mod session;

pub use self::acceptor::{AcceptError, Acceptor};
pub use self::session::Session;
