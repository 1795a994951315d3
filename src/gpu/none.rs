//! What stands for `gpu/` in a build without the feature `gpu`: a machine that has no adapter.

#[path = "counters.rs"]
mod counters;

use std::convert::Infallible;

pub(crate) use counters::Counts;

use crate::scalar::Precision;
use crate::{Error, ErrorKind, Result};

pub(crate) const WHY_NONE: &str = "riesz was built without its Cargo feature \"gpu\"";

#[derive(Clone)]
pub(crate) struct Adapter {
    pub name: String,
    pub api: String,
    pub driver: String,
    pub has_f64: bool,
    pub is_software: bool,
    pub impossible: Infallible,
}

pub(crate) fn adapters() -> Vec<Adapter> {
    Vec::new()
}

pub(crate) fn choose(_: &[Adapter], _: Option<&str>, _: Precision) -> Result<Adapter> {
    Err(Error::new(ErrorKind::Device, format!("{WHY_NONE}; turn it on, or use the cpu back end")))
}

#[derive(Debug)]
pub(crate) struct Device {
    pub name: String,
    pub is_software: bool,
    pub is_integrated: bool,
    pub impossible: Infallible,
}

impl Device {
    pub fn check(&self) -> Result<()> {
        match self.impossible {}
    }

    pub fn fail(&self, _: impl std::fmt::Display) -> Error {
        match self.impossible {}
    }

    pub fn counts(&self) -> Counts {
        match self.impossible {}
    }
}

pub(crate) type Buffer = Infallible;
