//! Measures how fast the processor can multiply and add when nothing else holds it up.

use std::hint::black_box;
use std::time::Instant;

use super::lanes::Lanes;

/// Independent sums: enough to hide the latency of two pipes, few enough for 16 registers.
const SUMS: usize = 12;
/// A few milliseconds' worth.
const STEPS: usize = 200_000;
const ATTEMPTS: usize = 12;

/// The best rate that this thread reaches in a few attempts, in operations a second.
pub fn thread_peak<S: Lanes>(simd: S) -> f64 {
    let attempt = || {
        let start = Instant::now();
        simd.enter(
            #[inline(always)]
            || {
                let mut sums = black_box([simd.splat_f64s(1.0); SUMS]);
                let half = black_box(simd.splat_f64s(0.5));
                for _ in 0..black_box(STEPS) {
                    for sum in &mut sums {
                        *sum = simd.mul_add_e_f64s(*sum, half, half);
                    }
                }
                black_box(sums.map(std::convert::identity));
            },
        );
        (2 * SUMS * STEPS * S::F64_LANES) as f64 / start.elapsed().as_secs_f64()
    };
    (0..ATTEMPTS).map(|_| attempt()).fold(0.0, f64::max)
}
