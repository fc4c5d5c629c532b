//! Starts a node, and shows flows on it one after another.

use clap::ValueEnum;

use super::error::DemoError;
use super::flow::Flow;
use super::stage::Stage;
use super::{akma, authorisation, primary, private, prose, protection, restoration, roaming};
use crate::Node;
use crate::lab::Trace;
use crate::tools::{ladder, say};

const CONFIG: &str =
    "server.listen = '127.0.0.1:0'\nstore.url = 'memory:'\nausf.restoration.enabled = true";

/// Shows one flow, or all of them. It stops at the first that fails.
pub(crate) async fn run(only: Option<Flow>) -> Result<(), DemoError> {
    let trace = Trace::default();
    let mut builder = Node::builder(format!("{CONFIG}\n{}", roaming::setting()).parse()?);
    builder.lab_mode.trace = Some(trace.clone());
    let node = builder.start().await?;
    let lab = node.lab().ok_or(DemoError::Unexpected("the lab did not start"))?;
    let stage = Stage { node: &node, lab, trace };
    match only {
        Some(flow) => show(&stage, flow).await?,
        None => show_all(&stage).await?,
    }
    node.shutdown().await;
    Ok(())
}

async fn show_all(stage: &Stage<'_>) -> Result<(), DemoError> {
    let flows = Flow::value_variants();
    for flow in flows {
        show(stage, *flow).await?;
    }
    let values: Vec<_> = flows.iter().filter_map(Flow::to_possible_value).collect();
    let names: Vec<_> = values.iter().map(|value| value.get_name()).collect();
    say!("All flows succeeded. `auth5g demo FLOW` runs one of: {}", names.join(", "));
    Ok(())
}

/// Prints a heading, the ladder and the conclusion. A flow that fails still gets its ladder.
async fn show(stage: &Stage<'_>, flow: Flow) -> Result<(), DemoError> {
    if let Some(value) = flow.to_possible_value() {
        say!("{}: {}\n", value.get_name(), value.get_help().cloned().unwrap_or_default());
    }
    let conclusion = play(stage, flow).await;
    say!("{}", ladder::draw(&stage.trace.take()));
    say!("{}\n", conclusion?);
    Ok(())
}

async fn play(stage: &Stage<'_>, flow: Flow) -> Result<String, DemoError> {
    match flow {
        Flow::FiveGAka => primary::five_g_aka(stage).await,
        Flow::Resync => primary::resynchronisation(stage).await,
        Flow::Deregister => primary::deregistration(stage).await,
        Flow::EapAka => primary::eap_aka(stage).await,
        Flow::EapTls => primary::eap_tls(stage).await,
        Flow::Anonymous => private::anonymous(stage).await,
        Flow::Holder => private::credentials_holder(stage).await,
        Flow::EapTtls => private::tunnel(stage).await,
        Flow::Onboarding => private::onboarding(stage).await,
        Flow::Aun3 => private::device_with_msk(stage).await,
        Flow::N5gc => primary::device_without_keys(stage).await,
        Flow::Nswo => primary::wlan_offload(stage).await,
        Flow::Rg => primary::gateway(stage).await,
        Flow::Prose => prose::remote_ue(stage).await,
        Flow::Restoration => restoration::lost_result(stage).await,
        Flow::Sor => protection::steering(stage).await,
        Flow::Upu => protection::parameters_update(stage).await,
        Flow::Akma => akma::application_key(stage).await,
        Flow::AkmaRoaming => roaming::disablement(stage).await,
        Flow::Nssaa => authorisation::slice(stage).await,
        Flow::Diameter => authorisation::slice_by_diameter(stage).await,
        Flow::Uas => authorisation::drone(stage).await,
    }
}
