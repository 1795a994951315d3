//! The kernels translate for the graphics interfaces that cannot be run here.

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use crate::engine::gpu::kernels::source;
use crate::engine::gpu::source::{Arithmetic, Kernel};

/// Every kernel, real and complex, validated with no capability but the precision.
fn modules(double: bool) -> impl Iterator<Item = (naga::Module, ModuleInfo)> {
    let kernels = Kernel::ALL.into_iter().flat_map(|kernel| [(kernel, false), (kernel, true)]);
    kernels.map(move |(kernel, complex)| {
        let source = source(kernel, Arithmetic { double, complex });
        let module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        let capabilities = if double { Capabilities::FLOAT64 } else { Capabilities::empty() };
        let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module);
        (module, info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source))))
    })
}

#[test]
fn every_kernel_translates_to_spir_v() {
    for (module, info) in modules(true).chain(modules(false)) {
        let words = spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap();
        assert_eq!(words[0], 0x0723_0203, "the magic number");
    }
}

#[test]
fn f32_kernels_translate_to_msl() {
    for (module, info) in modules(false) {
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (text, translation) =
            msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(translation.entry_point_names[0].is_ok() && text.contains("kernel void"));
    }
}

#[test]
fn f32_kernels_translate_to_hlsl() {
    for (module, info) in modules(false) {
        let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
        let reflection =
            hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None);
        assert!(
            reflection.unwrap().entry_point_names[0].is_ok()
                && text.contains("[numthreads(128, 1, 1)]")
        );
    }
}
