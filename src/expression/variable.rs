//! The variables of an expression.

/// What an expression can depend on. All are real, and a text can name only the first three.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Variable {
    X,
    Y,
    Z,
    NormalX,
    NormalY,
    NormalZ,
    CentroidX,
    CentroidY,
    CentroidZ,
    /// The size of the element.
    Size,
    /// Its least height.
    Width,
    /// Its largest bulge over its width, which is 0 unless it is curved.
    Bend,
    /// The entries of its [thinness](crate::element::Affine::thinness).
    ThinXx,
    ThinXy,
    ThinYy,
    ThinXz,
    ThinYz,
    ThinZz,
    /// The weight that a balance law asks of the test norm on it.
    BalanceWeight,
    /// The longest side of the mesh's bounding box.
    Extent,
}

impl Variable {
    pub(crate) const COUNT: usize = Self::Extent as usize + 1;
    pub(crate) const POINT: [Self; 3] = [Self::X, Self::Y, Self::Z];
    pub(crate) const NORMAL: [Self; 3] = [Self::NormalX, Self::NormalY, Self::NormalZ];
    /// Each with its row and column.
    pub(crate) const THINNESS: [(Self, [usize; 2]); 6] = [
        (Self::ThinXx, [0, 0]),
        (Self::ThinXy, [0, 1]),
        (Self::ThinYy, [1, 1]),
        (Self::ThinXz, [0, 2]),
        (Self::ThinYz, [1, 2]),
        (Self::ThinZz, [2, 2]),
    ];
    pub(crate) const CENTROID: [Self; 3] = [Self::CentroidX, Self::CentroidY, Self::CentroidZ];
}
