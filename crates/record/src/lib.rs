//! Writes and reads the MCAP recordings of Polhode.
