//! Keeps the bindings in memory, and searches them one by one.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use auth5g::sbi::{Cause, Context, Created, Problem};
use http::StatusCode;
use uuid::Uuid;

use crate::generated::nbsf_management::{
    DELETE_IND_PCF_BINDING, GetPcfBindingsQuery, NbsfManagement, PcfBinding,
};

const MAX_BINDINGS: usize = 10_000;

/// The bindings, by their ids.
#[derive(Default)]
pub struct Function(Mutex<HashMap<String, PcfBinding>>);

impl Function {
    fn bindings(&self) -> MutexGuard<'_, HashMap<String, PcfBinding>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl NbsfManagement for Function {
    async fn create_pcf_binding(
        &self,
        body: PcfBinding,
        context: &Context,
    ) -> Result<Created<PcfBinding>, Problem> {
        let mut bindings = self.bindings();
        if bindings.len() >= MAX_BINDINGS {
            return Err(Problem::congestion("there is no room for another binding"));
        }
        let id = Uuid::new_v4().to_string();
        let location = context.link(&DELETE_IND_PCF_BINDING, &[&id]);
        bindings.insert(id, body.clone());
        Ok(Created { location, body })
    }

    async fn get_pcf_bindings(
        &self,
        query: GetPcfBindingsQuery,
        _: &Context,
    ) -> Result<Option<PcfBinding>, Problem> {
        if query.ipv4_addr.is_none() {
            return Err(Cause::MandatoryQueryParamMissing.at("query: ipv4Addr", "is missing"));
        }
        let bindings = self.bindings();
        let mut fitting = bindings.values().filter(|binding| {
            binding.ipv4_addr == query.ipv4_addr
                && query.dnn.as_ref().is_none_or(|dnn| *dnn == binding.dnn)
        });
        match (fitting.next(), fitting.next()) {
            (found, None) => Ok(found.cloned()),
            _ => Err(Problem::new(StatusCode::BAD_REQUEST, "several sessions have this address")
                .with_cause("MULTIPLE_BINDING_INFO_FOUND")),
        }
    }

    async fn delete_ind_pcf_binding(&self, binding_id: &str, _: &Context) -> Result<(), Problem> {
        match self.bindings().remove(binding_id) {
            Some(_) => Ok(()),
            None => Err(Problem::new(StatusCode::NOT_FOUND, "there is no such binding")),
        }
    }
}
