//! Checks on the host each solution that a device gives.

use super::cg::{Iteration, Step};
use super::host::Host;
use super::structure::Digest;
use crate::{Error, Result};

/// r·z may rise from one step to the next, but not by this factor.
const SLACK: f64 = 100.0;

/// The right-hand sides may differ by this share of their largest entry, once the diagonal is scaled to 1.
const LOAD: f64 = 1e-8;

pub(crate) struct Verified<'a> {
    device: &'a mut dyn Iteration,
    host: Host,
    /// How far round-off may move a solution, in the energy norm.
    round_off: &'a dyn Fn(&[f64]) -> f64,
    /// Gives up on the device, for a reason.
    fail: &'a dyn Fn(&str) -> Error,
    load: Vec<f64>,
    /// The device's latest r·z, unless that has been checked.
    claimed: Option<f64>,
}

impl<'a> Verified<'a> {
    /// Each of the two comes with its digest of one system.
    pub(crate) fn new(
        (device, found): (&'a mut dyn Iteration, &Digest),
        (host, expected): (Host, &Digest),
        round_off: &'a dyn Fn(&[f64]) -> f64,
        fail: &'a dyn Fn(&str) -> Error,
    ) -> Result<Self> {
        let parts = expected.load.len() / expected.diagonal.len();
        let [mut gap, mut largest] = [0.0_f64; 2];
        for (k, (found, own)) in found.load.iter().zip(&expected.load).enumerate() {
            let scale = expected.diagonal[k / parts].sqrt();
            (gap, largest) = (gap.max((found - own).abs() / scale), largest.max(own.abs() / scale));
        }
        if gap > LOAD * largest {
            return Err(fail(&format!("its right-hand side differs by {:.1e}", gap / largest)));
        }
        Ok(Self { device, host, round_off, fail, load: Vec::new(), claimed: None })
    }
}

impl Iteration for Verified<'_> {
    fn start(&mut self, load: &[f64], x: &[f64]) -> Result<f64> {
        self.load = load.to_vec();
        self.device.start(load, x)
    }

    fn advance(&mut self, x: &mut [f64], wanted: usize) -> Result<Vec<Step>> {
        let steps = self.device.advance(x, wanted)?;
        self.claimed = steps.last().map(|step| step.rho);
        Ok(steps)
    }

    fn settle(&mut self, x: &mut [f64]) -> Result<()> {
        self.device.settle(x)?;
        let Some(claimed) = self.claimed.take() else { return Ok(()) };
        self.host.start(&self.load, x)?;
        let found = self.host.advance(&mut x.to_vec(), 1)?[0].rho;
        if found <= SLACK * (claimed.abs() + (self.round_off)(x).powi(2)) {
            return Ok(());
        }
        let [claimed, found] = [claimed, found].map(|own| own.abs().sqrt());
        Err((self.fail)(&format!(
            "its residual is {found:.1e} on the host, and {claimed:.1e} on the device"
        )))
    }
}
