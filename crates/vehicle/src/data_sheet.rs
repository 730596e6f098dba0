use alloc::collections::BTreeMap;
use alloc::string::String;

use polhode_node::host::SetupExt;
use polhode_node::settings::{OtherKeys, read};
use polhode_node::units::{
    Angle, AnyQuantity, Direction, Length, NonNegative, Positive, Rate, Seconds, Speed,
};
use polhode_node::{Refusal, Setup};
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::{AngleRandomWalk, RateRandomWalk};

macro_rules! data_sheet {
    ($($(#[$about:meta])* $key:ident: $type:ty,)*) => {
        /// Keys of the wheels, CMGs, coils or nodes that name it as their `data_sheet`. One that has
        /// a sensor's name is also what filters and the monitor take for that sensor. They read
        /// these keys.
        #[derive(Clone, Default, Deserialize, JsonSchema)]
        #[schemars(inline)]
        pub struct DataSheet {
            $($(#[$about])* pub $key: Option<$type>,)*
            // Firmware passes over other keys anyway, and this would double the code that reads it.
            #[cfg_attr(not(all(feature = "lean", target_os = "none")), serde(flatten))]
            #[cfg_attr(all(feature = "lean", target_os = "none"), serde(skip))]
            #[schemars(with = "BTreeMap<String, polhode_node::host::AnyValue>")]
            _others: BTreeMap<String, IgnoredAny>,
        }

        impl DataSheet {
            /// The keys that flight nodes read.
            pub const KEYS: &[&str] = &[$(stringify!($key)),*];

            /// This, with what it lacks taken from `other`.
            #[must_use]
            pub fn or(mut self, other: &Self) -> Self {
                $(self.$key = self.$key.or_else(|| other.$key.clone());)*
                self
            }
        }
    };
}

data_sheet! {
    /// The density of a gyro's white noise.
    angle_random_walk: NonNegative<AngleRandomWalk>,
    /// The density of the noise that drives its bias.
    rate_random_walk: NonNegative<RateRandomWalk>,
    /// The size of the flicker in its bias. The floor of its Allan deviation is 0.664 of this.
    bias_instability: NonNegative<Rate>,
    /// The standard deviation of each sample, in the unit of the reading.
    noise: AnyQuantity,
    /// A star tracker's, about each axis across its boresight.
    noise_across: NonNegative<Angle>,
    /// And about its boresight. By default as `noise_across`.
    noise_about: NonNegative<Angle>,
    /// A receiver's, in each component of the position.
    position_noise: NonNegative<Length>,
    /// And of the velocity.
    velocity_noise: NonNegative<Speed>,
    /// Where it looks, in body axes. By default along z.
    boresight: Direction,
    /// Where a receiver's antenna looks. By default along −z.
    antenna: Direction,
    /// How far from the boresight a Sun sensor sees the Sun.
    field_of_view: Positive<Angle>,
    /// It is blind with the Sun nearer than this to its boresight.
    sun_exclusion: Positive<Angle>,
    /// It is blind with the Earth's limb nearer than this to its boresight.
    earth_exclusion: NonNegative<Angle>,
    /// A receiver has no fix with its antenna further than this from the zenith.
    max_zenith_angle: Positive<Angle>,
    /// It is blind while the body turns faster than this.
    max_rate: Positive<Rate>,
    /// The time from a sample to its message.
    latency: NonNegative<Seconds>,
    /// The time between samples, if that is not its node's period.
    interval: Positive<Seconds>,
    /// It needs a clear view for this long to find its solution.
    acquisition: NonNegative<Seconds>,
}

impl DataSheet {
    /// The figures in the table of a sensor model. The noise that it leaves out, it does not have.
    pub fn of_model(setup: &Setup<'_>) -> Result<Self, Refusal> {
        let mut sheet: Self = read(&setup.entry().table, OtherKeys::Any)?;
        sheet.angle_random_walk.get_or_insert_default();
        sheet.rate_random_walk.get_or_insert_default();
        Ok(sheet)
    }
}
