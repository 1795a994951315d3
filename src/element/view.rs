//! What a form can take of a basis function.

/// On the reference cell the axes are those of ξ, and on a cell of a mesh those of x.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum View {
    /// Of a scalar function: itself, and its derivative along an axis.
    Value,
    Slope(usize),
    /// Of a Nédélec function. In the plane, its curl has only the axis 2.
    Component(usize),
    Curl(usize),
}

impl View {
    /// Those of a Nédélec function, in the order of their tables.
    pub(super) const OF_NEDELEC: [Self; 6] = [
        Self::Component(0),
        Self::Component(1),
        Self::Component(2),
        Self::Curl(0),
        Self::Curl(1),
        Self::Curl(2),
    ];

    /// Its place in what [`Space::tabulate`](super::Space::tabulate) gives.
    pub(crate) fn table(self) -> usize {
        match self {
            Self::Value => 0,
            Self::Slope(axis) => 1 + axis,
            Self::Component(axis) => axis,
            Self::Curl(axis) => 3 + axis,
        }
    }

    pub(crate) fn is_derivative(self) -> bool {
        matches!(self, Self::Slope(_) | Self::Curl(_))
    }
}
