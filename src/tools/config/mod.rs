//! `auth5g config`: checks a configuration, tries what it names, and shows it.

mod check;
mod connect;
mod show;

pub(crate) use self::check::check;
pub(crate) use self::connect::connect;
pub(crate) use self::show::show;
