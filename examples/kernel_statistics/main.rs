//! Compiles every kernel for an AMD GPU, without one, and prints what the compiler made of it.
//!
//! ```text
//! cargo run --release --example kernel_statistics [FAMILY]
//! ```
//!
//! It needs Mesa's RADV driver (Debian: mesa-vulkan-drivers). The family is `navi21` by default.
//! The exit status is 1 if a kernel spills, uses scratch memory or has too low an occupancy.

// The library uses the rest of these two files.
mod radv;
#[allow(dead_code)]
#[path = "../../src/engine/gpu/source.rs"]
mod source;
#[allow(dead_code)]
#[path = "../../src/engine/gpu/tiling.rs"]
mod tiling;

use std::process::ExitCode;

use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use source::{Arithmetic, Kernel};
use tiling::Tiling;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// RADV's names for the statistics that are printed.
const COLUMNS: [&str; 7] = [
    "VGPRs",
    "SGPRs",
    "Spilled VGPRs",
    "Spilled SGPRs",
    "Scratch size",
    "LDS size",
    "Subgroups per SIMD",
];
const FEWEST_SUBGROUPS: u64 = 8;

/// The benchmark cases, with their n, m and k.
const CASES: [(&str, [usize; 3]); 6] = [
    ("2D p=1", [10, 12, 0]),
    ("2D p=3", [21, 27, 3]),
    ("2D p=5", [36, 46, 10]),
    ("3D p=1", [35, 22, 0]),
    ("3D p=2", [56, 44, 0]),
    ("3D p=3", [84, 75, 1]),
];

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<()> {
    let family = std::env::args().nth(1).unwrap_or_else(|| "navi21".into());
    let compiler = radv::Compiler::open(&family)?;
    println!("Compiled, not run, for {}. LDS is workgroup memory, in bytes.\n", compiler.name);
    println!("{:<24}{}", "kernel", COLUMNS.join("  "));

    let mut poor = Vec::new();
    // The worst of each statistic over the kernels that a real problem runs.
    let mut worst = [0, 0, 0, 0, 0, 0, u64::MAX];
    for (double, complex) in [(true, false), (true, true), (false, false), (false, true)] {
        for kernel in Kernel::ALL {
            let found = compiler.statistics(&spir_v(kernel, Arithmetic { double, complex })?)?;
            let mut row = [0; COLUMNS.len()];
            for (value, name) in row.iter_mut().zip(COLUMNS) {
                *value = *found.get(name).ok_or(format!("the driver does not report {name}"))?;
            }
            let numbers = if complex { "complex" } else { "real" };
            let name =
                format!("{kernel:?} {numbers} f{}", if double { 64 } else { 32 }).to_lowercase();
            print_row(&name, row);

            let [_, _, spilled_vector, spilled_scalar, scratch, _, subgroups] = row;
            if spilled_vector + spilled_scalar + scratch > 0 || subgroups < FEWEST_SUBGROUPS {
                poor.push(name);
            }
            if double && !complex {
                let fewest = worst[6].min(subgroups);
                worst = std::array::from_fn(|column| worst[column].max(row[column]));
                worst[6] = fewest;
            }
        }
    }

    println!(
        "\nSizes are uniforms, so every case runs the real f64 kernels above; this is their worst."
    );
    println!("A workgroup's shape is elements × invocations for each.\n");
    println!("{:<24}{}", "case    shape", COLUMNS.join("  "));
    for (name, [n, m, k]) in CASES {
        let tiling = Tiling { test: n, interior: k, skeleton: m - k };
        print_row(&format!("{name}  {} × {}", tiling.lanes(), tiling.team()), worst);
    }
    if !poor.is_empty() {
        let aim = format!("spills, scratch or fewer than {FEWEST_SUBGROUPS} subgroups per SIMD");
        return Err(format!("{aim} in {}", poor.join(", ")).into());
    }
    Ok(())
}

fn print_row(name: &str, row: [u64; COLUMNS.len()]) {
    let cell = |(value, heading): (&u64, &str)| format!("{value:>width$}", width = heading.len());
    println!("{name:<24}{}", row.iter().zip(COLUMNS).map(cell).collect::<Vec<_>>().join("  "));
}

/// Translates a kernel as wgpu does for a driver that checks buffer bounds itself.
fn spir_v(kernel: Kernel, arithmetic: Arithmetic) -> Result<Vec<u32>> {
    // The values of the pivot thresholds do not change the code.
    let module = naga::front::wgsl::parse_str(&kernel.source(arithmetic, 1e-15, 1e-13))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::FLOAT64).validate(&module)?;
    let options = spv::Options {
        lang_version: (1, 3),
        bounds_check_policies: BoundsCheckPolicies {
            index: BoundsCheckPolicy::Restrict,
            buffer: BoundsCheckPolicy::Unchecked,
            ..Default::default()
        },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: true,
        ..Default::default()
    };
    Ok(spv::write_vec(&module, &info, &options, None)?)
}
