//! The margins, and the Bode plot that they are read from.

use std::io;

use polhode_report::{self as report, Block, Cell, Colour, Plot, Scale, Style};
use polhode_requirements::digits;

use super::results::{Axis, Line, Margins};

const COLOURS: [Colour; 3] = [Colour::Blue, Colour::Orange, Colour::Green];
/// Below this gain an axis has no loop to draw, only what leaks into it.
const LEAK_DB: f64 = -80.0;
const EACH: &str = "Each loop is opened alone, with the other two closed.";
const ALL: &str = "The row “all” is the margin against one gain error or delay on all three axes, as \
    a late sensor gives. It is read from these eigenvalues of the three loops, and is less than any \
    one axis's where they are coupled.";
const DOTS: &str = "Large dots mark the margins. Small ones are measurements in doubt.";

/// The row whose margins are marked, a response, and its colour.
type Curve<'a> = (&'a Axis, &'a [Line], Colour);

pub fn bode(margins: &Margins) -> io::Result<String> {
    let rows = margins.rows().map(|axis| axis.cells().map(Cell::from).into());
    let mut blocks: Vec<_> = margins.problems().map(Block::Alarm).collect();
    blocks.push(Block::Card(vec![Block::Figures(Axis::HEADINGS.into(), rows.collect())]));

    let is_drawn = |lines: &[Line]| lines.iter().any(|it| it.gain_db > LEAK_DB);
    let axes = margins.axes.iter().zip(COLOURS).filter(|(axis, _)| is_drawn(&axis.response));
    let axes: Vec<_> = axes.map(|(axis, colour)| (axis, &*axis.response, colour)).collect();
    let loci = margins.loci.iter().filter(|lines| is_drawn(lines));
    let loci: Vec<_> = loci.map(|lines| (&margins.all, &**lines, Colour::Purple)).collect();
    for (title, note, curves) in [("Each axis", EACH, axes), ("All axes at once", ALL, loci)] {
        if !curves.is_empty() {
            let name = |(axis, _, colour): &Curve<'_>| (Style::Line, *colour, axis.axis.clone());
            let mut names: Vec<_> = curves.iter().map(name).collect();
            names.dedup_by_key(|(_, colour, _)| *colour);
            blocks.push(Block::Card(vec![
                Block::Title(title.into(), format!("{note} {DOTS}")),
                Block::Legend(names),
                Block::Plots(1, plots(&curves).into()),
            ]));
        }
    }
    let amplitude = margins.axes.iter().map(|axis| axis.amplitude).fold(0.0, f64::max);
    let mut facts = vec![
        ("Loop broken at", margins.topic.clone()),
        ("From", format!("{} s", margins.at_s)),
        ("Signal", format!("up to {} {}", digits(amplitude, 2), margins.unit)),
        ("Polhode", margins.version.clone()),
    ];
    facts.splice(..0, margins.mode.clone().map(|mode| ("Held in", mode)));
    report::page(&margins.stack, "Margins", &facts, &blocks)
}

fn plots(curves: &[Curve<'_>]) -> [Plot; 2] {
    let lines = || curves.iter().flat_map(|(_, lines, _)| *lines);
    // Delays and resonances add whole turns, which would flatten the part that matters.
    let top = top_of_turn(curves);
    let one_turn = |line: &Line| wrapped(line.phase_deg, top);
    let low = lines().map(one_turn).fold(-180.0, f64::min) - 10.0;
    let high = lines().map(one_turn).fold(-90.0, f64::max) + 10.0;
    let phases = Scale::Fixed(low, high, if high - low > 150.0 { 45.0 } else { 15.0 });
    let plot = |name, unit, scale| {
        let across = report::Axis::new("frequency", "rad/s", 1.0, Scale::Log);
        Plot::new("", "", across, report::Axis::new(name, unit, 1.0, scale))
    };
    let (mut gain, mut phase) = (plot("gain", "dB", Scale::Linear), plot("phase", "deg", phases));
    gain.level(Colour::Muted, 0.0);
    phase.level(Colour::Muted, -180.0);
    for &(axis, lines, colour) in curves {
        draw(&mut gain, lines, colour, |line| line.gain_db);
        draw(&mut phase, lines, colour, one_turn);
        // The gain may be 1 on either side of −180°.
        let crossover = |at: f64| {
            let off =
                |line: &&Line| (line.frequency_rad_s - at).abs() / at + line.gain_db.abs() / 20.0;
            let own = curves.iter().filter(|it| it.0.axis == axis.axis).flat_map(|it| it.1);
            let nearest = own.min_by(|a, b| off(a).total_cmp(&off(b)))?;
            let side = wrapped(nearest.phase_deg, 0.0) + 180.0;
            let phase = wrapped(axis.phase_margin_deg?.copysign(side) - 180.0, top);
            Some((at, (180.0_f64.copysign(phase), phase)))
        };
        let marks = [
            (&mut gain, axis.phase_crossover_rad_s.zip(axis.gain_margin_db.map(|it| (0.0, -it)))),
            (&mut phase, axis.gain_crossover_rad_s.and_then(crossover)),
        ];
        for (plot, (frequency, (from, to))) in
            marks.into_iter().filter_map(|it| Some((it.0, it.1?)))
        {
            plot.add(Style::Dashed, colour, [(frequency, from), (frequency, to)]);
            plot.add(Style::LargeDots, colour, [(frequency, to)]);
        }
    }
    [gain, phase]
}

/// In degrees: the same phase, within one turn below `top`.
fn wrapped(phase: f64, top: f64) -> f64 {
    top - (top - phase).rem_euclid(360.0)
}

/// The top of the turn that cuts the fewest curves. A resonance leads by up to half a turn.
fn top_of_turn(curves: &[Curve<'_>]) -> f64 {
    let cuts = |top: &f64| {
        let steps = curves.iter().flat_map(|(_, lines, _)| lines.windows(2));
        let height = |line: &Line| wrapped(line.phase_deg, *top);
        steps.filter(|step| (height(&step[0]) - height(&step[1])).abs() >= 180.0).count()
    };
    [0.0, 30.0, 60.0, 75.0, 90.0].into_iter().min_by_key(cuts).unwrap_or(0.0)
}

fn draw(plot: &mut Plot, lines: &[Line], colour: Colour, height: impl Fn(&Line) -> f64) {
    let point = |line: &Line| (line.frequency_rad_s, height(line));
    let is_joined = |a: &Line, b: &Line| {
        a.is_trusted() && b.is_trusted() && (height(a) - height(b)).abs() < 180.0
    };
    for stretch in lines.chunk_by(is_joined).filter(|it| it.len() > 1) {
        plot.add(Style::Line, colour, stretch.iter().map(point));
    }
    plot.add(Style::Dots, colour, lines.iter().filter(|line| !line.is_trusted()).map(point));
}
