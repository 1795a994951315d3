//! What stands for `gpu/` in a build without the feature `gpu`: a back end that cannot be opened.

#![allow(clippy::extra_unused_type_parameters, reason = "the signatures are those of `gpu/`")]

#[path = "gpu/times.rs"]
mod times;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use times::GpuTimes;

use super::{Drain, Job, Precision, Slab};
use crate::gpu::{Adapter, Device};
use crate::{Result, Scalar};

pub(super) struct Gpu {
    pub device: Arc<Device>,
}

impl Gpu {
    pub fn open(adapter: &Adapter, _: Precision) -> Result<Self> {
        match adapter.impossible {}
    }

    pub fn name(&self) -> &str {
        &self.device.name
    }

    pub fn test_all<T: Scalar>(&self) -> Result<f64> {
        match self.device.impossible {}
    }

    pub fn run<T: Scalar>(
        &self,
        _: &Job<T>,
        _: Option<usize>,
        _: &mut Drain<T>,
    ) -> Result<GpuTimes> {
        match self.device.impossible {}
    }

    pub fn run_into<T: Scalar>(
        &self,
        _: Option<&Slab>,
        _: &Job<T>,
        _: Option<usize>,
        _: &mut Drain<T>,
    ) -> Result<GpuTimes> {
        match self.device.impossible {}
    }

    pub fn slabs<T: Scalar>(&self, _: &Job<T>) -> Result<Vec<Slab>> {
        match self.device.impossible {}
    }

    pub fn upload<T>(&self, _: &Slab, _: Range<usize>, _: &[T], _: &mut Vec<T>) -> Result<()> {
        match self.device.impossible {}
    }

    pub fn fetch_last<T>(&self, _: &Slab, _: usize, _: usize) -> Result<Vec<T>> {
        match self.device.impossible {}
    }

    pub fn fetch<T>(&self, _: &Slab, _: usize, _: usize) -> Result<Vec<T>> {
        match self.device.impossible {}
    }
}
