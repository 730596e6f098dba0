//! The coefficients of IGRF-14, read at compile time from the file that IAGA publishes
//! (International Association of Geomagnetism and Aeronomy, doi:10.5281/zenodo.14012302).

pub(super) const FIRST_YEAR: f64 = 1900.0;
pub(super) const LAST_YEAR: f64 = 2030.0;
const YEARS_APART: f64 = 5.0;
const MODELS: usize = 27;
const COEFFICIENTS: usize = 195;

/// The models before 2000 are in whole nanotesla, and only to degree 10.
const OLD_MODELS: usize = 20;
const OLD_COEFFICIENTS: usize = 120;

/// A row for each coefficient and a column for each model, in two parts, which halves its size.
struct Table {
    /// In nanotesla.
    old: [[i16; OLD_MODELS]; OLD_COEFFICIENTS],
    /// In hundredths of one.
    new: [[i32; MODELS - OLD_MODELS]; COEFFICIENTS],
}

static TABLE: Table = parse(include_bytes!("IGRF14.shc"));

/// In hundredths of a nanotesla.
fn coefficient(row: usize, model: usize) -> i32 {
    let found = || match model.checked_sub(OLD_MODELS) {
        Some(model) => TABLE.new.get(row)?.get(model).copied(),
        None => Some(100 * i32::from(*TABLE.old.get(row)?.get(model)?)),
    };
    found().unwrap_or(0)
}

/// g₁⁰, g₁¹, h₁¹, g₂⁰, g₂¹, h₂¹, … in tesla: linear in time between models, and beyond the ends.
pub(super) fn at(year: f64) -> impl Iterator<Item = f64> {
    let place = (year - FIRST_YEAR) / YEARS_APART;
    let model = (place as usize).min(MODELS - 2);
    let fraction = place - model as f64;
    (0..COEFFICIENTS).map(move |row| {
        let (from, to) = (coefficient(row, model), coefficient(row, model + 1));
        1e-11 * (f64::from(from) + fraction * f64::from(to - from))
    })
}

/// After five lines of header, a line holds n, m and a value for each model.
#[allow(clippy::indexing_slicing, reason = "runs in the compiler")]
const fn parse(mut text: &[u8]) -> Table {
    let mut table = Table { old: [[0; _]; _], new: [[0; _]; _] };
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
            if column >= 2 + OLD_MODELS {
                table.new[line - 5][column - 2 - OLD_MODELS] = value;
            } else if column >= 2 && value != 0 {
                table.old[line - 5][column - 2] = (value / 100) as i16;
                assert!(100 * table.old[line - 5][column - 2] as i32 == value);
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
