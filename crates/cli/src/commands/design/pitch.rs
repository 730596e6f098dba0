use polhode_gnc::control::{PitchAxis, PitchGains};

use super::{Error, positive, quoted, rounded, signed};

/// Check the gains of `pitch-feedback` by the Lyapunov equation, or find them by LQR
#[derive(clap::Args)]
#[command(after_help = "Examples:
  polhode design pitch --inertia '3555 in·lbf·s²' --momentum-per-volt '0.0792 in·lbf·s/V' \\
      --time-constant '1.66 s' --pitch-gain 14000 --rate-gain 10000
  polhode design pitch --inertia 401.66 --momentum-per-volt 0.008948 --time-constant 1.66 \\
      --lqr-pitch '10 deg' --lqr-rate '2 deg/s' --lqr-voltage '2.4 kV'")]
pub struct Pitch {
    /// Of the spacecraft, about the pitch axis
    #[arg(long, value_parser = positive("kg·m²"))]
    inertia: f64,
    /// The wheel's momentum for each volt
    #[arg(long, value_parser = positive("N·m·s/V"))]
    momentum_per_volt: f64,
    /// Of the wheel's servo
    #[arg(long, value_parser = positive("s"))]
    time_constant: f64,
    /// The gain k1 to check, in V/rad
    #[arg(long, allow_hyphen_values = true, value_parser = signed("V/rad"))]
    pitch_gain: Option<f64>,
    /// The gain k2 to check, in V·s/rad
    #[arg(long, allow_hyphen_values = true, value_parser = signed("V·s/rad"))]
    rate_gain: Option<f64>,
    /// For LQR: a pitch error that costs as much as the rate and the voltage below
    #[arg(long, value_parser = positive("rad"))]
    lqr_pitch: Option<f64>,
    /// For LQR: that rate
    #[arg(long, value_parser = positive("rad/s"))]
    lqr_rate: Option<f64>,
    /// For LQR: that voltage
    #[arg(long, value_parser = positive("V"))]
    lqr_voltage: Option<f64>,
}

impl Pitch {
    pub fn design(self) -> Result<String, Error> {
        let Self { inertia, momentum_per_volt, time_constant, .. } = self;
        let axis = PitchAxis { inertia, momentum_per_volt, time_constant };
        let weights = (self.lqr_pitch, self.lqr_rate, self.lqr_voltage);
        let gains = match (self.pitch_gain, self.rate_gain, weights) {
            (Some(pitch), Some(rate), (None, None, None)) => {
                PitchGains { pitch, rate, integral: 0.0 }
            }
            (None, None, (Some(pitch), Some(rate), Some(voltage))) => {
                axis.lqr(pitch, rate, voltage)
            }
            _ => {
                return Err(Error::refused(
                    "give either --pitch-gain and --rate-gain, or --lqr-pitch, --lqr-rate and \
                     --lqr-voltage",
                ));
            }
        };
        let certificate = axis.certify(gains).map_err(Error::refused)?;
        let [p11, p12, p22] = certificate.matrix.map(|entry| rounded(entry, 7));
        Ok(format!(
            "# Stable: P = [[{p11}, {p12}], [{p12}, {p22}]] is positive definite.\n\
             # Natural frequency {} rad/s, damping ratio {}.\n\
             [nodes.controller]\n\
             kind = \"pitch-feedback\"\n\
             pitch_gain = {}\n\
             rate_gain = {}\n",
            rounded(certificate.natural_frequency, 3),
            rounded(certificate.damping_ratio, 3),
            quoted(gains.pitch, "V/rad"),
            quoted(gains.rate, "V·s/rad"),
        ))
    }
}
