//! Puts a kernel's WGSL together from the files in `shaders/`.
//!
//! Sizes reach the kernels at run time, so one pipeline serves every formulation and order, and
//! the self-test runs the very code that a job will. This file uses nothing else in the crate:
//! `examples/kernel_statistics` includes it.

/// Invocations in a workgroup: the most that Vulkan guarantees.
pub const WORKGROUP_SIZE: usize = 128;
/// The most elements in a workgroup.
pub const MOST_LANES: usize = 32;

/// The bits of an element's fault word.
pub const INDEFINITE_GRAM: u32 = 1;
pub const SINGULAR_INTERIOR: u32 = 2;
pub const TRUNCATED_LOOP: u32 = 4;
pub const NOT_FINITE: u32 = 8;

/// In a table, weights from this one on are sums and not input.
pub const FIRST_SUM: u32 = 1 << 31;

/// A file of `shaders/` with an entry point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    Scale,
    Multiply,
    Build,
    Update,
    Factor,
    Condense,
    Subtract,
    Substitute,
    Recover,
    Extract,
}

/// The numbers that a kernel computes with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Arithmetic {
    pub double: bool,
    pub complex: bool,
}

impl Arithmetic {
    pub fn real_bytes(self) -> usize {
        if self.double { 8 } else { 4 }
    }

    pub fn number_bytes(self) -> usize {
        self.real_bytes() * if self.complex { 2 } else { 1 }
    }
}

impl Kernel {
    #[allow(dead_code, reason = "for the tests and the statistics tool")]
    pub const ALL: [Self; 10] = [
        Self::Scale,
        Self::Multiply,
        Self::Build,
        Self::Update,
        Self::Factor,
        Self::Condense,
        Self::Subtract,
        Self::Substitute,
        Self::Recover,
        Self::Extract,
    ];

    /// The whole module. A pivot must exceed the given share of its diagonal entry.
    pub fn source(self, arithmetic: Arithmetic, gram_pivot: f64, singular_pivot: f64) -> String {
        let real = match arithmetic.double {
            true => "enable wgpu_f64;\nalias Real = f64;\nconst INTO_F32: Real = 0x1p-900;",
            false => "alias Real = f32;\nconst INTO_F32: Real = 1.0;",
        };
        let constants = format!(
            "const WORKGROUP_SIZE = {WORKGROUP_SIZE}u;\n\
             const MOST_LANES = {MOST_LANES}u;\n\
             const INDEFINITE_GRAM = {INDEFINITE_GRAM}u;\n\
             const SINGULAR_INTERIOR = {SINGULAR_INTERIOR}u;\n\
             const TRUNCATED_LOOP = {TRUNCATED_LOOP}u;\n\
             const NOT_FINITE = {NOT_FINITE}u;\n\
             const FIRST_SUM = {FIRST_SUM}u;\n\
             const GRAM_PIVOT: Real = {gram_pivot:e};\n\
             const SINGULAR_PIVOT: Real = {singular_pivot:e};"
        );
        let numbers = match arithmetic.complex {
            true => include_str!("../../../shaders/complex.wgsl"),
            false => include_str!("../../../shaders/real.wgsl"),
        };
        let kernel = match self {
            Self::Scale => include_str!("../../../shaders/scale.wgsl"),
            Self::Multiply => include_str!("../../../shaders/multiply.wgsl"),
            Self::Build => include_str!("../../../shaders/build.wgsl"),
            Self::Update => include_str!("../../../shaders/update.wgsl"),
            Self::Factor => include_str!("../../../shaders/factor.wgsl"),
            Self::Condense => include_str!("../../../shaders/condense.wgsl"),
            Self::Subtract => include_str!("../../../shaders/subtract.wgsl"),
            Self::Substitute => include_str!("../../../shaders/substitute.wgsl"),
            Self::Recover => include_str!("../../../shaders/recover.wgsl"),
            Self::Extract => include_str!("../../../shaders/extract.wgsl"),
        };
        [real, &constants, numbers, include_str!("../../../shaders/common.wgsl"), kernel].join("\n")
    }
}
