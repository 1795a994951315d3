//! What stands for `gpu/` in a build without the feature `gpu`: a machine that has no adapter.

#[path = "gpu/times.rs"]
mod times;

use std::convert::Infallible;

pub(crate) use times::GpuTimes;

use super::{Drain, Job, Precision};
use crate::{Error, ErrorKind, Result, Scalar};

pub(super) const WHY_NONE: &str = "riesz was built without its Cargo feature \"gpu\"";

#[derive(Clone)]
pub(super) struct Adapter {
    pub name: String,
    pub api: String,
    pub driver: String,
    pub has_f64: bool,
    pub is_software: bool,
    impossible: Infallible,
}

pub(super) fn adapters() -> Vec<Adapter> {
    Vec::new()
}

pub(super) fn choose(_: &[Adapter], _: Option<&str>, _: Precision) -> Result<Adapter> {
    Err(Error::new(ErrorKind::Device, format!("{WHY_NONE}; turn it on, or use the cpu back end")))
}

pub(super) struct Gpu(Infallible);

impl Gpu {
    pub fn open(adapter: &Adapter, _: Precision) -> Result<Self> {
        match adapter.impossible {}
    }

    pub fn name(&self) -> &str {
        match self.0 {}
    }

    #[allow(clippy::extra_unused_type_parameters, reason = "the signature is that of `gpu/`")]
    pub fn test_all<T: Scalar>(&self) -> Result<f64> {
        match self.0 {}
    }

    pub fn run<T: Scalar>(
        &self,
        _: &Job<T>,
        _: Option<usize>,
        _: &mut Drain<T>,
    ) -> Result<GpuTimes> {
        match self.0 {}
    }
}
