//! The commands and their options. The doc comments here are the text of `--help`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use riesz::Backend;
use riesz::engine::{Options, Precision};
use riesz::output::Slice;
use riesz::problem::Problem;

const EXAMPLES: &str = "\
Examples:
  riesz example poisson > poisson.toml
  riesz converge poisson.toml
  riesz solve poisson.toml --set method.order=3 --output u.vtu --plot u.png
  riesz devices

Results go to standard output; progress, notices and errors to standard error.
Exit status: 0 for success, 2 for bad input, 1 for any other failure.";

const SOLVE: &str = "\
Examples:
  riesz solve poisson.toml --output u.vtu --plot u.png
  riesz solve poisson.toml --set mesh.file=part.msh --set 'equation.exact=sin(x)' --json
  riesz solve poisson.toml --set mesh.shape=cube --plot u.png --slice z=0.3";

const CONVERGE: &str = "\
Examples:
  riesz converge poisson.toml --levels 6 --csv table.csv --plot rates.svg
  riesz converge poisson.toml --set mesh.shape=cube --levels 3 --backend gpu --verify";

const ADAPT: &str = "\
Examples:
  riesz adapt corner.toml --plot corner.png
  riesz adapt corner.toml --set adapt.steps=40 --output corner.pvd";

const BATCH: &str = "\
Examples:
  riesz batch --gram M.npy --form B.npy --out A.npy
  riesz batch --gram M.npy --form B.npy --load l.npy --interior 3 --out S.npy --out-load g.npy";

const BENCH: &str = "\
Examples:
  riesz bench --plot bench.svg
  riesz bench --backend cpu --backend gpu --precision f32 --json";

const DEVICES: &str = "\
Examples:
  riesz devices
  riesz devices --precision f32 --json";

const MESH: &str = "\
Examples:
  riesz mesh part.msh
  riesz mesh part.msh --output part.vtu --plot part.png
  riesz mesh poisson.toml --set mesh.refine=2 --json";

const EXAMPLE: &str = "\
Examples:
  riesz example
  riesz example corner > corner.toml";

/// Discontinuous Petrov-Galerkin finite elements on batched GPU and SIMD kernels
#[derive(Parser)]
#[command(name = "riesz", version, after_help = EXAMPLES, args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print the result as one JSON object
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,
    /// Show no progress and no notices, only warnings and errors
    #[arg(long, short, global = true, help_heading = "General")]
    pub quiet: bool,
    /// The number of threads, from 1 to 1024 [default: one for each core]
    #[arg(long, global = true, help_heading = "General", value_name = "N")]
    #[arg(allow_negative_numbers = true, value_parser = count(1..=1024))]
    pub threads: Option<usize>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a problem once
    #[command(after_help = SOLVE)]
    Solve(Job),
    /// Solve on finer and finer meshes, and show the errors and their rates
    #[command(after_help = CONVERGE)]
    Converge {
        /// The number of solves; each halves h
        #[arg(long, value_name = "N", default_value_t = 5)]
        #[arg(allow_negative_numbers = true, value_parser = count(1..=30))]
        levels: usize,
        #[command(flatten)]
        job: Job,
    },
    /// Solve, estimate, mark and bisect, up to the limits in the problem's adapt section
    #[command(after_help = ADAPT)]
    Adapt(Job),
    /// Compute the local stage for your own element matrices, in NumPy files
    #[command(after_help = BATCH)]
    Batch(Batch),
    /// Time the local stage on each back end
    #[command(after_help = BENCH)]
    Bench(Bench),
    /// List and test the GPUs, and say what the auto back end would do
    #[command(after_help = DEVICES)]
    Devices(Device),
    /// Show a mesh's size, quality, regions and boundaries
    #[command(after_help = MESH)]
    Mesh(MeshJob),
    /// Print a commented starter problem, or list them
    #[command(after_help = EXAMPLE)]
    Example {
        /// The starter to print; leave it out for the list
        name: Option<String>,
    },
}

#[derive(Args)]
pub struct MeshJob {
    /// A Gmsh file, or a problem file whose name ends in .toml
    pub file: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
    /// Write the cells and their regions for ParaView, as a .vtu file
    #[arg(long, short, value_name = "FILE", help_heading = "Files")]
    pub output: Option<PathBuf>,
    /// Draw the cells, as .svg or .png
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub plot: Option<PathBuf>,
    /// In 3D: the plane to draw, as in z=0.3
    #[arg(long, value_name = "AXIS=VALUE", help_heading = "Files", requires = "plot")]
    pub slice: Option<Slice>,
}

#[derive(Args, Clone)]
pub struct Job {
    /// The problem file, in TOML
    pub problem: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
    /// Write the solution for ParaView: a .vtu file, or for a study a .pvd series of them
    #[arg(long, short, value_name = "FILE", help_heading = "Files")]
    pub output: Option<PathBuf>,
    /// Draw the solution, or a study's errors, as .svg or .png
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub plot: Option<PathBuf>,
    /// For solve and adapt in 3D: the plane to draw, as in z=0.3
    #[arg(long, value_name = "AXIS=VALUE", help_heading = "Files", requires = "plot")]
    pub slice: Option<Slice>,
    /// Write the table, with every digit
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub csv: Option<PathBuf>,
    /// Write the probes as a table with a row for each point
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub probe_csv: Option<PathBuf>,
    /// Write the (last) global system as NAME.mtx and NAME-rhs.mtx, in Matrix Market form
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub export_matrix: Option<PathBuf>,
    #[command(flatten)]
    pub engine: EngineChoice,
}

