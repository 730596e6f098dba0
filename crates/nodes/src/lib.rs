//! The built-in nodes of Polhode.
