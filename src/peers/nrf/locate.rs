//! Finds a service of one particular instance, such as the AMF that serves a UE.

use super::Discovery;
use crate::generated::nnrf_nf_discovery::SearchNfInstancesQuery;
use crate::peers::selection::Instance;
use crate::sbi::{Api, ApiRoot, Context, Problem};

impl Discovery {
    /// Where an instance serves `api`, if the NRF lists that. Without its id, it is the instance
    /// that is at `origin`, or else the only one on that host.
    pub(crate) async fn locate(
        &self,
        api: &'static Api,
        instance_id: Option<&str>,
        origin: &ApiRoot,
        context: &Context,
    ) -> Result<Option<ApiRoot>, Problem> {
        let narrow = |query| SearchNfInstancesQuery {
            target_nf_instance_id: instance_id.map(str::to_owned),
            service_names: Some(vec![api.name.into()]),
            ..query
        };
        let profiles = self.profiles(api.producer, narrow, context).await?;
        let mut instances: Vec<_> =
            profiles.iter().flat_map(|profile| Instance::all_in(profile, api)).collect();
        if let Some(wanted) = instance_id {
            instances.retain(|instance| instance.id.eq_ignore_ascii_case(wanted));
        }
        let mut listed = Vec::new();
        for instance in &instances {
            listed.extend(instance.roots.iter().map(|root| (&instance.id, root)));
        }
        if let Some((_, root)) = listed.iter().find(|(_, root)| root.origin() == origin.origin()) {
            return Ok(Some((*root).clone()));
        }
        if instance_id.is_none() {
            listed.retain(|(_, root)| root.host_and_port().0 == origin.host_and_port().0);
        }
        let only = listed.first().filter(|(first, _)| listed.iter().all(|(id, _)| id == first));
        Ok(only.map(|(_, root)| (*root).clone()))
    }
}
