//! Joins the files of `web/` and a page's data into one HTML document.

use std::io::{self, Write};

use serde::Serialize;

const STYLES: [&str; 2] =
    [include_str!("../../web/vendor/uPlot.min.css"), include_str!("../../web/page.css")];
const UPLOT: [&str; 2] = [
    include_str!("../../web/vendor/uPlot.LICENSE"),
    include_str!("../../web/vendor/uPlot.iife.min.js"),
];

macro_rules! modules {
    ($($name:literal)*) => { &[$(include_str!(concat!("../../web/", $name, ".js"))),*] };
}

/// Each comes after those that it imports. They become one module, so no two may define one name.
const MODULES: &[&str] = modules! {
    "dom" "signals" "stretches" "clock" "charts" "pointer" "frame" "scale" "marks" "plots"
    "timeline" "attitude" "graph" "board" "verdicts" "explorer" "polling" "live" "xy" "blocks"
    "ground-track" "page"
};

/// The page can load nothing, and can connect only to a server that it came from.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; \
                      img-src data:; connect-src 'self'";

/// Near the top of every report of runs, which tells it from a file that must not be replaced.
pub const GENERATOR: &str = r#"<meta name="generator" content="Polhode">"#;

/// `head` is more HTML for the top.
pub fn html(page: &impl Serialize, head: &str) -> io::Result<String> {
    let mut out = Vec::new();
    write_html(page, head, &mut out)?;
    String::from_utf8(out).map_err(io::Error::other)
}

/// As [`html`], without holding it all in memory.
pub fn write_html(page: &impl Serialize, head: &str, out: &mut dyn Write) -> io::Result<()> {
    let ([licence, uplot], styles) = (UPLOT, STYLES.concat());
    write!(
        out,
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n{head}\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <title>Polhode</title>\n<link rel=\"icon\" href=\"data:,\">\n<style>{styles}</style>\n\
         <body>\n<noscript>This report needs JavaScript.</noscript>\n\
         <script>/* uPlot\n{licence} */\n{uplot}</script>\n\
         <script id=\"data\" type=\"application/json\">"
    )?;
    serde_json::to_writer(InScript(out), page)?;
    writeln!(out, "</script>\n<script type=\"module\">")?;
    let lines = MODULES.iter().flat_map(|module| module.lines());
    for line in lines.filter(|line| !line.starts_with("import ")) {
        writeln!(out, "{line}")?;
    }
    writeln!(out, "</script>\n</html>")?;
    out.flush()
}

/// Writes JSON with no `<`, which alone could end its element or open a comment in it.
struct InScript<'a>(&'a mut dyn Write);

impl Write for InScript<'_> {
    fn write(&mut self, json: &[u8]) -> io::Result<usize> {
        for (index, piece) in json.split(|&byte| byte == b'<').enumerate() {
            if index > 0 {
                self.0.write_all(br"\u003c")?;
            }
            self.0.write_all(piece)?;
        }
        Ok(json.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
