//! Kernels: the layouts of their buffers, and compiling them.

use std::sync::Arc;

use wgpu::{BindGroup, Buffer, ComputePipeline, Features};

use super::Device;
use super::spirv::{Access, Shader};
use crate::Result;
use crate::lock::lock;

/// What a kernel has at one binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    Uniform,
    /// A uniform of so many bytes, whose offset in its buffer is given with each dispatch.
    Moving(usize),
    Read,
    Write,
}

impl Slot {
    fn access(self) -> Access {
        match self {
            Self::Uniform | Self::Moving(_) => Access::Uniform,
            Self::Read => Access::Read,
            Self::Write => Access::Write,
        }
    }

    fn binding_type(self) -> wgpu::BindingType {
        let ty = match self.access() {
            Access::Uniform => wgpu::BufferBindingType::Uniform,
            access => wgpu::BufferBindingType::Storage { read_only: access == Access::Read },
        };
        let has_dynamic_offset = matches!(self, Self::Moving(_));
        wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None }
    }
}

/// The buffers of some kernels, each of which may leave some out.
#[derive(Debug)]
pub(crate) struct Layout {
    raw: wgpu::PipelineLayout,
    groups: Vec<Group>,
}

#[derive(Debug)]
struct Group {
    raw: wgpu::BindGroupLayout,
    /// By ascending binding.
    slots: Vec<(u32, Slot)>,
}

/// A kernel with a layout of its own.
#[derive(Debug)]
pub(crate) struct Compiled {
    pub layout: Layout,
    pub pipeline: ComputePipeline,
}

impl Device {
    /// The kernel with this label and one group of `slots`, which is compiled on first use.
    pub fn compile_once(
        &self,
        label: &str,
        slots: &[Slot],
        source: &dyn Fn() -> String,
    ) -> Result<Arc<Compiled>> {
        let mut known = lock(&self.compiled);
        if !known.contains_key(label) {
            let layout = self.layout(&[slots]);
            let pipeline = self.compile(label, &source(), Some(&layout))?;
            known.insert(label.into(), Arc::new(Compiled { layout, pipeline }));
        }
        Ok(known[label].clone())
    }

    /// The layout with these groups, in each of which bindings count from 0.
    pub fn layout(&self, groups: &[&[Slot]]) -> Layout {
        let numbered = |slots: &&[Slot]| (0..).zip(slots.iter().copied()).collect();
        self.layout_of(groups.iter().map(numbered).collect())
    }

