//! Follows a UAV from one AMF to the next (TS 29.518 6.2.6.2.5).
//!
//! An AMF that takes a UE over takes its subscriptions too, and reports the URI that each has now.
//! Notifications about the UAV then go to the old path under the new AMF's authority, as they
//! would within an AMF set (TS 29.500 6.5.3.2).

use std::sync::Arc;

use async_trait::async_trait;

use super::authorisations::Authorisations;
use super::records::Authorisation;
use crate::generated::namf_event_exposure::{
    AmfEventNotification, AmfEventReport, AmfEventType, AmfEventsCallbacks,
};
use crate::sbi::{Cause, Context, Problem, authority_of, check_callback, split_uri};
use crate::state::{Clock, Generation};

pub(super) struct Mobility(pub(super) Arc<Authorisations>);

#[async_trait]
impl AmfEventsCallbacks for Mobility {
    async fn notify_amf_events(
        &self,
        notice: AmfEventNotification,
        _: &Context,
    ) -> Result<(), Problem> {
        let clock = self.0.clock();
        let arrival = clock.next();
        let Some(correlation_id) =
            notice.subs_change_notify_correlation_id.or(notice.notify_correlation_id)
        else {
            return Err(Cause::MandatoryIeMissing.at("/notifyCorrelationId", "is required"));
        };
        let reports = notice.report_list.unwrap_or_default();
        for (index, report) in reports.iter().enumerate() {
            let pointer = format!("/reportList/{index}/subscriptionId");
            check_callback(&pointer, report.subscription_id.as_deref())?;
        }

        let name = self.0.id(&correlation_id).ok_or_else(unknown)?.name();
        let follow = |it: &mut Authorisation| {
            let is_ours = it.subscription.as_ref().is_some_and(|it| it.has_id(&correlation_id));
            if !is_ours || !it.has_subscription_at_its_amf() {
                return None;
            }
            for report in &reports {
                apply(report, it, arrival, clock);
            }
            Some(())
        };
        self.0.amend(&name, follow).await?.ok_or_else(unknown)
    }
}

/// Reachability itself changes nothing, as the AMF pages a UAV that it is notified about.
fn apply(
    report: &AmfEventReport,
    authorisation: &mut Authorisation,
    arrival: Generation,
    clock: &Clock,
) {
    match (&report.r#type, &report.subscription_id) {
        (AmfEventType::SubscriptionIdChange, Some(uri)) => {
            let Some(subscription) = &mut authorisation.subscription else { return };
            let time = clock.time_of_report(&report.time_stamp);
            if time < subscription.reported {
                return;
            }
            if let Some(((amf, _), (_, path))) =
                split_uri(uri).zip(split_uri(&authorisation.callback))
            {
                authorisation.callback = format!("{amf}{path}");
                subscription.amf = authority_of(&authorisation.callback).to_owned();
                subscription.uri = Some(uri.clone());
                subscription.moved = arrival;
                subscription.reported = time;
            }
        }
        (kind, _) if *kind == AmfEventType::SubscriptionTermination || !report.state.active => {
            authorisation.subscription = None;
        }
        _ => {}
    }
}

fn unknown() -> Problem {
    Cause::ContextNotFound.because("no subscription has this correlation id")
}
