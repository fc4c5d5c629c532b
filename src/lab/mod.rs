//! The neighbours of the four functions, simulated: a UE, an AMF, a UDM, an NRF, AAA servers and a
//! USS.
//!
//! Each does its real half of a procedure. The UE checks AUTN and derives its own keys, and the AMF
//! compares them with the network's, so a success here means that both ends hold the same key.
//!
//! The neighbours that a function calls are servers, which a [`Lab`] runs: the [`Udm`], the NRF,
//! two [`Aaa`] servers and the [`Uss`]. Those that call a function are plain values: an [`Amf`]
//! takes a [`Ue`] through a procedure. All keep to the standards, unless a [`Core`] is named for
//! them to imitate.
//!
//! A node whose configuration names no peer starts a lab of its own:
//!
//! ```
//! use auth5g::{Config, Node};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let config: Config = "server.listen = '127.0.0.1:0'\nstore.url = 'memory:'".parse()?;
//! let node = Node::start(config).await?;
//! let lab = node.lab().ok_or("this is not lab mode")?;
//!
//! let mut ue = lab.ue("imsi-001010000000001")?;
//! let authenticated = lab.amf(node.api_root()).authenticate(&mut ue).await?;
//! assert!(authenticated.k_seaf.is_some());
//!
//! node.shutdown().await;
//! # Ok(())
//! # }
//! ```
//!
//! The lab is for tests and demonstrations. Its keys are public, and its NRF gives anyone a token.

mod aaa;
mod algorithm;
mod amf;
mod diameter;
mod directory;
mod error;
mod events;
mod failure;
mod holder;
mod imitation;
mod import;
mod inbox;
mod lock;
mod method;
mod names;
mod neighbours;
mod nrf;
mod options;
mod panf;
mod pki;
mod subscriber;
mod suci_settings;
mod supplicant;
mod trace;
mod udm;
mod ue;
mod uss;

pub use self::aaa::{Aaa, Demand};
pub(crate) use self::algorithm::Algorithm;
pub use self::amf::{Amf, Authenticated, RemoteUe};
pub(crate) use self::diameter::DiameterAaa;
pub use self::error::Error;
pub use self::failure::Failure;
pub(crate) use self::import::read_home_keys;
pub(crate) use self::inbox::Inbox;
pub use self::inbox::Notification;
pub use self::method::Method;
pub use self::names::{AF_FQDN, AMF_INSTANCE_ID, USS_ADDRESS};
pub(crate) use self::names::{NRF_INSTANCE_ID, UAV_ID_PREFIX, UDM_INSTANCE_ID};
pub use self::neighbours::Lab;
pub(crate) use self::options::Demands;
pub use self::options::Options;
pub(crate) use self::pki::{Pki, TokenAlgorithm};
pub use self::subscriber::Subscriber;
pub(crate) use self::suci_settings::PublicKey;
pub(crate) use self::supplicant::Supplicant;
pub(crate) use self::trace::{Content, Http, Message, Trace, in_order};
pub use self::udm::Udm;
pub use self::ue::{Challenged, Ue};
pub use self::uss::Uss;
pub use crate::config::{Core, UnknownCore};
