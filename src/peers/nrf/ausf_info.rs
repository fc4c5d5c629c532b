//! The parts of a profile that only an AUSF has.

use crate::config::{Home, Settings};
use crate::edition;
use crate::generated::nnrf_nf_management::{
    AusfInfo, DefaultNotificationSubscription, NotificationType, SuciInfo, SupiRange,
};
use crate::generated::nudm_ueau::NOTIFY_DATA_RESTORATION;
use crate::sbi::some_if_any;

/// The subscribers that it serves, unless that is all of them (TS 29.510 6.1.6.2.8).
pub(super) fn ausf_info(home: &Home) -> Option<AusfInfo> {
    let routing_indicators = some_if_any(home.routing_indicators.iter().cloned());
    let supi_ranges = home.supi_range.iter().map(|range| SupiRange {
        start: range.start.clone(),
        end: range.end.clone(),
        pattern: range.pattern.clone(),
        ..SupiRange::default()
    });
    let key_ids = some_if_any(home.public_key_ids.iter().map(|id| i64::from(*id)));
    let suci_info = key_ids.map(|key_ids| SuciInfo {
        routing_inds: routing_indicators.clone(),
        h_nw_pub_key_ids: Some(key_ids),
        ..SuciInfo::default()
    });
    let info = AusfInfo {
        group_id: home.group_id.clone(),
        routing_indicators,
        supi_ranges: some_if_any(supi_ranges),
        suci_infos: some_if_any(suci_info),
        ..AusfInfo::default()
    };
    (info != AusfInfo::default()).then_some(info)
}

/// Where a UDM that has lost our callback URI with its data can find it (TS 29.503 5.4.2.7.2). The
/// URI still lacks its root.
pub(super) fn default_subscriptions(
    settings: &Settings,
) -> Option<Vec<DefaultNotificationSubscription>> {
    if !edition::DATA_RESTORATION || !settings.restores_results() {
        return None;
    }
    let kind = NotificationType::DataRestorationNotification;
    Some(vec![DefaultNotificationSubscription::new(NOTIFY_DATA_RESTORATION.path(&[]), kind)])
}
