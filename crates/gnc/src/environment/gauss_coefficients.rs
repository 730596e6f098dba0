//! The coefficients of IGRF-14, read at compile time from the file that IAGA publishes
//! (International Association of Geomagnetism and Aeronomy, doi:10.5281/zenodo.14012302).

pub(super) const FIRST_YEAR: f64 = 1900.0;
pub(super) const LAST_YEAR: f64 = 2030.0;
const YEARS_APART: f64 = 5.0;
const MODELS: usize = 27;
const COEFFICIENTS: usize = 195;

/// In hundredths of a nanotesla: a row for each coefficient, a column for each model.
static TABLE: [[i32; MODELS]; COEFFICIENTS] = parse(include_bytes!("IGRF14.shc"));

/// g₁⁰, g₁¹, h₁¹, g₂⁰, g₂¹, h₂¹, … in tesla: linear in time between models, and beyond the ends.
pub(super) fn at(year: f64) -> impl Iterator<Item = f64> {
    let place = (year - FIRST_YEAR) / YEARS_APART;
    let model = (place as usize).min(MODELS - 2);
    let fraction = place - model as f64;
    TABLE.iter().map(move |row| match row.get(model..) {
        Some(&[from, to, ..]) => 1e-11 * (f64::from(from) + fraction * f64::from(to - from)),
        _ => 0.0,
    })
}

/// After five lines of header, a line holds n, m and a value for each model.
#[allow(clippy::indexing_slicing, reason = "runs in the compiler")]
const fn parse(mut text: &[u8]) -> [[i32; MODELS]; COEFFICIENTS] {
    let mut table = [[0; MODELS]; COEFFICIENTS];
    let (mut line, mut column) = (0, 0);
    while let [first, rest @ ..] = text {
        if first.is_ascii_whitespace() || line < 5 {
            if *first == b'\n' {
                (line, column) = (line + 1, 0);
            }
            text = rest;
        } else {
            let value;
            (value, text) = hundredths(text);
            if column >= 2 {
                table[line - 5][column - 2] = value;
            }
            column += 1;
        }
    }
    table
}

/// The decimal number that starts `text`, and the text after it.
const fn hundredths(mut text: &[u8]) -> (i32, &[u8]) {
    let (mut digits, mut scale, mut in_fraction) = (0, 100, false);
    while let [first, rest @ ..] = text {
        match first {
            b'-' => scale = -scale,
            b'.' => in_fraction = true,
            b'0'..=b'9' => {
                digits = 10 * digits + (*first - b'0') as i32;
                scale /= if in_fraction { 10 } else { 1 };
            }
            _ => break,
        }
        text = rest;
    }
    (digits * scale, text)
}
