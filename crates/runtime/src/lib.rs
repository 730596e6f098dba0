//! The node API, settings, schedule and executors of Polhode.
