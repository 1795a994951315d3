//! Puts a kernel's WGSL together from the files in `shaders/solver/`. This file uses nothing else in
//! the crate: `examples/kernel_statistics` includes it.

pub const WORKGROUP_SIZE: u32 = 128;
/// The elements of a group.
pub const LANES: u32 = 32;
/// The terms of an inner product that one invocation adds.
pub const TERMS: u32 = 16;
/// So many steps keep their scalars.
pub const HISTORY: u32 = 16;

/// The flags of `sparse.wgsl`.
pub const ADDS: u32 = 1;
pub const NEGATED: u32 = 2;
pub const SQUARED: u32 = 4;
pub const UNIT: u32 = 8;
/// A mode of `pick.wgsl`.
pub const REAL: u32 = 1;
/// The modes of `scalars.wgsl`.
pub const ENERGY: u32 = 0;
pub const RHO: u32 = 1;
pub const CURVATURE: u32 = 2;

/// An r·z below this share of the solution's energy has nothing more to give.
pub const EXHAUSTED: f64 = 1e-40;

/// A file of `shaders/solver/` with an entry point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    Sparse,
    Elements,
    Pick,
    Dot,
    Scalars,
    Descend,
    Redirect,
}

impl Kernel {
    #[allow(dead_code, reason = "for the tests and the statistics tool")]
    pub const ALL: [Self; 7] = [
        Self::Sparse,
        Self::Elements,
        Self::Pick,
        Self::Dot,
        Self::Scalars,
        Self::Descend,
        Self::Redirect,
    ];

    /// After the task, so many buffers are read, and then so many written.
    pub fn buffers(self) -> [usize; 2] {
        match self {
            Self::Sparse => [4, 1],
            Self::Elements | Self::Pick | Self::Dot | Self::Redirect => [2, 1],
            Self::Scalars => [1, 1],
            Self::Descend => [4, 3],
        }
    }

    /// The whole module. Only `Elements` has a `complex` form of its own.
    pub fn source(self, complex: bool) -> String {
        let counts = [
            ("WORKGROUP_SIZE", WORKGROUP_SIZE),
            ("LANES", LANES),
            ("TERMS", TERMS),
            ("HISTORY", HISTORY),
            ("ADDS", ADDS),
            ("NEGATED", NEGATED),
            ("SQUARED", SQUARED),
            ("UNIT", UNIT),
            ("REAL", REAL),
            ("ENERGY", ENERGY),
            ("RHO", RHO),
            ("CURVATURE", CURVATURE),
        ];
        let counts = counts.map(|(name, value)| format!("const {name} = {value}u;\n")).concat();
        let numbers = match complex {
            true => include_str!("../../../shaders/solver/complex.wgsl"),
            false => include_str!("../../../shaders/solver/real.wgsl"),
        };
        let reduce = include_str!("../../../shaders/solver/reduce.wgsl");
        let [helper, kernel] = match self {
            Self::Sparse => ["", include_str!("../../../shaders/solver/sparse.wgsl")],
            Self::Elements => [numbers, include_str!("../../../shaders/solver/elements.wgsl")],
            Self::Pick => ["", include_str!("../../../shaders/solver/pick.wgsl")],
            Self::Dot => [reduce, include_str!("../../../shaders/solver/dot.wgsl")],
            Self::Scalars => [reduce, include_str!("../../../shaders/solver/scalars.wgsl")],
            Self::Descend => ["", include_str!("../../../shaders/solver/descend.wgsl")],
            Self::Redirect => ["", include_str!("../../../shaders/solver/redirect.wgsl")],
        };
        let head = format!("enable wgpu_f64;\n{counts}const EXHAUSTED: f64 = {EXHAUSTED:e};");
        [&head, include_str!("../../../shaders/solver/common.wgsl"), helper, kernel].join("\n")
    }
}
