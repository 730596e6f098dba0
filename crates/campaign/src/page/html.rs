//! The few shapes that the pages are made of. Each escapes the text that it is given, so an
//! argument that is already HTML says so in its name.

use std::path::Path;

use polhode_report::{escape, plain_page};

/// A page about a stack, with facts under its heading.
pub fn page(stack: &str, what: &str, facts: &[(&str, String)], body_html: &str) -> String {
    let name = Path::new(stack).file_stem().and_then(|stem| stem.to_str()).unwrap_or(stack);
    let title = format!("{what} of {name}");
    let fact = |(term, text): &(&str, String)| {
        format!("<div><dt>{}</dt><dd>{}</dd></div>", escape(term), escape(text))
    };
    let facts: String = facts.iter().map(fact).collect();
    let html = format!("<h1>{}</h1><dl>{facts}</dl>\n{body_html}", escape(&title));
    plain_page(&title, include_str!("charts.css"), &html)
}

pub fn tag(name: &str, class: &str, text: &str) -> String {
    format!("<{name} class=\"{class}\">{}</{name}>", escape(text))
}

pub fn block(class: &str, html: &str) -> String {
    format!("<div class=\"{class}\">{html}</div>\n")
}

/// Each cell is a class and a text.
pub fn table(
    class: &str,
    headings: &[&str],
    rows: impl IntoIterator<Item = Vec<(&'static str, String)>>,
) -> String {
    let head: String = headings.iter().map(|heading| tag("th", "", heading)).collect();
    let row = |cells: Vec<(&str, String)>| {
        let cells: String = cells.iter().map(|(class, text)| tag("td", class, text)).collect();
        format!("<tr>{cells}</tr>\n")
    };
    let rows: String = rows.into_iter().map(row).collect();
    block("scrolls", &format!("<table class=\"{class}\"><tr>{head}</tr>\n{rows}</table>"))
}

pub fn plain(cells: impl IntoIterator<Item = String>) -> Vec<(&'static str, String)> {
    cells.into_iter().map(|text| ("", text)).collect()
}

pub fn figure(caption: &str, note: &str, html: &str) -> String {
    let caption = escape(caption) + &tag("span", "", note);
    format!("<figure><figcaption>{caption}</figcaption>{html}</figure>\n")
}

/// A legend: the classes of each swatch, and what it stands for.
pub fn key(entries: &[(&str, &str)]) -> String {
    let entry = |(class, text): &(&str, &str)| {
        format!("<span><i class=\"swatch {class}\"></i>{}</span>", escape(text))
    };
    block("key", &entries.iter().map(entry).collect::<String>())
}

/// Such as `rate, deg/s`.
pub fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.into() } else { format!("{name}, {unit}") }
}
