//! What stands for `gpu/` in a build without the feature `gpu`, where no device can exist.

use std::convert::Infallible;
use std::sync::Arc;

use super::cg::{Iteration, Step};
use super::{Digest, Patches, Structure};
use crate::Result;
use crate::engine::Slab;
use crate::gpu::Device;

pub(crate) struct OnDevice(Infallible);

impl OnDevice {
    pub(crate) fn new(
        device: Arc<Device>,
        _: &Structure,
        _: (Vec<Vec<Slab>>, Option<Patches>),
        _: (&[f64], usize),
    ) -> Result<(Self, Digest)> {
        match device.impossible {}
    }
}

impl Iteration for OnDevice {
    fn start(&mut self, _: &[f64], _: &[f64]) -> Result<f64> {
        match self.0 {}
    }

    fn advance(&mut self, _: &mut [f64], _: usize) -> Result<Vec<Step>> {
        match self.0 {}
    }

    fn settle(&mut self, _: &mut [f64]) -> Result<()> {
        match self.0 {}
    }
}
