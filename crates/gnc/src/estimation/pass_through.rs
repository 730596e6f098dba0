use polhode_interfaces::messages::{AttitudeEstimate, GyroSample, StarTrackerSample};
use polhode_interfaces::{Body, Rotation, Time};

/// Takes the sensors at their word, for studies without noise. An attitude sampled before `now`
/// is carried forward at the gyro's rate. `None` if either sample is not valid.
#[inline]
pub fn pass_through(
    gyro: &GyroSample,
    tracker: &StarTrackerSample,
    now: Time,
) -> Option<AttitudeEstimate> {
    let mut attitude = tracker.attitude;
    if tracker.sampled != now {
        let turn = gyro.rate * (now - tracker.sampled).seconds();
        attitude = attitude * Rotation::<Body, Body>::from_rotation_vector(turn);
    }
    let estimate = AttitudeEstimate { attitude, rate: gyro.rate, attitude_sigma: None };
    (attitude.is_valid() && gyro.rate.is_finite()).then_some(estimate)
}
