//! The kernels translate for the graphics interfaces that cannot be run here.

use naga::back::{hlsl, msl};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use crate::engine::gpu::kernels::source;
use crate::engine::gpu::source::{Arithmetic, Kernel};
use crate::gpu::tests::Shader;

/// Every kernel, real and complex.
fn sources(double: bool) -> impl Iterator<Item = String> {
    let both =
        move |kernel| [false, true].map(|complex| source(kernel, Arithmetic { double, complex }));
    Kernel::ALL.into_iter().flat_map(both)
}

/// Those in f32, validated with no capability.
fn modules() -> impl Iterator<Item = (naga::Module, ModuleInfo)> {
    sources(false).map(|source| {
        let module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
        (module, info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source))))
    })
}

#[test]
fn every_kernel_translates_to_spir_v() {
    for source in sources(true).chain(sources(false)) {
        let words = Shader::parse(&source).unwrap().to_spir_v(&|_, binding| binding).unwrap();
        assert_eq!(words[0], 0x0723_0203, "the magic number");
    }
}

#[test]
fn f32_kernels_translate_to_msl() {
    for (module, info) in modules() {
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (text, translation) =
            msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(translation.entry_point_names[0].is_ok() && text.contains("kernel void"));
    }
}

#[test]
fn f32_kernels_translate_to_hlsl() {
    for (module, info) in modules() {
        let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
        let reflection =
            hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None);
        assert!(reflection.unwrap().entry_point_names[0].is_ok() && text.contains("[numthreads("));
    }
}
