//! Tables in the manual whose numbers come from runs.

use std::sync::Mutex;

use super::{assert_near, project_path};

/// Set it to write the new numbers into the pages, in place of failing.
const UPDATE: &str = "POLHODE_UPDATE_DOCS";

/// Tests run side by side, and several may share a page.
static PAGES: Mutex<()> = Mutex::new(());

/// A Markdown table. `header` and each row hold cells with ` | ` between them.
pub fn markdown_table(header: &str, rows: impl IntoIterator<Item = String>) -> String {
    let rule = "|---".repeat(header.split(" | ").count());
    let rows: String = rows.into_iter().map(|row| format!("| {row} |\n")).collect();
    format!("| {header} |\n{rule}|\n{rows}")
}

/// Fails unless `docs/PAGE` has `text` between the lines `<!-- measured: NAME -->` and `<!-- end -->`.
#[track_caller]
pub fn assert_documented(page: &str, name: &str, text: &str) {
    let _turn = PAGES.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let path = project_path("docs").join(page);
    let whole = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    let (start, end) = (format!("<!-- measured: {name} -->\n"), "<!-- end -->");
    let (before, rest) = whole.split_once(&start).unwrap_or_else(|| panic!("{page} lacks {start}"));
    let (old, after) = rest.split_once(end).unwrap_or_else(|| panic!("{page} lacks {end}"));
    if old.trim() != text.trim() {
        assert!(
            std::env::var_os(UPDATE).is_some(),
            "docs/{page} is stale; run this test with {UPDATE}=1. It has\n{old}\nbut runs give\n{text}"
        );
        std::fs::write(path, format!("{before}{start}\n{}\n\n{end}{after}", text.trim())).unwrap();
    }
}

/// The header of a table of [`figure`]s.
pub const FIGURES: &str = "Quantity | Paper | Polhode | Reference | Tolerance";

/// A row that sets `value` beside a paper's figure, once it is within `tolerance` of the
/// `reference`. It is shown to as many decimals as the reference is written with.
#[track_caller]
pub fn figure(what: &str, paper: &str, value: f64, reference: &str, tolerance: f64) -> String {
    assert_near(value, reference.replace('−', "-").parse().unwrap(), tolerance, what);
    let decimals = reference.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    format!("{what} | {paper} | {} | {reference} | ±{tolerance}", fixed(value, decimals))
}

/// With a true minus sign, and none on zero.
pub fn fixed(value: f64, decimals: usize) -> String {
    let size = format!("{:.decimals$}", value.abs());
    if value < 0.0 && size.parse() != Ok(0.0) { format!("−{size}") } else { size }
}
