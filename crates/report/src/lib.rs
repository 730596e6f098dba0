//! Requirements, verdicts and reports of Polhode runs.