impl Job {
    /// The files that it is to write.
    pub fn outputs(&self) -> Vec<&std::path::Path> {
        let paths = [&self.output, &self.plot, &self.csv, &self.probe_csv, &self.export_matrix];
        paths.into_iter().filter_map(Option::as_deref).collect()
    }
}

#[derive(Args, Clone)]
pub struct Overrides {
    /// Override a key of the problem file, as in method.order=3; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl Overrides {
    pub fn apply_to(&self, path: &std::path::Path) -> riesz::Result<Problem> {
        Problem::read(path, &self.set.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

#[derive(Args, Clone)]
pub struct EngineChoice {
    /// Where the local stage runs
    #[arg(long, help_heading = "Engine", default_value = "auto", ignore_case = true)]
    #[arg(value_parser = choice(BACKENDS))]
    backend: Backend,
    #[command(flatten)]
    device: Device,
    /// Check a sample of every batch against the reference, and CG on a GPU against the CPU
    #[arg(long, help_heading = "Engine")]
    verify: bool,
}

impl EngineChoice {
    pub fn options(&self) -> Options {
        let mut options = self.device.options();
        (options.backend, options.verify) = (self.backend, self.verify);
        options
    }
}

#[derive(Args, Clone)]
pub struct Device {
    /// Part of the name of the GPU to use, from `riesz devices`
    #[arg(long, help_heading = "Engine", value_name = "NAME")]
    device: Option<String>,
    /// The arithmetic of the GPU kernels; f32 ruins a convergence study
    #[arg(long, help_heading = "Engine", default_value = "f64", ignore_case = true)]
    #[arg(value_parser = choice(&[("f64", Precision::F64), ("f32", Precision::F32)]))]
    precision: Precision,
}

impl Device {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.device, options.precision) = (self.device.clone(), self.precision);
        options
    }
}

#[derive(Args)]
pub struct Batch {
    /// The Gram matrices M, of shape (count, n, n)
    #[arg(long, value_name = "FILE")]
    pub gram: PathBuf,
    /// The form matrices B, of shape (count, n, m)
    #[arg(long, value_name = "FILE")]
    pub form: PathBuf,
    /// The loads l, of shape (count, n)
    #[arg(long, value_name = "FILE")]
    pub load: Option<PathBuf>,
    /// Eliminate the first K unknowns of each element, which leaves s = m - K
    #[arg(long, value_name = "K", default_value_t = 0)]
    #[arg(allow_negative_numbers = true, value_parser = count(0..=4096))]
    pub interior: usize,
    /// The solved values of the other unknowns, of shape (count, s)
    #[arg(long, value_name = "FILE")]
    pub skeleton: Option<PathBuf>,
    /// Write B^H M^-1 B, condensed, of shape (count, s, s)
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub out: Option<PathBuf>,
    /// Write the condensed loads, of shape (count, s); needs --load
    #[arg(long, value_name = "FILE", help_heading = "Files", requires = "load")]
    pub out_load: Option<PathBuf>,
    /// Write the optimal test functions M^-1 B, of shape (count, n, m)
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub out_test: Option<PathBuf>,
    /// Write the interior values, of shape (count, K); needs --load and --skeleton
    #[arg(long, value_name = "FILE", help_heading = "Files", requires = "load")]
    pub out_interior: Option<PathBuf>,
    /// Write the residual norms, of shape (count,); needs --load and --skeleton
    #[arg(long, value_name = "FILE", help_heading = "Files", requires = "load")]
    pub out_residual: Option<PathBuf>,
    #[command(flatten)]
    pub engine: EngineChoice,
}

#[derive(Args)]
pub struct Bench {
    /// About how long to run [default: 50]
    #[arg(long, allow_negative_numbers = true)]
    pub seconds: Option<f64>,
    /// Draw the times as .svg or .png
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// A back end to time; may be repeated [default: all that work]
    #[arg(long, help_heading = "Engine", ignore_case = true, value_delimiter = ',')]
    #[arg(value_parser = choice(BACKENDS))]
    pub backend: Vec<Backend>,
    #[command(flatten)]
    pub device: Device,
}

const BACKENDS: &[(&str, Backend)] = &[
    ("auto", Backend::Auto),
    ("gpu", Backend::Gpu),
    ("cpu", Backend::Cpu),
    ("reference", Backend::Reference),
];

fn choice<T: Copy + Send + Sync>(
    choices: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(|name| {
        let chosen = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(&name));
        chosen.map(|choice| choice.1).ok_or("there is no such choice")
    })
}

fn count(range: RangeInclusive<usize>) -> impl TypedValueParser<Value = usize> {
    move |text: &str| {
        let count = text.parse().ok().filter(|count| range.contains(count));
        count.ok_or(format!("give a whole number from {} to {}", range.start(), range.end()))
    }
}
