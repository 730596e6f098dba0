//! Random flexible spacecraft from 1 kg to 2 t.

use polhode_physics::sensors::Noise;

use super::closed_form::{Mode, Vehicle};
use crate::support::{Folder, Stack};

const COUNT: u32 = 30;
/// How far each mode's frequency is dispersed.
const SPREAD: f64 = 0.1;

/// Its number, from 1, sets its mass. It slews through 30°, and must then be on target and still.
pub fn spacecraft(number: u32) -> (f64, Vehicle, String) {
    let mut random = Noise::new(number.into(), 19);
    let mut between = |low: f64, high: f64| low * libm::pow(high / low, random.uniform());
    let mass = libm::pow(2000.0, f64::from(number - 1) / f64::from(COUNT - 1));
    let size = mass * libm::pow(mass / between(100.0, 1000.0), 2.0 / 3.0) / 6.0;
    let [x, y, z] = [(); 3].map(|()| size * between(0.75, 1.3));
    let [xy, xz, yz] = [(); 3].map(|()| 0.05 * size * libm::log2(between(0.5, 2.0)));
    let inertia = [[x, xy, xz], [xy, y, yz], [xz, yz, z]];
    let modes = (0..between(1.5, 5.0) as usize).map(|_| {
        let direction = [(); 3].map(|()| libm::log2(between(0.5, 2.0)));
        let scale = between(0.01, 0.15) * size / direction.iter().map(|it| it * it).sum::<f64>();
        let (frequency, damping) = (between(0.15, 5.0), between(0.002, 0.02));
        Mode { frequency, damping, coupling: direction.map(|it| it * scale.sqrt()) }
    });
    let modes: Vec<_> = modes.collect();
    let (period, lag) = (between(5.0, 25.9).floor() / 100.0, between(0.01, 0.1));
    let delay = between(1.0, 4.0).floor() - 1.0;
    let (acceleration, rate) = (between(1e-3, 2e-2), between(2.0, 6.0).to_radians());
    let (torque, rotor) = (size * acceleration, size * rate / 600.0);
    let settled = (70.0 + 3.0 * (30_f64.to_radians() / rate + rate / acceleration)).round();

    let wheels = ["1, 1, 1", "-1, 1, 1", "-1, -1, 1", "1, -1, 1"];
    let wheels =
        wheels.map(|axis| format!("{{ axis = [{axis}], data_sheet = 'wheel' }}")).join(", ");
    let mut toml = format!(
        "format = 1\nduration = {}\nseed = {number}\n\
         spacecraft = {{ mass = {mass}, inertia = {inertia:?}, wheels = [{wheels}], flexible_modes = [{}] }}\n\
         dispersions = [{{ key = 'spacecraft.flexible_modes.*.frequency', kind = 'uniform', spread = '{} %' }}]\n\
         requirements = [\n\
           {{ name = 'Slewed', signal = 'slew_angle', after = {settled}, below = '0.001 deg' }},\n\
           {{ name = 'On target', signal = 'pointing_error', after = {settled}, below = '0.02 deg' }},\n\
           {{ name = 'Still', signal = 'rate_error', after = {settled}, below = '0.005 deg/s' }},\n\
         ]\n\
         [data_sheets.wheel]\n\
         inertia = {rotor}\nmax_torque = {torque}\nmax_speed = 600\nlag = {lag}\ndry_friction = {}\n\
         [nodes]\n\
         plant = {{ kind = 'plant', period = {period} }}\n\
         gyro = {{ kind = 'gyro', angle_random_walk = '0.01 deg/√h' }}\n\
         tracker = {{ kind = 'star-tracker', noise_across = '2 arcsec' }}\n\
         tachometers.kind = 'tachometers'\n\
         estimator.kind = 'pass-through'\n\
         guidance = {{ kind = 'pointing', slew = {{}}, targets = [{{ attitude = [1, 0, 0, 0] }}, \
           {{ at = 10, attitude = {{ roll = '20 deg', pitch = '15 deg', yaw = '-12 deg' }} }}] }}\n\
         controller.kind = 'mrp-feedback'\n\
         allocator = {{ kind = 'wheel-allocator', preferred = {{ speeds = [150, -150, 150, -150], time_constant = 5 }} }}\n",
        ((settled + 60.0) / period).round() * period,
        modes.iter().map(mode_table).collect::<String>(),
        100.0 * SPREAD,
        0.005 * torque,
    );
    if delay > 0.0 {
        let delay = delay * period;
        toml += &format!(
            "[[faults]]\nat = 0\ntarget = 'control/torque'\nkind = 'delay'\nvalue = {delay}\n"
        );
    }
    (mass, Vehicle { inertia, rotor, modes, period, lag, delay }, toml)
}

fn mode_table(Mode { frequency, damping, coupling }: &Mode) -> String {
    format!("{{ frequency = {frequency}, damping = {damping}, coupling = {coupling:?} }},")
}

/// The least margins, with the modes as written and at both ends of their range. Or what binds.
fn tune(number: u32) -> Result<[f64; 2], String> {
    let ((mass, vehicle, toml), folder) = (spacecraft(number), Folder::new());
    folder.write("stack.toml", &toml);
    let finished = folder.polhode(&["tune", "stack.toml", "--out", "gains.toml"]);
    if finished.code != Some(0) {
        let said = finished.exits(1).stdout;
        let lines = said.lines().filter(|it| it.contains("binds") || it.starts_with("For "));
        let why = lines.collect::<Vec<_>>().join(" ");
        assert!(!why.is_empty() && !folder.path("gains.toml").exists(), "{said}");
        println!("{number}, of {mass:.0} kg, is refused: {why}");
        return Err(why);
    }
    let gains = std::fs::read_to_string(folder.path("gains.toml")).unwrap();
    Stack::parse(&toml).overlay(&gains).run_keeping(&[]).assert_passed();
    let node = &gains.parse::<toml::Table>().unwrap()["nodes"]["controller"];
    let margins = [1.0 - SPREAD, 1.0, 1.0 + SPREAD].map(|factor| {
        let mut vehicle = vehicle.clone();
        vehicle.modes.iter_mut().for_each(|mode| mode.frequency *= factor);
        vehicle.margins(node)
    });
    let [gain, phase] = [0, 1].map(|it| margins.iter().map(|own| own[it]).fold(f64::MAX, f64::min));
    let filters = node["filters"].as_array().unwrap().len();
    println!("{number}, of {mass:.0} kg: {gain:.1} dB and {phase:.1}°, with {filters} filters");
    assert!(gain >= 6.0 && phase >= 30.0, "{number}:\n{gains}");
    Ok([gain, phase])
}

#[test]
fn the_lightest_and_the_heaviest_are_tuned_to_the_margins_of_the_closed_form() {
    for number in [1, COUNT] {
        tune(number).unwrap();
    }
}

/// `POLHODE_PLANTS=30` takes all of them.
#[test]
#[ignore = "a long validation: tunes random spacecraft"]
fn every_random_spacecraft_is_tuned_or_told_what_binds() {
    let count = std::env::var("POLHODE_PLANTS").map_or(4, |count| count.parse().unwrap());
    let numbers = (1..=count).map(|step| (step * COUNT).div_ceil(count + 1).min(COUNT));
    let tuned: Vec<_> = numbers.filter_map(|number| tune(number).ok()).collect();
    let [gain, phase] = [0, 1].map(|it| tuned.iter().map(|own| own[it]).fold(f64::MAX, f64::min));
    println!("{} of {count} are tuned, with at least {gain:.1} dB and {phase:.1}°", tuned.len());
    assert!(2 * tuned.len() > count as usize);
}
