pub mod keys; mod identity;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod eap;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod radius;
pub mod store; mod text; mod config;
mod peers; mod outcome; mod ausf; mod aanf; mod nef; mod nssaaf; mod access;
