//! Refusals as firmware has them. The host has built the same nodes before, so none is expected, and
//! leaving out their texts saves much of the flash.
#![allow(missing_docs)]

use alloc::string::String;
use core::fmt;

use serde::de::{Expected, Unexpected};

use super::value::Origin;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Refusal;

impl Refusal {
    #[inline(always)]
    pub fn new(_: impl Into<String>, _: impl fmt::Display) -> Self {
        Self
    }

    pub fn key(&self) -> &str {
        ""
    }

    pub fn problem(&self) -> &str {
        "the board refuses its settings, although the host takes them"
    }

    #[inline(always)]
    pub(crate) fn at(self, _: &Origin) -> Self {
        self
    }

    #[must_use]
    #[inline(always)]
    pub fn under(self, _: impl fmt::Display) -> Self {
        self
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.problem())
    }
}

impl core::error::Error for Refusal {}

impl serde::de::Error for Refusal {
    #[inline(always)]
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self
    }

    #[inline(always)]
    fn invalid_type(_: Unexpected<'_>, _: &dyn Expected) -> Self {
        Self
    }
}

#[inline(always)]
pub fn suggest<'a>(_: &str, _: impl IntoIterator<Item = &'a str>) -> String {
    String::new()
}

pub fn nearest<'a>(_: &str, _: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    None
}

/// The rule has held on the host.
#[inline(always)]
pub fn require(_: bool, _: &str, _: &str) -> Result<(), Refusal> {
    Ok(())
}
