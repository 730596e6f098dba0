//! The ground gateway of Polhode.
