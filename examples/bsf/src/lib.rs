//! A small BSF, begun with `auth5g new`. `docs/vendors.md` walks through it.

use std::sync::Arc;

use auth5g::service::Service;

mod function;

/// Models, traits, routers and clients, a module for each OpenAPI file.
pub mod generated {
    include!("../generated/mod.rs");
}

pub use function::Function;

/// The function with its APIs, ready to start.
pub fn service() -> Service {
    Service::new()
        .function("BSF", |_| generated::nbsf_management::routes(Arc::new(Function::default())))
}
