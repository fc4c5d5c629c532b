//! Which UE has been admitted to which slice, and through which AMFs.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::records::{Amf, Run};
use crate::ids::{Gpsi, Slice};
use crate::state::{Contexts, State, Stored, name_of};
use crate::store::{Error, Table, Tag};

/// A UE has one AMF for 3GPP access and one for other access.
const MAX_AMFS: usize = 2;

#[derive(Serialize, Deserialize)]
struct SliceContext {
    /// The latest comes first.
    amfs: Vec<Amf>,
}

impl Stored for SliceContext {
    const TABLE: Table = Table::SLICE_CONTEXTS;
}

/// One version of a UE's admission to a slice.
pub(super) struct Admission {
    name: String,
    tag: Tag,
    pub(super) amfs: Vec<Amf>,
}

pub(super) struct Admissions(Contexts<SliceContext>);

impl Admissions {
    pub(super) fn new(state: &State, lifetime: Duration) -> Self {
        Self(state.contexts(Some(lifetime)))
    }

    /// Notes the AMF of a run that has succeeded, beside the UE's other one.
    pub(super) async fn add(&self, run: &Run) -> Result<(), Error> {
        let name = name(&run.gpsi, run.slice);
        let updated = self.0.update(&name, |earlier| {
            let mut amfs = earlier.map(|context| context.amfs).unwrap_or_default();
            amfs.retain(|amf| amf.key() != run.amf.key());
            amfs.insert(0, run.amf.clone());
            amfs.truncate(MAX_AMFS);
            SliceContext { amfs }
        });
        updated.await
    }

    pub(super) async fn find(&self, gpsi: &Gpsi, slice: Slice) -> Result<Option<Admission>, Error> {
        let name = name(gpsi, slice);
        let found = self.0.get(&name).await?;
        Ok(found.map(|(tag, SliceContext { amfs })| Admission { name, tag, amfs }))
    }

    /// Ends an admission, unless the UE has been admitted again since it was read.
    pub(super) async fn remove(&self, admission: &Admission) -> Result<(), Error> {
        self.0.remove(&admission.name, Some(admission.tag)).await?;
        Ok(())
    }
}

fn name(gpsi: &Gpsi, slice: Slice) -> String {
    name_of(&format!("{slice} {}", gpsi.as_str()))
}
