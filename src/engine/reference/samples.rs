//! Random well-posed elements, for the tests of the back ends.

use crate::engine::{Drain, Entry, Job, Matrices, Pass, Plan, triangle};
use crate::random::Random;
use crate::{Result, Scalar};

pub const PASSES: [Pass; 4] = [Pass::Condense, Pass::Recover, Pass::Represent, Pass::OptimalTest];

pub fn dense(test: usize, trial: usize, interior: usize) -> Plan {
    Plan { test, trial, interior, matrices: Matrices::Dense }
}

/// Tables with five weights, in which about the share `density` of the possible terms is present.
pub fn tables(test: usize, trial: usize, interior: usize, density: f64, seed: u64) -> Plan {
    let mut random = Random::new(seed);
    let (mut gram, mut form) = (Vec::new(), Vec::new());
    for row in 0..test as u32 {
        for (table, columns) in [(&mut gram, row + 1), (&mut form, trial as u32)] {
            for column in 0..columns {
                if column == row {
                    table.push(Entry { row, column, weight: 0, value: 8.0 });
                }
                for weight in 1..5 {
                    if random.signed().abs() < density {
                        let value = random.signed() / (test as f64).sqrt();
                        table.push(Entry { row, column, weight, value });
                    }
                }
            }
        }
    }
    Plan { test, trial, interior, matrices: Matrices::Tables { weights: 5, gram, form } }
}

/// Inputs for a plan from [`dense`] or [`tables`]. The diagonals of M and B dominate.
pub fn inputs<T: Scalar>(plan: &Plan, pass: Pass, count: usize) -> Vec<T> {
    let mut random = Random::new(count as u64);
    let (n, m) = (plan.test, plan.trial);
    let mut inputs: Vec<T> = (0..count * plan.input_len(pass))
        .map(|_| T::from_parts(random.signed(), random.signed()))
        .collect();
    for input in inputs.chunks_exact_mut(plan.input_len(pass)) {
        if plan.matrices != Matrices::Dense {
            input[0] += T::from_real(2.0);
            continue;
        }
        let large = T::from_real(4.0 * (n as f64).sqrt());
        (0..n).for_each(|i| input[triangle(i) + i] += large);
        (0..n.min(m)).for_each(|i| input[triangle(n) + i * m + i] += large);
    }
    inputs
}

/// The outputs of a back end's `run` on `inputs`.
pub fn collect<T: Scalar>(
    plan: &Plan,
    pass: Pass,
    inputs: &[T],
    run: impl FnOnce(&Job<T>, &mut Drain<T>) -> Result<()>,
) -> Result<Vec<T>> {
    let len = plan.input_len(pass);
    let fill = |range: std::ops::Range<usize>, input: &mut [T]| {
        input.copy_from_slice(&inputs[range.start * len..range.end * len]);
        Ok(())
    };
    let mut outputs = Vec::new();
    run(&Job { plan, pass, elements: 0..inputs.len() / len, fill: &fill }, &mut |range, batch| {
        assert_eq!(range.start * plan.output_len(pass), outputs.len());
        outputs.extend_from_slice(batch);
        Ok(())
    })?;
    assert_eq!(outputs.len(), inputs.len() / len * plan.output_len(pass));
    Ok(outputs)
}

/// Asserts agreement to `tolerance` times the largest expected entry, or times 1 if that is less.
#[track_caller]
pub fn assert_close<T: Scalar>(found: &[T], expected: &[T], tolerance: f64, case: &str) {
    assert_eq!(found.len(), expected.len(), "{case}");
    let scale = expected.iter().map(|x| x.squared().sqrt()).fold(1.0, f64::max);
    for (index, (&a, &b)) in found.iter().zip(expected).enumerate() {
        let close = (a - b).squared().sqrt() <= tolerance * scale;
        assert!(close, "{case}: entry {index} is {a:?}, not {b:?}");
    }
}
