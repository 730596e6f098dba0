//! Random flexible spacecraft from 1 kg to 2 t.

use polhode_physics::sensors::Noise;

use super::closed_form::{Mode, Vehicle};
use crate::support::{Folder, Stack};

const COUNT: u32 = 30;
/// How far each mode's frequency is dispersed.
const SPREAD: f64 = 0.1;

/// Its number, from 1, sets its mass. It slews through 30°, and must then be on target and still.
/// If it `is_pushed`, it must also hold a step of torque as only a loop near its delay's limit can.
pub fn spacecraft(number: u32, is_pushed: bool) -> (f64, Vehicle, String) {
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

    let end = ((settled + 60.0) / period).round() * period;
    let window = format!("after = {settled}, until = {end}");
    // A rigid body with three poles at −w/3 gives way by 2.44 / w² of a step of acceleration.
    let (step, crossover) = (0.3 * torque, 0.3 / (period * (delay + 0.5) + lag));
    let limit = 3.0 * step / (size * crossover * crossover);
    let stiff =
        format!("{{ name = 'Stiff', signal = 'pointing_error', after = {end}, below = {limit} }},");
    let stiff = if is_pushed { &stiff } else { "" };

    let wheels = ["1, 1, 1", "-1, 1, 1", "-1, -1, 1", "1, -1, 1"];
    let wheels =
        wheels.map(|axis| format!("{{ axis = [{axis}], data_sheet = 'wheel' }}")).join(", ");
    let mut toml = format!(
        "format = 1\nduration = {}\nseed = {number}\n\
         spacecraft = {{ mass = {mass}, inertia = {inertia:?}, wheels = [{wheels}], flexible_modes = [{}] }}\n\
         dispersions = [{{ key = 'spacecraft.flexible_modes.*.frequency', kind = 'uniform', spread = '{} %' }}]\n\
         requirements = [\n\
           {{ name = 'Slewed', signal = 'slew_angle', {window}, below = '0.001 deg' }},\n\
           {{ name = 'On target', signal = 'pointing_error', {window}, below = '0.02 deg' }},\n\
           {{ name = 'Still', signal = 'rate_error', {window}, below = '0.005 deg/s' }},{stiff}\n\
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
        end + if is_pushed { 200.0 * period } else { 0.0 },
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
    if is_pushed {
        toml +=
            &format!("[[faults]]\nat = {end}\ntarget = 'wheel.1'\nkind = 'bias'\nvalue = {step}\n");
    }
    (mass, Vehicle { inertia, rotor, modes, period, lag, delay }, toml)
}

fn mode_table(Mode { frequency, damping, coupling }: &Mode) -> String {
    format!("{{ frequency = {frequency}, damping = {damping}, coupling = {coupling:?} }},")
}

/// Whether it was tuned. Tuned or not, the design that is printed must have the margins, with the
/// modes as written and at both ends of their range.
fn tune(number: u32, is_pushed: bool) -> bool {
    let ((mass, vehicle, toml), folder) = (spacecraft(number, is_pushed), Folder::new());
    folder.write("stack.toml", &toml);
    let finished = folder.polhode(&["tune", "stack.toml", "--out", "gains.toml"]);
    let is_tuned = folder.path("gains.toml").exists();
    let said = finished.exits((!is_tuned).into()).stdout;
    let lines =
        said.lines().take_while(|it| !it.starts_with("Measured") && !it.starts_with("Flown"));
    let gains = lines.collect::<Vec<_>>().join("\n");
    let node = &gains.parse::<toml::Table>().expect(&said)["nodes"]["controller"];
    let margins = [1.0 - SPREAD, 1.0, 1.0 + SPREAD].map(|factor| {
        let mut vehicle = vehicle.clone();
        vehicle.modes.iter_mut().for_each(|mode| mode.frequency *= factor);
        vehicle.margins(node)
    });
    let [gain, phase] = [0, 1].map(|it| margins.iter().map(|own| own[it]).fold(f64::MAX, f64::min));
    let filters = node["filters"].as_array().unwrap().len();
    println!("{number}, of {mass:.0} kg: {gain:.1} dB and {phase:.1}°, with {filters} filters");
    assert!(gain >= 6.0 && phase >= 30.0, "{number}:\n{gains}");
    if is_tuned {
        let written = std::fs::read_to_string(folder.path("gains.toml")).unwrap();
        assert_eq!(written.trim(), gains.trim());
        Stack::parse(&toml).overlay(&written).run_keeping(&[]).assert_passed();
    } else {
        let is_reason =
            |line: &&str| ["\"", "For ", "About "].iter().any(|it| line.starts_with(it));
        let reasons: Vec<_> = said.lines().filter(is_reason).collect();
        assert!(!reasons.is_empty(), "{said}");
        println!("  refused: {}", reasons.join(" "));
    }
    is_tuned
}

#[test]
fn the_lightest_and_the_heaviest_are_tuned_to_the_margins_of_the_closed_form() {
    assert!(tune(1, false) && tune(COUNT, false));
}

#[test]
fn a_design_that_needs_filters_has_the_margins_of_the_closed_form() {
    assert!(tune(2, true));
}

/// How many are tuned, and of how many. `POLHODE_PLANTS=30` takes them all.
fn study(is_pushed: bool) -> (usize, usize) {
    let count =
        std::env::var("POLHODE_PLANTS").map_or(3, |count| count.parse().unwrap()).min(COUNT);
    let numbers = (1..=count).map(|step| (step * COUNT).div_ceil(count + 1));
    let tuned = numbers.filter(|&number| tune(number, is_pushed)).count();
    println!("{tuned} of {count} are tuned");
    (tuned, count as usize)
}

#[test]
#[ignore = "a long validation: tunes random spacecraft"]
fn every_random_spacecraft_is_tuned_for_its_slew() {
    let (tuned, count) = study(false);
    assert_eq!(tuned, count);
}

#[test]
#[ignore = "a long validation: tunes random spacecraft"]
fn every_random_spacecraft_that_is_pushed_keeps_its_margins() {
    study(true);
}
