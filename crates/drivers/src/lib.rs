//! Serial device drivers and their emulators for Polhode.
