//! Plots as plain SVG, coloured by the classes of `charts.css`.

use polhode_report::{digits, escape};

/// The room for labels on the left, top, right and bottom.
const MARGINS: [f64; 4] = [58.0, 8.0, 16.0, 36.0];
/// Values that span more than this factor get a logarithmic axis.
const LINEAR_SPAN: f64 = 200.0;
/// A logarithmic axis reaches no further than this factor below its top.
const LOG_SPAN: f64 = 1e9;

/// An axis. Values come in SI, and are labelled in units of `scale`.
#[derive(Clone)]
pub struct Scale {
    low: f64,
    high: f64,
    is_log: bool,
    ticks: Vec<(f64, String)>,
    title: String,
}

fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    // Beyond this, a difference of two could overflow.
    let values = values.into_iter().filter(|value| value.abs() < 1e300);
    let extent = values.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
    if extent.0 <= extent.1 { extent } else { (0.0, 1.0) }
}

impl Scale {
    /// Covers `values`, with a little room beyond them.
    pub fn linear(values: impl IntoIterator<Item = f64>, scale: f64, title: &str) -> Self {
        let (low, high) = extent(values);
        let size = low.abs().max(high.abs());
        let is_flat = high - low <= 1e-9 * size || size < 1e-200;
        let room = if is_flat { (0.1 * size).max(1e-9 * scale) } else { 0.04 * (high - low) };
        let rough = (high - low + 2.0 * room) / scale / 6.0;
        let decade = libm::exp10(libm::log10(rough).floor());
        let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= rough);
        Self::stepped(low - room, high + room, factor.unwrap_or(10.0) * decade, scale, title)
    }

    /// From `low` to `high`, with a tick at each multiple of `step` units.
    pub fn stepped(low: f64, high: f64, step: f64, scale: f64, title: &str) -> Self {
        let first = (low / scale / step).ceil();
        let ticks = (0..20).map(|count| (first + f64::from(count)) * step);
        let ticks = ticks.take_while(|tick| tick * scale <= high).map(|it| (it * scale, label(it)));
        Self { low, high, is_log: false, ticks: ticks.collect(), title: title.into() }
    }

    /// Covers those of `values` that are above zero.
    pub fn log(values: impl IntoIterator<Item = f64>, scale: f64, title: &str) -> Self {
        let (low, high) = extent(values.into_iter().filter(|&value| value > 1e-200));
        let (low, high) = (low.max(high / LOG_SPAN) / 1.2, high * 1.2);
        let power = |value: f64| libm::log10(value / scale).floor() as i32;
        let steps = if high / low < 1e5 { 1..10 } else { 1..2 };
        let tick = |power: i32, step: i32| {
            let value = f64::from(step) * libm::exp10(power.into());
            (value * scale, if step == 1 { label(value) } else { String::new() })
        };
        let ticks = (power(low)..=power(high))
            .flat_map(|power| steps.clone().map(move |step| tick(power, step)))
            .filter(|(value, _)| (low..=high).contains(value));
        Self { low, high, is_log: true, ticks: ticks.collect(), title: title.into() }
    }

    /// Logarithmic for magnitudes of which most are too small to see beside the largest.
    pub fn fitting(values: &[f64], scale: f64, title: &str) -> Self {
        let ((low, high), values) = (extent(values.iter().copied()), values.iter().copied());
        let small =
            values.clone().filter(|&value| value > 0.0 && value * LINEAR_SPAN < high).count();
        let choice = if low >= 0.0 && 5 * small > values.len() { Self::log } else { Self::linear };
        choice(values, scale, title)
    }

    /// For indices into `labels`.
    pub fn labelled(labels: &[String], title: &str) -> Self {
        let every = labels.len().div_ceil(6).max(1);
        let letters = 48 / labels.len().div_ceil(every).max(1);
        let tick = |(index, text): (usize, &String)| (index as f64, shortened(text, letters));
        let ticks = labels.iter().enumerate().step_by(every).map(tick).collect();
        Self {
            low: -0.5,
            high: labels.len() as f64 - 0.5,
            is_log: false,
            ticks,
            title: title.into(),
        }
    }

    /// From 0 to 1. What lies beyond an end is drawn on it.
    fn place(&self, value: f64) -> f64 {
        let value = value.clamp(self.low, self.high);
        match self.is_log {
            true => libm::log(value / self.low) / libm::log(self.high / self.low),
            false => (value - self.low) / (self.high - self.low),
        }
    }
}

fn label(value: f64) -> String {
    digits(value, 11).replace('-', "−")
}

pub fn shortened(text: &str, letters: usize) -> String {
    match text.chars().nth(letters) {
        Some(_) => text.chars().take(letters.saturating_sub(1)).chain(['…']).collect(),
        None => text.into(),
    }
}

pub struct Chart {
    size: [f64; 2],
    x: Scale,
    y: Scale,
    marks: String,
}

impl Chart {
    pub fn new(size: [f64; 2], x: Scale, y: Scale) -> Self {
        Self { size, x, y, marks: String::new() }
    }

    fn at(&self, (x, y): (f64, f64)) -> (f64, f64) {
        let ([width, height], [left, top, right, bottom]) = (self.size, MARGINS);
        let across = left + self.x.place(x) * (width - left - right);
        (across, height - bottom - self.y.place(y) * (height - top - bottom))
    }

    /// `class` is `line` or `limit`, or an area's `faint` or `shade`, and then a colour's.
    pub fn path(&mut self, class: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let points = points.into_iter().map(|point| self.at(point));
        let points: String = points.map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
        self.marks += &format!("<polyline class=\"{class}\" points=\"{points}\"/>");
    }

    pub fn dots(&mut self, class: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let points = points.into_iter().map(|point| self.at(point));
        let moves: String = points.map(|(x, y)| format!("M{x:.1} {y:.1}h0")).collect();
        self.marks += &format!("<path class=\"dots {class}\" d=\"{moves}\"/>");
    }

    /// A dashed line right across, at this height.
    pub fn level(&mut self, colour: &str, y: f64) {
        self.path(&format!("limit {colour}"), [(f64::MIN, y), (f64::MAX, y)]);
    }

    pub fn svg(&self) -> String {
        let ([width, height], [left, top, right, bottom]) = (self.size, MARGINS);
        let (end, floor) = (width - right, height - bottom);
        let about = escape(&format!("{} against {}", self.y.title, self.x.title));
        let mut svg =
            format!("<svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{about}\">");
        let text = |x: f64, y: f64, more: &str, text: &str| {
            format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {more}>{}</text>", escape(text))
        };
        let middle = "text-anchor=\"middle\"";
        for (value, label) in &self.x.ticks {
            let (x, _) = self.at((*value, 0.0));
            svg += &format!("<path class=\"rule\" d=\"M{x:.1} {top}V{floor}\"/>");
            svg += &text(x, floor + 14.0, middle, label);
        }
        for (value, label) in &self.y.ticks {
            let (_, y) = self.at((0.0, *value));
            svg += &format!("<path class=\"rule\" d=\"M{left} {y:.1}H{end}\"/>");
            svg += &text(left - 5.0, y + 4.0, "text-anchor=\"end\"", label);
        }
        svg += &format!("<path class=\"frame\" d=\"M{left} {top}H{end}V{floor}H{left}z\"/>");
        svg += &text(left.midpoint(end), height - 5.0, middle, &shortened(&self.x.title, 50));
        let upright = format!("{middle} transform=\"rotate(-90)\"");
        svg += &text(-top.midpoint(floor), 10.0, &upright, &shortened(&self.y.title, 32));
        svg + &self.marks + "</svg>"
    }
}
