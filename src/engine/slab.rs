//! Outputs that stay on the device.

use std::ops::Range;

use crate::gpu::Buffer;

/// The outputs of consecutive elements, in one storage buffer that can be copied from.
///
/// It is indexed by group of [`Slab::LANES`] elements, number of the output, and lane. Groups count
/// from the slab's first element, and the lanes that pad the last one may hold anything.
#[derive(Clone, Debug)]
pub(crate) struct Slab {
    pub buffer: Buffer,
    pub elements: Range<usize>,
}

impl Slab {
    pub(crate) const LANES: usize = 32;
}
