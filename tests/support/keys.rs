//! A check that no key is read and then ignored.

use super::Stack;

/// Makes each of `changes` under `table` in turn, on top of those before it.
#[track_caller]
pub fn assert_each_changes_the_run(stack: Stack, table: &str, changes: &[&str]) {
    let mut stack = stack.set("duration=5");
    let mut before = stack.run();
    for change in changes {
        stack = stack.set(format!("{table}.{change}"));
        let after = stack.run();
        assert!(!after.is_same_as(&before), "{table}.{change} changes nothing");
        before = after;
    }
}
