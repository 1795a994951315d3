//! Puts a kernel's WGSL together from the files in `shaders/`.
//!
//! Sizes reach the kernels at run time, so one pipeline serves every formulation and order, and
//! the self-test runs the very code that a job will. This file uses nothing else in the crate:
//! `examples/kernel_statistics` includes it.

/// Invocations in a workgroup: the most that Vulkan guarantees.
pub const WORKGROUP_SIZE: usize = 128;
/// Those of the fused kernels: wgpu's default limit, and the most for which a core has the registers.
pub const FUSED_SIZES: [usize; 2] = [256, 512];
/// The workgroup memory of a fused kernel in f64: the most that Vulkan guarantees.
pub const BOARD_BYTES: usize = 16 << 10;
/// The most elements in a workgroup.
pub const MOST_LANES: usize = 32;

/// The bits of an element's fault word.
pub const INDEFINITE_GRAM: u32 = 1;
pub const SINGULAR_INTERIOR: u32 = 2;
pub const TRUNCATED_LOOP: u32 = 4;
pub const NOT_FINITE: u32 = 8;

/// In a table, weights from this one on are sums and not input.
pub const FIRST_SUM: u32 = 1 << 31;

/// Some files of `shaders/`, one after the other.
macro_rules! shaders {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),*)
    };
}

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
    /// With one of [`FUSED_SIZES`].
    FusedCondense(usize),
    FusedRecover(usize),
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
        self.real_bytes() * self.parts()
    }

    /// The real numbers in a number.
    pub fn parts(self) -> usize {
        if self.complex { 2 } else { 1 }
    }

    /// The tiles that an invocation of a fused kernel holds: 32 real numbers, or half its registers.
    pub fn tiles_each(self) -> usize {
        2 / self.parts()
    }

    /// The quads on the board of a fused kernel.
    pub fn board_quads(self) -> usize {
        BOARD_BYTES / (4 * size_of::<f64>() * self.parts())
    }
}

impl Kernel {
    #[allow(dead_code, reason = "for the tests and the statistics tool")]
    pub const ALL: [Self; 14] = [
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
        Self::FusedCondense(FUSED_SIZES[0]),
        Self::FusedCondense(FUSED_SIZES[1]),
        Self::FusedRecover(FUSED_SIZES[0]),
        Self::FusedRecover(FUSED_SIZES[1]),
    ];

    /// The whole module. A pivot must exceed the given share of its diagonal entry.
    pub fn source(self, arithmetic: Arithmetic, gram_pivot: f64, singular_pivot: f64) -> String {
        // With the factor that brings every finite number within the range of f32.
        let (real, into_f32) = match arithmetic.double {
            true => ("enable wgpu_f64;\nalias Real = f64;", "0x1p-900"),
            false => ("alias Real = f32;", "1.0"),
        };
        let workgroup_size = match self {
            Self::FusedCondense(size) | Self::FusedRecover(size) => size,
            _ => WORKGROUP_SIZE,
        };
        let (tiles_each, board_quads) = (arithmetic.tiles_each(), arithmetic.board_quads());
        let constants = format!(
            "const WORKGROUP_SIZE = {workgroup_size}u;\n\
             const MOST_LANES = {MOST_LANES}u;\n\
             const TILES_EACH = {tiles_each}u;\n\
             const BOARD_QUADS = {board_quads}u;\n\
             const INDEFINITE_GRAM = {INDEFINITE_GRAM}u;\n\
             const SINGULAR_INTERIOR = {SINGULAR_INTERIOR}u;\n\
             const TRUNCATED_LOOP = {TRUNCATED_LOOP}u;\n\
             const NOT_FINITE = {NOT_FINITE}u;\n\
             const FIRST_SUM = {FIRST_SUM}u;\n\
             const INTO_F32: Real = {into_f32};\n\
             const GRAM_PIVOT: Real = {gram_pivot:e};\n\
             const SINGULAR_PIVOT: Real = {singular_pivot:e};"
        );
        let numbers = if arithmetic.complex { shaders!["complex"] } else { shaders!["real"] };
        let own = match self {
            Self::Scale => shaders!["scale"],
            Self::Multiply => shaders!["multiply"],
            Self::Build => shaders!["table", "build"],
            Self::Update => shaders!["update"],
            Self::Factor => shaders!["cholesky", "factor"],
            Self::Condense => shaders!["schur", "condense"],
            Self::Subtract => shaders!["subtract"],
            Self::Substitute => shaders!["substitute"],
            Self::Recover => shaders!["norm", "recover"],
            Self::Extract => shaders!["extract"],
            Self::FusedCondense(_) => {
                shaders!["table", "cholesky", "fused", "schur", "fused_condense"]
            }
            Self::FusedRecover(_) => {
                shaders!["table", "cholesky", "fused", "norm", "fused_recover"]
            }
        };
        [real, &constants, numbers, shaders!["common"], own].join("\n")
    }
}
