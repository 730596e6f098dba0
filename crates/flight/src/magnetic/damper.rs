use polhode_gnc::magnetic::{BDot, FieldLead};
use polhode_interfaces::messages::FieldEstimate;
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::{Keeper, Setup};

use crate::events;
use crate::outage::Outage;

/// B-dot, kept from spinning a fast tumble up.
pub(super) struct Damper {
    pub law: BDot,
    lead: FieldLead,
    period: Time,
    fast: Outage,
}

impl Damper {
    /// With an `axis` that another law works about, it leaves that law alone.
    pub fn new(gain: f64, axis: Option<Vector<Body>>, setup: &Setup<'_>) -> Self {
        let text = "the field's rate lags too far to damp this tumble, so it is extrapolated; \
                    a shorter period or `low_pass` is safer";
        let (period, mut fast) = (setup.period(), Outage::new(setup, &events::FAST_TUMBLE, text));
        fast.update(false);
        Self { law: BDot { gain, axis }, lead: FieldLead::new(period), period, fast }
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.lead);
    }

    pub fn resume(&mut self) {
        self.lead = FieldLead::new(self.period);
    }

    pub fn dipole(&mut self, field: &FieldEstimate, now: Time) -> Vector<Body> {
        let ahead = self.lead.rate(field, now).filter(|_| self.law.gain > 0.0);
        self.fast.update(ahead.is_some());
        self.law.dipole(ahead.unwrap_or(field.field_rate))
    }
}
