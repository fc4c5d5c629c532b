//! Tells the model of each delivery that the functions give up, as an operator's alert would.

use std::sync::Arc;

use metrics::{
    Counter, CounterFn, Gauge, Histogram, Key, KeyName, Metadata, Recorder, SharedString, Unit,
};

use super::network::Network;

#[derive(Clone)]
pub(super) struct Alarms(pub(super) Arc<Network>);

impl CounterFn for Alarms {
    fn increment(&self, by: u64) {
        if by > 0 {
            self.0.note(format_args!("a delivery is reported as abandoned"));
            self.0.model().alarm();
        }
    }

    fn absolute(&self, _: u64) {}
}

impl Recorder for Alarms {
    fn register_counter(&self, key: &Key, _: &Metadata<'_>) -> Counter {
        let is_alarm = key.name() == "auth5g_deliveries_total"
            && key.labels().any(|label| label.value() == "abandoned");
        if is_alarm { Counter::from_arc(Arc::new(self.clone())) } else { Counter::noop() }
    }

    fn register_gauge(&self, _: &Key, _: &Metadata<'_>) -> Gauge {
        Gauge::noop()
    }

    fn register_histogram(&self, _: &Key, _: &Metadata<'_>) -> Histogram {
        Histogram::noop()
    }

    fn describe_counter(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

    fn describe_gauge(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

    fn describe_histogram(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}
}
