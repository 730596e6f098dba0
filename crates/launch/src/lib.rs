//! Reads, checks, starts and supervises Polhode stacks.
