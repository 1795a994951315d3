//! Times several back ends on one case within a budget, taking turns.

use crate::Result;

/// Turns that each back end gets, if the budget allows. Odd, so that the median is a measurement.
const ROUNDS: usize = 9;
/// A multiple of every vector's lanes.
const FEWEST_ELEMENTS: usize = 16;

/// One timed run.
#[derive(Clone, Copy, Debug)]
pub struct Sample<Extra> {
    pub elements: usize,
    pub seconds: f64,
    pub extra: Extra,
}

/// The median sample of each of the `rivals`, in about `budget` seconds. `measure` runs one rival
/// on some elements. A change in the machine's speed falls on all alike, since they alternate.
pub fn medians<Extra: Copy>(
    rivals: usize,
    budget: f64,
    mut measure: impl FnMut(usize, usize) -> Result<Sample<Extra>>,
) -> Result<Vec<Sample<Extra>>> {
    let turn = budget / (rivals * (ROUNDS + 1)) as f64;
    let mut spent = 0.0;
    let mut sizes = Vec::new();
    for rival in 0..rivals {
        // The first run compiles kernels, and says nothing of their speed.
        spent += measure(rival, FEWEST_ELEMENTS)?.seconds;
        let mut elements = FEWEST_ELEMENTS;
        let seconds = loop {
            let seconds = measure(rival, elements)?.seconds;
            spent += seconds;
            if seconds >= turn / 4.0 {
                break seconds;
            }
            elements *= 4;
        };
        let fitting = (elements as f64 * turn / seconds) as usize;
        sizes.push(fitting.max(1).next_multiple_of(FEWEST_ELEMENTS));
    }

    let mut samples = vec![Vec::new(); rivals];
    for round in 1..=ROUNDS {
        for (rival, samples) in samples.iter_mut().enumerate() {
            let sample = measure(rival, sizes[rival])?;
            spent += sample.seconds;
            samples.push(sample);
        }
        if spent > budget && round % 2 == 1 {
            break;
        }
    }
    let median = |mut samples: Vec<Sample<Extra>>| {
        samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        samples[samples.len() / 2]
    };
    Ok(samples.into_iter().map(median).collect())
}
