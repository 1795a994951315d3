//! The timing of GPU jobs.

/// Where the time of GPU jobs went, in seconds. The stages of different batches overlap.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct GpuTimes {
    /// Filling a staging buffer on the host, and the copy to the device.
    pub upload: f64,
    pub kernel: f64,
    /// The copy from the device, and checking and unpacking on the host.
    pub read_back: f64,
}

impl std::ops::AddAssign for GpuTimes {
    fn add_assign(&mut self, other: Self) {
        self.upload += other.upload;
        self.kernel += other.kernel;
        self.read_back += other.read_back;
    }
}
