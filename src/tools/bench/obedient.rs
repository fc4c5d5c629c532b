//! A client for `--obey`, which holds requests back as our functions do when a peer asks for it.

use std::sync::Arc;

use async_trait::async_trait;

use crate::sbi::{
    Abatement, ApiRoot, Class, Client, Context, Incoming, Outgoing, Problem, Transport,
};

pub(super) fn obedient(client: &Client, root: &ApiRoot) -> Client {
    let inner = client.transport();
    Client::over(Arc::new(Obedient { inner, root: root.clone(), abatement: Abatement::default() }))
}

struct Obedient {
    inner: Arc<dyn Transport>,
    root: ApiRoot,
    abatement: Abatement,
}

#[async_trait]
impl Transport for Obedient {
    async fn send(&self, request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let class =
            if request.operation.continues_run() { Class::Continuing } else { Class::Ordinary };
        if !self.abatement.allows(None, class) {
            return Err(Abatement::refusal(&self.root));
        }
        let reply = self.inner.send(request, context).await?;
        self.abatement.note_reply(None, reply.status, &reply.headers);
        Ok(reply)
    }
}
