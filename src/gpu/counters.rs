//! Totals of what a device was asked to do, from which the time on any card can be modelled.

/// What has been submitted to a device. Flops and the device's own traffic are counted from the
/// kernels' loops, not measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub flops: u64,
    /// Between the kernels and the device's memory, if caches keep everything within a dispatch
    /// and nothing from one to the next.
    pub device_bytes: u64,
    pub dispatches: u64,
    /// Over the bus: to the device, and from it.
    pub bus_bytes: [u64; 2],
    /// How often the host has waited for the device.
    pub waits: u64,
}

impl Counts {
    fn combine(self, other: Self, operation: fn(u64, u64) -> u64) -> Self {
        Self {
            flops: operation(self.flops, other.flops),
            device_bytes: operation(self.device_bytes, other.device_bytes),
            dispatches: operation(self.dispatches, other.dispatches),
            bus_bytes: [0, 1].map(|way| operation(self.bus_bytes[way], other.bus_bytes[way])),
            waits: operation(self.waits, other.waits),
        }
    }
}

impl std::ops::Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, u64::saturating_add)
    }
}

impl std::ops::Sub for Counts {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        self.combine(earlier, u64::saturating_sub)
    }
}
