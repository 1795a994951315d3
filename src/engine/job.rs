//! A stream of elements: the interface between the engine's callers and its back ends.

use std::ops::Range;

use super::plan::{Pass, Plan};
use crate::{Error, ErrorKind, Result};

/// Writes the whole input of each element of a range, one after the other. It is called from many
/// threads at once, on short ranges, and may be called again for the same elements.
pub(crate) type Fill<'a, T> = dyn Fn(Range<usize>, &mut [T]) -> Result<()> + Sync + 'a;

/// Takes the outputs of one batch, while the next is computed. Batches arrive once, in order.
pub(crate) type Drain<'a, T> = dyn FnMut(Range<usize>, &[T]) -> Result<()> + Send + 'a;

/// Hears of each batch whose outputs have stayed on the device. Batches arrive once, in order.
pub(crate) type Progress<'a> = dyn FnMut(Range<usize>) -> Result<()> + Send + 'a;

/// One pass over many elements.
pub(crate) struct Job<'a, T> {
    pub plan: &'a Plan,
    pub pass: Pass,
    pub elements: Range<usize>,
    pub fill: &'a Fill<'a, T>,
}

/// A pivot of the Gram matrix (the number under the root) must exceed this share of its own
/// diagonal entry. No absolute threshold would do: the entries' sizes differ without limit.
pub(crate) const GRAM_PIVOT: f64 = 8.0 * f64::EPSILON;

/// A pivot of the interior block counts as zero below this share of its diagonal entry.
pub(crate) const SINGULAR_PIVOT: f64 = 1e-13;

/// Why an element has no answer. Every back end reports the lowest such element, and for that
/// element the first fault of this list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fault {
    InputNotFinite,
    IndefiniteGram,
    SingularInterior,
    Overflow,
}

impl Fault {
    pub(crate) fn at(self, element: usize) -> Error {
        let (kind, cause) = match self {
            Self::InputNotFinite => (ErrorKind::NotFinite, "its data holds a NaN or an infinity"),
            Self::IndefiniteGram => {
                (ErrorKind::IndefiniteGram, "its Gram matrix is not positive definite")
            }
            Self::SingularInterior => {
                (ErrorKind::Singular, "the interior columns of its form are linearly dependent")
            }
            Self::Overflow => (ErrorKind::NotFinite, "its result overflows; rescale the data"),
        };
        Error::of_element(kind, element, cause)
    }
}
