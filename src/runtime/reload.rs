//! Takes new settings into a running process: all of them, or none.

use std::sync::{Arc, PoisonError, RwLock};

use async_trait::async_trait;

use super::error::StartError;
use crate::config::Settings;
use crate::sbi::{Context, Layer, Operation, Problem};

/// Puts in force what has been prepared. It cannot fail.
pub(crate) type Commit = Box<dyn FnOnce()>;

type Prepare = dyn Fn(&Settings) -> Result<Commit, StartError> + Send + Sync;

/// The parts of a process that can take new settings.
#[derive(Default)]
pub(crate) struct Reloads(Vec<Box<Prepare>>);

impl Reloads {
    /// `prepare` reads and checks all that its part needs, and changes nothing.
    pub(crate) fn add(
        &mut self,
        prepare: impl Fn(&Settings) -> Result<Commit, StartError> + Send + Sync + 'static,
    ) {
        self.0.push(Box::new(prepare));
    }

    pub(crate) fn append(&mut self, other: &mut Self) {
        self.0.append(&mut other.0);
    }

    pub(crate) fn apply(&self, settings: &Settings) -> Result<(), StartError> {
        let prepared: Result<Vec<_>, _> = self.0.iter().map(|prepare| prepare(settings)).collect();
        for commit in prepared? {
            commit();
        }
        settings.log.naming().use_in_logs();
        Ok(())
    }
}

/// The refusal of a change that a reload cannot make.
pub(crate) fn needs_restart(change: &str) -> StartError {
    StartError::Settings(format!("{change} needs a restart"))
}

/// A value that a reload replaces. Whoever has the old one finishes with that.
pub(crate) struct Replaceable<T>(RwLock<Arc<T>>);

impl<T: 'static> Replaceable<T> {
    pub(crate) fn new(value: T) -> Arc<Self> {
        Arc::new(Self(RwLock::new(Arc::new(value))))
    }

    pub(crate) fn current(&self) -> Arc<T> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn replacement(self: &Arc<Self>, value: T) -> Commit {
        let place = self.clone();
        Box::new(move || *place.0.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(value))
    }
}

#[async_trait]
impl Layer for Replaceable<crate::access::Guard> {
    async fn before(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        self.current().check(operation, context).await
    }
}

#[async_trait]
impl Layer for Replaceable<crate::access::OutsideGuard> {
    async fn before(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        self.current().check(operation, context)
    }
}
