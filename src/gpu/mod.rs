//! A GPU as a device that runs WGSL, through wgpu. The local stage and the global solver share one.
//!
//! Whatever wgpu would panic on becomes an error of the kind `Device` here.

mod adapter;
mod counters;
mod device;
mod memory;
mod pipeline;
mod spirv;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use adapter::{Adapter, WHY_NONE, adapters, choose};
pub(crate) use counters::Counts;
pub(crate) use device::{Device, Mapping};
pub(crate) use pipeline::{Compiled, Layout, Slot};
pub(crate) use wgpu::Buffer;
