//! Verdicts as JUnit XML, which CI services show as test results.

use super::Verdict;
use crate::Summary;
use crate::markup::escape;

/// A test for each requirement, after one that says whether the run finished.
///
/// A requirement that was still open when the run broke off counts as skipped.
pub fn junit(Summary { stack, requirements: verdicts, aborted, wall_s, .. }: &Summary) -> String {
    let stack = escape(stack);
    let case = |name: &str, result: String| {
        format!("  <testcase classname=\"{stack}\" name=\"{}\">{result}</testcase>\n", escape(name))
    };
    let problem = |tag: &str, text: &str| format!("<{tag} message=\"{}\"/>", escape(text));
    let error =
        aborted.as_ref().map(|abort| problem("error", &format!("{}: {}", abort.node, abort.cause)));
    let mut cases = case("The run finishes", error.unwrap_or_default());
    let (mut failures, mut skipped) = (0, 0);
    for Verdict { name, passed, open, measure, value_text, limit_text, .. } in verdicts {
        let text = format!("{measure}: {value_text}; required {limit_text}");
        let result = if *passed {
            format!("<system-out>{}</system-out>", escape(&text))
        } else if *open {
            skipped += 1;
            problem("skipped", "the run stopped before this could be judged")
        } else {
            failures += 1;
            problem("failure", &text)
        };
        cases += &case(name, result);
    }
    let (tests, errors) = (verdicts.len() + 1, u8::from(aborted.is_some()));
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n\
         <testsuite name=\"{stack}\" tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" \
         skipped=\"{skipped}\" time=\"{wall_s:.3}\">\n{cases}</testsuite>\n</testsuites>\n"
    )
}
