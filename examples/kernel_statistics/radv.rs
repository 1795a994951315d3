//! Mesa's AMD driver as an offline compiler. It will pretend to have any card, which wgpu cannot
//! open but plain Vulkan can.

// Every Vulkan call is unsafe. Each gets handles made just before, and structures that outlive it.
#![allow(unsafe_code)]

use std::collections::HashMap;
use std::path::PathBuf;

use ash::khr::pipeline_executable_properties as executables;
use ash::vk;

use crate::Result;
use crate::spirv::{Access, Shader};

const ADVICE: &str = "install Mesa's AMD driver (Debian: mesa-vulkan-drivers and libvulkan1)";

/// What the driver made of a kernel.
pub struct Compiled {
    /// By name.
    pub statistics: HashMap<String, u64>,
    pub assembly: String,
}

/// Its Vulkan objects live until the process ends.
pub struct Compiler {
    pub name: String,
    device: ash::Device,
    executables: executables::Device,
    /// Keeps the Vulkan loader loaded.
    _entry: ash::Entry,
}

impl Compiler {
    /// Sets environment variables, so the process must have only one thread.
    pub fn open(family: &str) -> Result<Self> {
        let manifest = manifest().ok_or(ADVICE)?;
        unsafe {
            std::env::set_var("VK_ICD_FILENAMES", manifest);
            std::env::set_var("RADV_FORCE_FAMILY", family);
            let entry = ash::Entry::load().map_err(|cause| format!("{cause}; {ADVICE}"))?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
            let info = vk::InstanceCreateInfo::default().application_info(&application);
            let instance = entry.create_instance(&info, None)?;
            let card = *instance.enumerate_physical_devices()?.first().ok_or(ADVICE)?;
            let properties = instance.get_physical_device_properties(card);

            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let extensions = [executables::NAME.as_ptr(), ash::ext::robustness2::NAME.as_ptr()];
            let features = vk::PhysicalDeviceFeatures::default()
                .shader_float64(true)
                .robust_buffer_access(true);
            let mut robustness =
                vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_buffer_access2(true);
            let mut statistics =
                vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
                    .pipeline_executable_info(true);
            let info = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&extensions)
                .enabled_features(&features)
                .push_next(&mut robustness)
                .push_next(&mut statistics);
            let device = instance.create_device(card, &info, None)?;
            Ok(Self {
                name: properties.device_name_as_c_str()?.to_string_lossy().into(),
                executables: executables::Device::new(&instance, &device),
                device,
                _entry: entry,
            })
        }
    }

    /// Compiles the very SPIR-V that the library gives a driver.
    pub fn compile(&self, shader: &Shader) -> Result<Compiled> {
        let spir_v = &shader.to_spir_v(&|_, binding| binding)?;
        let capture = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR
            | vk::PipelineCreateFlags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR;
        unsafe {
            let info = vk::ShaderModuleCreateInfo::default().code(spir_v);
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(self.device.create_shader_module(&info, None)?)
                .name(c"main");
            let info = vk::ComputePipelineCreateInfo::default()
                .flags(capture)
                .stage(stage)
                .layout(pipeline_layout(&self.device, shader)?);
            let pipelines =
                self.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
            let pipeline = pipelines.map_err(|(_, cause)| cause)?[0];
            let info = vk::PipelineExecutableInfoKHR::default().pipeline(pipeline);
            let statistics = self.executables.get_pipeline_executable_statistics(&info)?;
            let whole = vk::PipelineExecutableStatisticFormatKHR::UINT64;
            let counts = statistics.iter().filter(|statistic| statistic.format == whole);
            let statistics = counts
                .map(|count| Ok((count.name_as_c_str()?.to_str()?.into(), count.value.u64)))
                .collect::<Result<_>>()?;
            Ok(Compiled { statistics, assembly: self.assembly(&info)? })
        }
    }

    fn assembly(&self, info: &vk::PipelineExecutableInfoKHR) -> Result<String> {
        unsafe {
            // The first call gives the size of each text, and the second fills those that have room.
            let mut texts =
                self.executables.get_pipeline_executable_internal_representations(info)?;
            let wanted = texts.iter_mut().find(|text| text.name_as_c_str() == Ok(c"Assembly"));
            let wanted = wanted.ok_or("the driver gives no assembly")?;
            let mut bytes = vec![0u8; wanted.data_size];
            wanted.p_data = bytes.as_mut_ptr().cast();
            let fill = self.executables.fp().get_pipeline_executable_internal_representations_khr;
            let mut count = texts.len() as u32;
            fill(self.device.handle(), info, &mut count, texts.as_mut_ptr()).result()?;
            Ok(String::from_utf8_lossy(&bytes).into())
        }
    }
}

/// The file that tells the Vulkan loader about RADV.
fn manifest() -> Option<PathBuf> {
    let folders = ["/usr/share", "/usr/local/share", "/etc"];
    let names = [format!("radeon_icd.{}.json", std::env::consts::ARCH), "radeon_icd.json".into()];
    let in_folder = |folder| names.iter().map(move |name| format!("{folder}/vulkan/icd.d/{name}"));
    folders.into_iter().flat_map(in_folder).map(PathBuf::from).find(|path| path.exists())
}

/// The layout of the buffers that a kernel uses.
fn pipeline_layout(device: &ash::Device, shader: &Shader) -> Result<vk::PipelineLayout> {
    let mut groups = Vec::new();
    for (group, binding, access) in shader.buffers() {
        groups.resize(group as usize + 1, Vec::new());
        groups[group as usize].push(vk::DescriptorSetLayoutBinding {
            binding,
            descriptor_type: match access {
                Access::Uniform => vk::DescriptorType::UNIFORM_BUFFER,
                Access::Read | Access::Write => vk::DescriptorType::STORAGE_BUFFER,
            },
            descriptor_count: 1,
            stage_flags: vk::ShaderStageFlags::COMPUTE,
            ..Default::default()
        });
    }
    let mut sets = Vec::new();
    for bindings in &groups {
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(bindings);
        sets.push(unsafe { device.create_descriptor_set_layout(&info, None) }?);
    }
    let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets);
    Ok(unsafe { device.create_pipeline_layout(&info, None) }?)
}
