//! `polhode tune`.

mod closed_form;
mod random;
