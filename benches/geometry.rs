//! What hexahedra and curved boundaries cost: whole solves on jittered meshes, each beside a solve
//! on straight simplices. The two take turns, so that a busy machine slows both alike.
//!
//! `cargo bench --bench geometry -- disc` runs a part of it. The exit status is 1 if a ratio of the
//! median times is past its limit.

use std::process::ExitCode;
use std::time::Instant;

use riesz::problem::Problem;
use riesz::{Backend, Engine};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Odd, so that the median is a measurement.
const ROUNDS: usize = 5;

/// A pair of solves, each given by its settings.
struct Comparison {
    name: &'static str,
    both: &'static str,
    subject: &'static str,
    baseline: &'static str,
    /// The most that the subject's time may be, over the baseline's.
    limit: f64,
}

const COMPARISONS: [Comparison; 4] = [
    Comparison {
        name: "ultraweak, 12³ hexahedra at p = 2 over 256² × 2 triangles at p = 1",
        both: "method.formulation=ultraweak",
        subject: "mesh.shape=cube mesh.cell_type=hexahedron mesh.cells=12 method.order=2",
        baseline: "mesh.shape=square mesh.cells=256 method.order=1",
        limit: 6.0,
    },
    curved("primal, disc at p = 2, curved over straight", "mesh.shape=disc mesh.cells=96"),
    curved("primal, ball at p = 2, curved over straight", "mesh.shape=ball mesh.cells=8"),
    curved(
        "ultraweak, ball at p = 2, curved over straight",
        "mesh.shape=ball mesh.cells=6 method.formulation=ultraweak",
    ),
];

const fn curved(name: &'static str, both: &'static str) -> Comparison {
    Comparison { name, both, subject: "", baseline: "mesh.geometry=straight", limit: 1.3 }
}

/// What the settings change.
const PROBLEM: &str = "
[mesh]
jitter = 0.15

[equation]
exact = 'sin(3*x + 1) * cos(2*y - z)'

[method]
order = 2
";

fn main() -> Result<ExitCode> {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with("--")).unwrap_or_default();
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("problem.toml");
    std::fs::write(&path, PROBLEM)?;

    let mut status = ExitCode::SUCCESS;
    for Comparison { name, both, subject, baseline, limit } in COMPARISONS {
        if !name.contains(&filter) {
            continue;
        }
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..ROUNDS {
            for (times, own) in times.iter_mut().zip([subject, baseline]) {
                let settings = both.split_whitespace().chain(own.split_whitespace());
                times.push(seconds(&Problem::read(&path, &Vec::from_iter(settings))?)?);
            }
        }
        let [subject, baseline] = times.map(|mut times| {
            times.sort_by(f64::total_cmp);
            times[ROUNDS / 2]
        });
        let ratio = subject / baseline;
        println!("{name}: {subject:.2} s / {baseline:.2} s = {ratio:.2}, of at most {limit}");
        if ratio > limit {
            status = ExitCode::FAILURE;
        }
    }
    Ok(status)
}

/// The wall time from making the mesh to the report.
fn seconds(problem: &Problem) -> Result<f64> {
    let start = Instant::now();
    problem.study()?.with_engine(Engine::with_backend(Backend::Cpu)?).solve()?;
    Ok(start.elapsed().as_secs_f64())
}
