//! From WGSL to the SPIR-V that a Vulkan driver gets. This file uses nothing else in the crate:
//! `examples/kernel_statistics` includes it.
//!
//! wgpu would do this itself, but naga gives every array a stride, which Vulkan forbids in workgroup
//! memory (VUID-StandaloneSpirv-None-10684). Here those strides are taken out.

use std::collections::HashMap;

use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{AddressSpace, Module, ResourceBinding, StorageAccess};

/// The words before the first instruction.
const HEADER: usize = 5;
// Operations, decorations and a storage class, by their numbers in the SPIR-V specification.
const TYPE_ARRAY: u32 = 28;
const TYPE_STRUCT: u32 = 30;
const TYPE_POINTER: u32 = 32;
const DECORATE: u32 = 71;
const MEMBER_DECORATE: u32 = 72;
const WORKGROUP: u32 = 4;

/// How a kernel uses a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Uniform,
    Read,
    Write,
}

/// A valid kernel, less what its one entry point does not use.
pub struct Shader {
    module: Module,
    info: ModuleInfo,
}

impl Shader {
    pub fn parse(source: &str) -> Result<Self, String> {
        let validate = |module: &Module| {
            let mut validator = Validator::new(ValidationFlags::all(), Capabilities::FLOAT64);
            validator.validate(module).map_err(|error| error.emit_to_string(source))
        };
        let mut module =
            naga::front::wgsl::parse_str(source).map_err(|error| error.emit_to_string(source))?;
        if module.entry_points.len() != 1 {
            return Err("a kernel must have one entry point".into());
        }
        validate(&module)?;
        naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
        Ok(Self { info: validate(&module)?, module })
    }

    /// The group, binding and use of each buffer, in order.
    pub fn buffers(&self) -> Vec<(u32, u32, Access)> {
        let mut buffers = Vec::new();
        for (_, variable) in self.module.global_variables.iter() {
            let access = match variable.space {
                AddressSpace::Storage { access } if access.contains(StorageAccess::STORE) => {
                    Access::Write
                }
                AddressSpace::Storage { .. } => Access::Read,
                _ => Access::Uniform,
            };
            buffers.extend(variable.binding.map(|place| (place.group, place.binding, access)));
        }
        buffers.sort_by_key(|&(group, binding, _)| (group, binding));
        buffers
    }

    pub fn workgroup_size(&self) -> [u32; 3] {
        self.module.entry_points[0].workgroup_size
    }

    /// The workgroup memory, as WebGPU counts it.
    pub fn workgroup_bytes(&self) -> u32 {
        let variables = self.module.global_variables.iter().map(|(_, variable)| variable);
        let shared = variables.filter(|variable| variable.space == AddressSpace::WorkGroup);
        let size = |ty| self.module.types[ty].inner.size(self.module.to_ctx());
        shared.map(|variable| size(variable.ty).next_multiple_of(16)).sum()
    }

    /// The kernel for a descriptor set in which each binding of a group has the number `renumber` gives.
    pub fn to_spir_v(&self, renumber: &dyn Fn(u32, u32) -> u32) -> Result<Vec<u32>, String> {
        let mut options = spv::Options {
            // The last version in which a function's own variables may have a layout is 1.4.
            lang_version: (1, 3),
            // Every Vulkan device keeps accesses to a buffer within it, and wgpu turns that on.
            bounds_check_policies: BoundsCheckPolicies {
                index: BoundsCheckPolicy::Restrict,
                buffer: BoundsCheckPolicy::Unchecked,
                ..Default::default()
            },
            // Workgroup memory is written before it is read.
            zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
            // Every loop counts to a bound. A second counter, of 64 bits, would only add to it.
            force_loop_bounding: false,
            ..Default::default()
        };
        for (group, binding, _) in self.buffers() {
            let target = spv::BindingInfo {
                descriptor_set: group,
                binding: renumber(group, binding),
                binding_array_size: None,
                external_texture: false,
            };
            options.binding_map.insert(ResourceBinding { group, binding }, target);
        }
        let words = spv::write_vec(&self.module, &self.info, &options, None);
        without_workgroup_layout(&words.map_err(|error| error.to_string())?)
    }
}

/// Each instruction, whose first word holds its length and its operation.
pub fn instructions(words: &[u32]) -> impl Iterator<Item = &[u32]> {
    let mut rest = &words[HEADER..];
    std::iter::from_fn(move || rest.split_off(..(*rest.first()? >> 16) as usize))
}

/// Takes the decorations, which in naga's output are all of layout, off the arrays and structures
/// in workgroup memory.
fn without_workgroup_layout(words: &[u32]) -> Result<Vec<u32>, String> {
    // The storage classes of buffers.
    const UNIFORM: u32 = 2;
    const STORAGE_BUFFER: u32 = 12;

    // For each array or structure, its members' types and whether it is in workgroup memory and in a buffer.
    let mut types: HashMap<u32, (&[u32], [bool; 2])> = HashMap::new();
    for instruction in instructions(words) {
        match (instruction[0] & 0xffff, &instruction[1..]) {
            (TYPE_ARRAY, [id, item, _]) => {
                types.insert(*id, (std::slice::from_ref(item), [false; 2]));
            }
            (TYPE_STRUCT, [id, members @ ..]) => {
                types.insert(*id, (members, [false; 2]));
            }
            (TYPE_POINTER, &[_, class @ (WORKGROUP | UNIFORM | STORAGE_BUFFER), target]) => {
                let mut waiting = vec![target];
                while let Some(id) = waiting.pop() {
                    if let Some((members, places)) = types.get_mut(&id) {
                        places[usize::from(class != WORKGROUP)] = true;
                        waiting.extend_from_slice(members);
                    }
                }
            }
            _ => {}
        }
    }
    if types.values().any(|&(_, places)| places == [true; 2]) {
        return Err("workgroup memory and a buffer have an array or a structure in common".into());
    }
    let is_layout = |instruction: &[u32]| {
        matches!(instruction[0] & 0xffff, DECORATE | MEMBER_DECORATE)
            && types.get(&instruction[1]).is_some_and(|(_, places)| places[0])
    };
    let kept = instructions(words).filter(|instruction| !is_layout(instruction));
    Ok(words[..HEADER].iter().chain(kept.flatten()).copied().collect())
}
