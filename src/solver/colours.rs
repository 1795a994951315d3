//! Lets tasks add to one vector at once. Those of one *colour* touch no common vertex, and so no
//! common entry. The colours take turns, so every sum has one order whatever the thread count.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::lanes::{LANES, Lanes};
use super::prefetch::prefetch;

/// The tasks of each colour. `visit` hands over the vertices of a task.
pub(super) fn colours(
    tasks: usize,
    vertices: usize,
    visit: &(dyn Fn(usize, &mut Vec<u32>) + Sync),
) -> Vec<Vec<usize>> {
    let lists = crate::parallel::map(tasks, |task| {
        let mut list = Vec::new();
        visit(task, &mut list);
        list
    });
    let (mut taken, mut colours) = (vec![0u64; vertices], vec![Vec::new(); u64::BITS as usize]);
    for (task, list) in lists.iter().enumerate() {
        let colour = list.iter().fold(0, |all, &own| all | taken[own as usize]).trailing_ones();
        if colour == u64::BITS {
            colours.push(vec![task]);
        } else {
            list.iter().for_each(|&vertex| taken[vertex as usize] |= 1 << colour);
            colours[colour as usize].push(task);
        }
    }
    colours.retain(|own| !own.is_empty());
    colours
}

/// A vector that the tasks of one colour add to.
#[derive(Clone, Copy)]
pub(super) struct Sums<'a>(&'a [AtomicU64]);

impl<'a> Sums<'a> {
    #[allow(unsafe_code)]
    pub(super) fn new(vector: &'a mut [f64]) -> Self {
        let start = vector.as_mut_ptr().cast::<AtomicU64>();
        assert!(start.is_aligned());
        // SAFETY: the two types have one size, and any bits are valid for both. The slice is aligned,
        // and nothing else can reach it while it is borrowed.
        Self(unsafe { std::slice::from_raw_parts(start, vector.len()) })
    }

    /// Adds each term at `first + stride · index`, by a plain load and store.
    #[inline(always)]
    pub(super) fn scatter(self, first: usize, stride: usize, indices: [u32; LANES], terms: Lanes) {
        let entries = &self.0[first..];
        for lane in 0..LANES {
            let entry = &entries[stride * indices[lane] as usize];
            entry.store((f64::from_bits(entry.load(Relaxed)) + terms.0[lane]).to_bits(), Relaxed);
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(self, index: usize) {
        prefetch(self.0.as_ptr().wrapping_add(index));
    }
}
