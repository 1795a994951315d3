//! Finds the machine's adapters and chooses one, without opening any.

use wgpu::DeviceType;

use crate::error::suggest;
use crate::scalar::Precision;
use crate::{Error, ErrorKind, Result};

/// Why `auto` takes the CPU when there is no adapter.
pub(crate) const WHY_NONE: &str = "no GPU was found";

/// A GPU, or a driver that imitates one.
#[derive(Clone, Debug)]
pub(crate) struct Adapter {
    pub(super) raw: wgpu::Adapter,
    pub name: String,
    /// Vulkan, Metal or DirectX 12.
    pub api: String,
    pub driver: String,
    pub has_f64: bool,
    pub is_software: bool,
    pub(super) is_discrete: bool,
}

/// Every adapter, best first: hardware, then discrete, then f64, then Vulkan.
pub(crate) fn adapters() -> Vec<Adapter> {
    let Some(instance) = instance() else { return Vec::new() };
    let found = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
    let mut found: Vec<_> = found.into_iter().map(Adapter::new).collect();
    found.sort_by_key(Adapter::rank);
    found
}

/// The best of `adapters` that has `name` in its name and can compute in `precision`.
pub(crate) fn choose(
    adapters: &[Adapter],
    name: Option<&str>,
    precision: Precision,
) -> Result<Adapter> {
    if adapters.is_empty() {
        let advice = "install your GPU's Vulkan driver, or for a software adapter on Debian or \
                      Ubuntu the packages mesa-vulkan-drivers and libvulkan1";
        return Err(Error::new(ErrorKind::Device, format!("no GPU adapter was found; {advice}")));
    }
    let name = name.unwrap_or_default();
    let matches = |adapter: &&Adapter| adapter.name.to_lowercase().contains(&name.to_lowercase());
    let Some(first) = adapters.iter().find(matches) else {
        let names: Vec<_> = adapters.iter().map(|adapter| &adapter.name).collect();
        let choices = suggest(name, &names);
        return Err(Error::input(format!("no device has \"{name}\" in its name; {choices}")));
    };
    let fit = |adapter: &&Adapter| adapter.has_f64 || precision == Precision::F32;
    adapters.iter().filter(matches).find(fit).cloned().ok_or_else(|| {
        let advice = "use the cpu back end, or precision f32 where seven digits are enough";
        Error::new(ErrorKind::Device, format!("{} has no f64; {advice}", first.name))
    })
}

impl Adapter {
    fn new(raw: wgpu::Adapter) -> Self {
        let info = raw.get_info();
        Self {
            api: format!("{:?}", info.backend),
            driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
            has_f64: raw.features().contains(wgpu::Features::SHADER_F64),
            is_software: info.device_type == DeviceType::Cpu,
            is_discrete: info.device_type == DeviceType::DiscreteGpu,
            name: info.name,
            raw,
        }
    }

    pub(super) fn is_vulkan(&self) -> bool {
        self.raw.get_info().backend == wgpu::Backend::Vulkan
    }

    /// The least is the best. Work in f64 passes over the adapters that have none.
    pub(super) fn rank(&self) -> [bool; 4] {
        [self.is_software, !self.is_discrete, !self.has_f64, !self.is_vulkan()]
    }
}

/// No debugging aids, even in a debug build, unless wgpu's environment variables ask for them.
fn descriptor() -> wgpu::InstanceDescriptor {
    let plain = wgpu::InstanceDescriptor::new_without_display_handle();
    wgpu::InstanceDescriptor { flags: wgpu::InstanceFlags::empty().with_env(), ..plain }
}

/// Vulkan without the window systems. With them, Mesa looks for a display to rank the adapters by,
/// and complains on standard error wherever there is none.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn instance() -> Option<wgpu::Instance> {
    use wgpu::hal::{api, vulkan};

    let window_systems = [c"VK_KHR_wayland_surface", c"VK_KHR_xcb_surface", c"VK_KHR_xlib_surface"];
    let headless: Box<vulkan::CreateInstanceCallback> = Box::new(|arguments| {
        arguments.extensions.retain(|extension| !window_systems.contains(extension));
    });
    // `Instance::from_hal` would put wgpu's default flags in place of the descriptor's.
    let mut builder = wgpu::wgc::instance::InstanceBuilder::new("riesz", descriptor(), None);
    // SAFETY: wgpu asks that no extension be removed, lest it call one that is off. It drops these
    // three itself where a driver lacks them, and calls them only to make a surface, which this
    // private instance never does.
    builder.try_add_custom_hal(api::Vulkan, |descriptor| unsafe {
        vulkan::Instance::init_with_callback(descriptor, Some(headless))
    });
    Some(wgpu::Instance::from_core(builder.build()))
}

#[cfg(not(target_os = "linux"))]
fn instance() -> Option<wgpu::Instance> {
    // wgpu panics on a platform for which it has no back end.
    let supported = !wgpu::Instance::enabled_backend_features().is_empty();
    supported.then(|| wgpu::Instance::new(descriptor()))
}
