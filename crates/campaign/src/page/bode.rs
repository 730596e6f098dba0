//! The margins, and the Bode plot that they are read from.

use polhode_report::digits;

use super::chart::{Chart, Scale};
use super::html::{self, block, figure, key, plain, table, tag};
use crate::margins::{Axis, Line, Margins};

const SIZE: [f64; 2] = [1100.0, 290.0];
const COLOURS: [&str; 3] = ["c0", "c1", "c2"];
/// Below this gain an axis has no loop to draw, only what leaks into it.
const LEAK_DB: f64 = -80.0;

pub fn bode(margins: &Margins) -> String {
    let rows = margins.rows().map(|axis| plain(axis.cells()));
    let mut body: String = margins.problems().map(|it| tag("p", "alarm", &it)).collect();
    body += &block("card", &table("figures", &Axis::HEADINGS, rows));

    let is_drawn = |(axis, _): &(&Axis, &str)| axis.response.iter().any(|it| it.gain_db > LEAK_DB);
    let axes: Vec<_> = margins.axes.iter().zip(COLOURS).filter(is_drawn).collect();
    if !axes.is_empty() {
        body += &block("card", &plots(&axes));
    }
    let amplitude = margins.axes.iter().map(|axis| axis.amplitude).fold(0.0, f64::max);
    let facts = [
        ("Loop broken at", margins.topic.clone()),
        ("From", format!("{} s", margins.at_s)),
        ("Signal", format!("up to {} {}", digits(amplitude, 2), margins.unit)),
        ("Polhode", margins.version.clone()),
    ];
    html::page(&margins.stack, "Margins", &facts, &body)
}

fn plots(axes: &[(&Axis, &str)]) -> String {
    let lines = || axes.iter().flat_map(|(axis, _)| &axis.response);
    let across = Scale::log(lines().map(|line| line.frequency_rad_s), 1.0, "frequency, rad/s");
    let gains = Scale::linear(lines().map(|line| line.gain_db).chain([0.0]), 1.0, "gain, dB");
    // A delay's phase falls without end, and would flatten the part that matters.
    let phases = || lines().map(|line| line.phase_deg);
    let low = phases().fold(-180.0, f64::min).max(-360.0) - 10.0;
    let high = phases().fold(-90.0, f64::max).min(180.0) + 10.0;
    let phases =
        Scale::stepped(low, high, if high - low > 150.0 { 45.0 } else { 15.0 }, 1.0, "phase, deg");
    let (mut gain, mut phase) =
        (Chart::new(SIZE, across.clone(), gains), Chart::new(SIZE, across, phases));
    gain.level("grey", 0.0);
    phase.level("grey", -180.0);
    for (axis, colour) in axes {
        draw(&mut gain, axis, colour, |line| Some(line.gain_db));
        draw(&mut phase, axis, colour, |line| {
            Some(line.phase_deg).filter(|it| (low..=high).contains(it))
        });
        let marks = [
            (&mut gain, axis.phase_crossover_rad_s.zip(axis.gain_margin_db.map(|it| (0.0, -it)))),
            (
                &mut phase,
                axis.gain_crossover_rad_s.zip(axis.phase_margin_deg.map(|it| (-180.0, it - 180.0))),
            ),
        ];
        for (chart, (frequency, (from, to))) in
            marks.into_iter().filter_map(|it| Some((it.0, it.1?)))
        {
            chart.path(&format!("limit {colour}"), [(frequency, from), (frequency, to)]);
            chart.dots(&format!("large {colour}"), [(frequency, to)]);
        }
    }
    let names: Vec<_> = axes.iter().map(|(axis, colour)| (*colour, axis.axis.as_str())).collect();
    let note = "Large dots mark the margins. Small ones are measurements that did not repeat.";
    let wide = |chart: Chart| {
        block("scrolls", &format!("<div style=\"min-width:700px\">{}</div>", chart.svg()))
    };
    figure("", note, &(key(&names) + &wide(gain) + &wide(phase)))
}

fn draw(chart: &mut Chart, axis: &Axis, colour: &str, height: impl Fn(&Line) -> Option<f64>) {
    let point = |line: &Line| Some((line.frequency_rad_s, height(line)?));
    for stretch in axis.response.split(|line| !line.is_trusted()).filter(|it| !it.is_empty()) {
        chart.path(&format!("line {colour}"), stretch.iter().filter_map(point));
    }
    chart.dots(colour, axis.response.iter().filter(|line| !line.is_trusted()).filter_map(point));
}
