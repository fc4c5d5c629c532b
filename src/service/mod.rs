//! Runs any generated API as a network function.
//!
//! A [`Service`] puts the runtime of auth5g's own functions around the routers that it is given:
//! schema checks, problem details, TLS, OAuth2, overload control, registration at the NRF, metrics,
//! health checks and an orderly shutdown. `auth5g new` writes a crate that uses it.
//!
//! ```
//! use std::sync::Arc;
//!
//! use auth5g::generated::nudm_ueau::{self, Ueau};
//! use auth5g::service::Service;
//!
//! struct Udm;
//!
//! // Every operation answers 501 until its method is written here.
//! impl Ueau for Udm {}
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let service = Service::new().function("UDM", |_peers| nudm_ueau::routes(Arc::new(Udm)));
//! let running = service.start("server.listen = '127.0.0.1:0'".parse()?).await?;
//! assert!(running.api_root().as_str().starts_with("http://127.0.0.1:"));
//! running.shutdown().await;
//! # Ok(())
//! # }
//! ```

mod builder;
mod peers;
mod program;
mod running;

pub use self::builder::Service;
pub use self::peers::Peers;
pub use self::program::main;
pub use self::running::Running;
pub use crate::config::ServiceConfig;
