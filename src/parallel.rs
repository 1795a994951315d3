//! Numbered tasks on the current thread pool. The results do not depend on the number of threads.
//!
//! The work is passed as a trait object, so that rayon is compiled once and not for every closure.

use std::sync::Mutex;

use rayon::prelude::*;

use crate::lock::lock;

/// The sum of what each task returns, in their order.
pub(crate) fn sum(count: usize, task: &(dyn Fn(usize) -> f64 + Sync)) -> f64 {
    if count <= 1 {
        return (0..count).map(task).sum();
    }
    (0..count).into_par_iter().with_max_len(1).map(task).collect::<Vec<f64>>().iter().sum()
}

/// Hands each item to a task, with its number, and sums what they return.
pub(crate) fn sum_over<I: Send>(
    items: impl IntoIterator<Item = I>,
    task: impl Fn(usize, I) -> f64 + Sync,
) -> f64 {
    let items: Vec<Mutex<Option<I>>> = items.into_iter().map(|own| Some(own).into()).collect();
    sum(items.len(), &|index| lock(&items[index]).take().map_or(0.0, |own| task(index, own)))
}

pub(crate) fn each<I: Send>(items: impl IntoIterator<Item = I>, task: impl Fn(usize, I) + Sync) {
    sum_over(items, |index, item| {
        task(index, item);
        0.0
    });
}

pub(crate) fn map<R: Send>(count: usize, task: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let mut results: Vec<Option<R>> = (0..count).map(|_| None).collect();
    each(&mut results, |index, result| *result = Some(task(index)));
    results.into_iter().flatten().collect()
}

/// Splits a slice into consecutive pieces of these lengths.
pub(crate) fn pieces<T>(
    mut whole: &mut [T],
    lengths: impl IntoIterator<Item = usize>,
) -> impl Iterator<Item = &mut [T]> {
    lengths.into_iter().map_while(move |len| whole.split_off_mut(..len))
}
