//! Verdicts as JUnit XML, which CI services show as test results.

use std::io::{self, Write};
use std::path::Path;

use polhode_launch::folder::{JUNIT, write_whole_with};
use polhode_requirements::Verdict;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use crate::Summary;

/// Writes `junit.xml` in a run's folder: a test for each requirement, after one that says whether
/// the run finished. A requirement that was still open when the run broke off counts as skipped,
/// as does one whose case did not arise.
pub fn write_junit(summary: &Summary, folder: &Path) -> io::Result<()> {
    let Summary { stack, requirements, aborted, wall_s, .. } = summary;
    let error = aborted.as_ref().map(|abort| ("error", format!("{}: {}", abort.node, abort.cause)));
    let mut cases = vec![("The run finishes", error)];
    cases.extend(requirements.iter().map(|verdict| (&*verdict.name, Some(result(verdict)))));
    let count = |tag| cases.iter().filter_map(|it| it.1.as_ref()).filter(|it| it.0 == tag).count();
    let stack = legal(stack);

    let mut xml = Writer::new_with_indent(Vec::new(), ' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites").write_inner_content(|xml| {
        let suite = xml.create_element("testsuite").with_attributes([
            ("name", &*stack),
            ("tests", &*cases.len().to_string()),
            ("failures", &*count("failure").to_string()),
            ("errors", &*count("error").to_string()),
            ("skipped", &*count("skipped").to_string()),
            ("time", &*format!("{wall_s:.3}")),
        ]);
        let all = |xml: &mut _| cases.iter().try_for_each(|case| write_case(xml, &stack, case));
        suite.write_inner_content(all).map(drop)
    })?;
    write_whole_with(&folder.join(JUNIT), |mut file| {
        file.write_all(&xml.into_inner()).and_then(|()| writeln!(file))
    })
}

/// The element that tells how a test ended, and its text.
type Ending = (&'static str, String);

fn result(
    Verdict { passed, open, arose, measure, value_text, limit_text, .. }: &Verdict,
) -> Ending {
    let text = format!("{measure}: {value_text}; required {limit_text}");
    match (passed, open) {
        (true, _) if !arose => ("skipped", text),
        (true, _) => ("system-out", text),
        (_, true) => ("skipped", "the run stopped before this could be judged".into()),
        _ => ("failure", text),
    }
}

fn write_case(
    xml: &mut Writer<Vec<u8>>,
    stack: &str,
    (name, ending): &(&str, Option<Ending>),
) -> io::Result<()> {
    let names = [("classname", stack), ("name", &*legal(name))];
    let case = xml.create_element("testcase").with_attributes(names);
    let Some((tag, text)) = ending else { return case.write_empty().map(drop) };
    let inner = |xml: &mut Writer<_>| {
        let (element, text) = (xml.create_element(*tag), legal(text));
        match *tag {
            "system-out" => element.write_text_content(BytesText::new(&text)).map(drop),
            _ => element.with_attribute(("message", &*text)).write_empty().map(drop),
        }
    };
    case.write_inner_content(inner).map(drop)
}

/// XML 1.0 has no way to write some characters, even escaped.
fn legal(text: &str) -> String {
    let is_illegal = |c| matches!(c, '\0'..' ' | '\u{fffe}' | '\u{ffff}') && !"\t\n\r".contains(c);
    text.replace(is_illegal, "\u{fffd}")
}
