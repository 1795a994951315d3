//! Compiles every kernel for an AMD GPU, without one, and prints what the compiler made of it.
//!
//! ```text
//! cargo run --release --example kernel_statistics [FAMILY [KERNEL]]
//! ```
//!
//! It needs Mesa's RADV driver (Debian: mesa-vulkan-drivers). The family is `navi21` by default.
//! With a kernel's name, as in the table, it prints that kernel's assembly instead. The exit status is
//! 1 if a kernel spills, uses scratch memory, has too low an occupancy or leaves multiply-adds unfused.

mod fusion;
mod radv;
// The library uses the rest of these files.
#[allow(dead_code)]
#[path = "../../src/engine/gpu/source.rs"]
mod local;
#[allow(dead_code)]
#[path = "../../src/solver/gpu/source.rs"]
mod solver;
#[allow(dead_code)]
#[path = "../../src/gpu/spirv.rs"]
mod spirv;

use std::process::ExitCode;

use fusion::Fusion;
use spirv::Shader;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// RADV's names for the statistics that are printed, and then those of [`Fusion`].
const COLUMNS: [&str; 9] = [
    "VGPRs",
    "SGPRs",
    "Spilled VGPRs",
    "Spilled SGPRs",
    "Scratch size",
    "LDS size",
    "Subgroups per SIMD",
    "Fused",
    "Unfused",
];
const FEWEST_SUBGROUPS: u64 = 8;

/// The name and the WGSL of every kernel. Each may have bindings of its own.
fn kernels() -> Vec<(String, String)> {
    let name = |kernel: &dyn std::fmt::Debug, complex, bits| {
        let numbers = if complex { "complex" } else { "real" };
        format!("{kernel:?} {numbers} f{bits}").to_lowercase()
    };
    let mut kernels = Vec::new();
    for (double, complex) in [(true, false), (true, true), (false, false), (false, true)] {
        for kernel in local::Kernel::ALL {
            // The values of the pivot thresholds do not change the code.
            let source = kernel.source(local::Arithmetic { double, complex }, 1e-15, 1e-13);
            kernels.push((name(&kernel, complex, if double { 64 } else { 32 }), source));
        }
    }
    for kernel in solver::Kernel::ALL {
        let [real, complex] = [false, true].map(|complex| kernel.source(complex));
        let name = |complex| format!("solver {}", name(&kernel, complex, 64));
        kernels.push((name(false), real.clone()));
        kernels.extend((complex != real).then(|| (name(true), complex)));
    }
    kernels
}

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
    let mut arguments = std::env::args().skip(1);
    let compiler = radv::Compiler::open(&arguments.next().unwrap_or_else(|| "navi21".into()))?;
    let Some(wanted) = arguments.next() else { return print_table(&compiler) };
    let found = kernels().into_iter().find(|(name, _)| *name == wanted);
    let (_, source) = found.ok_or(format!("no kernel is called \"{wanted}\""))?;
    print!("{}", compiler.compile(&Shader::parse(&source)?)?.assembly.trim_end_matches('\0'));
    Ok(())
}

fn print_table(compiler: &radv::Compiler) -> Result<()> {
    println!("Compiled, not run, for {}. LDS is workgroup memory, in bytes.", compiler.name);
    println!("The last two columns count multiply-adds in the code.\n");
    println!("{:<32}{}", "kernel", COLUMNS.join("  "));
    let (mut poor, mut all_fused) = (Vec::new(), 0);
    for (name, source) in kernels() {
        let radv::Compiled { mut statistics, assembly } =
            compiler.compile(&Shader::parse(&source)?)?;
        let Fusion { fused, missed } = Fusion::of(&assembly);
        statistics.extend([("Fused".into(), fused), ("Unfused".into(), missed)]);
        let mut row = [0; COLUMNS.len()];
        for (value, name) in row.iter_mut().zip(COLUMNS) {
            *value = *statistics.get(name).ok_or(format!("the driver does not report {name}"))?;
        }
        let cell =
            |(value, heading): (&u64, &str)| format!("{value:>width$}", width = heading.len());
        println!("{name:<32}{}", row.iter().zip(COLUMNS).map(cell).collect::<Vec<_>>().join("  "));

        let [_, _, spilled_vector, spilled_scalar, scratch, _, subgroups, ..] = row;
        if spilled_vector + spilled_scalar + scratch + missed > 0 || subgroups < FEWEST_SUBGROUPS {
            poor.push(name);
        }
        all_fused += fused;
    }
    if all_fused == 0 {
        return Err("no multiply-add is fused, or the driver cannot disassemble".into());
    }
    if !poor.is_empty() {
        let faults = "spills, scratch, unfused multiply-adds";
        let aim = format!("{faults} or fewer than {FEWEST_SUBGROUPS} subgroups per SIMD");
        return Err(format!("{aim} in {}", poor.join(", ")).into());
    }
    Ok(())
}