    fn layout_of(&self, groups: Vec<Vec<(u32, Slot)>>) -> Layout {
        let entry = |&(binding, slot): &(u32, Slot)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: slot.binding_type(),
            count: None,
        };
        let group = |slots: Vec<_>| {
            let entries = &slots.iter().map(entry).collect::<Vec<_>>();
            let descriptor = wgpu::BindGroupLayoutDescriptor { label: None, entries };
            Group { raw: self.raw.create_bind_group_layout(&descriptor), slots }
        };
        let groups: Vec<_> = groups.into_iter().map(group).collect();
        let raw = self.raw.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &groups.iter().map(|group| Some(&group.raw)).collect::<Vec<_>>(),
            immediate_size: 0,
        });
        Layout { raw, groups }
    }

    /// The layout of just the buffers that a kernel uses.
    fn own_layout(&self, shader: &Shader) -> Layout {
        let mut groups = Vec::new();
        for (group, binding, access) in shader.buffers() {
            groups.resize(group as usize + 1, Vec::new());
            let slot = match access {
                Access::Uniform => Slot::Uniform,
                Access::Read => Slot::Read,
                Access::Write => Slot::Write,
            };
            groups[group as usize].push((binding, slot));
        }
        self.layout_of(groups)
    }

    /// Puts one buffer in each slot of a group.
    pub fn bind(&self, layout: &Layout, group: usize, buffers: &[&Buffer]) -> BindGroup {
        let Group { raw, slots } = &layout.groups[group];
        let entry = |(&(binding, slot), buffer): (&(u32, Slot), _)| {
            let size = match slot {
                Slot::Moving(bytes) => wgpu::BufferSize::new(bytes as u64),
                _ => None,
            };
            let part = wgpu::BufferBinding { buffer, offset: 0, size };
            wgpu::BindGroupEntry { binding, resource: wgpu::BindingResource::Buffer(part) }
        };
        let entries = &slots.iter().zip(buffers.iter().copied()).map(entry).collect::<Vec<_>>();
        self.raw.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: raw, entries })
    }

    /// Compiles a kernel whose entry point is `main`. Without a layout it gets one of just the buffers
    /// that it uses. Every loop must end, and workgroup memory must be written before it is read.
    pub fn compile(
        &self,
        label: &str,
        source: &str,
        layout: Option<&Layout>,
    ) -> Result<ComputePipeline> {
        let refusal = |cause| self.error(format!("refused the work: kernel {label}: {cause}"));
        let shader = Shader::parse(source).map_err(refusal)?;
        let own = layout.is_none().then(|| self.own_layout(&shader));
        let layout = layout.or(own.as_ref()).expect("one of the two is there");
        self.check_fit(&shader, layout).map_err(refusal)?;
        let module = self.module(label, source, &shader, layout).map_err(refusal)?;
        let pipeline = self.raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(label),
            layout: Some(&layout.raw),
            module: &module,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        self.check().map(|()| pipeline)
    }

    /// What wgpu checks of a kernel that it translates itself.
    fn check_fit(&self, shader: &Shader, layout: &Layout) -> Result<(), String> {
        let limits = &self.limits;
        let (size @ [x, y, z], bytes) = (shader.workgroup_size(), shader.workgroup_bytes());
        if x * y * z > limits.max_compute_invocations_per_workgroup
            || x > limits.max_compute_workgroup_size_x
            || y > limits.max_compute_workgroup_size_y
            || z > limits.max_compute_workgroup_size_z
        {
            return Err(format!("a workgroup of {size:?} invocations is too large"));
        }
        if bytes > limits.max_compute_workgroup_storage_size {
            return Err(format!("{bytes} bytes of workgroup memory are too many"));
        }
        for (group, binding, access) in shader.buffers() {
            let slots = layout.groups.get(group as usize).map_or(&[][..], |group| &group.slots);
            if !slots.iter().any(|&(own, slot)| (own, slot.access()) == (binding, access)) {
                return Err(format!("binding {binding} of group {group} is not the layout's"));
            }
        }
        Ok(())
    }

    #[allow(unsafe_code)]
    fn module(
        &self,
        label: &str,
        source: &str,
        shader: &Shader,
        layout: &Layout,
    ) -> Result<wgpu::ShaderModule, String> {
        let label = Some(label);
        if !self.raw.features().contains(Features::PASSTHROUGH_SHADERS) {
            let source = wgpu::ShaderSource::Wgsl(source.into());
            let checks =
                wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..Default::default() };
            let descriptor = wgpu::ShaderModuleDescriptor { label, source };
            // SAFETY: the kernels are this crate's own, and all their loops end.
            return Ok(unsafe { self.raw.create_shader_module_trusted(descriptor, checks) });
        }
        // wgpu numbers the bindings of a Vulkan descriptor set without gaps.
        let words = shader.to_spir_v(&|group, binding| {
            layout.groups[group as usize].slots.partition_point(|slot| slot.0 < binding) as u32
        })?;
        let workgroup_size = shader.workgroup_size().into();
        let entry = [wgpu::PassthroughShaderEntryPoint { name: "main".into(), workgroup_size }];
        let descriptor = wgpu::ShaderModuleDescriptorPassthrough {
            label,
            entry_points: entry[..].into(),
            spirv: Some(words.into()),
            ..Default::default()
        };
        // SAFETY: naga has validated and written the module, `check_fit` has held it against the
        // layout and the limits, and its loops end, as above.
        Ok(unsafe { self.raw.create_shader_module_passthrough(descriptor) })
    }
}
