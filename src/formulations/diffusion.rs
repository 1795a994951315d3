//! The diffusion κ, a scalar or a tensor, and the weights that test norms take from it.

use crate::form::{Coefficient, Operand, dot, value};
use crate::{Error, Expression, Result};

/// A square matrix by rows. One entry stands for that multiple of the identity.
#[derive(Clone, Debug)]
pub(super) struct Diffusion(Vec<Vec<Coefficient>>);

impl Diffusion {
    pub(super) fn scalar(kappa: Coefficient) -> Self {
        Self(vec![vec![kappa.named("diffusion").positive()]])
    }

    pub(super) fn tensor(rows: Vec<Vec<Coefficient>>) -> Self {
        let named = |row: Vec<Coefficient>| row.into_iter().map(|x| x.named("diffusion")).collect();
        match &rows[..] {
            [row] if row.len() == 1 => Self::scalar(row[0].clone()),
            _ => Self(rows.into_iter().map(named).collect()),
        }
    }

    /// The entry that messages speak of.
    pub(super) fn first(&self) -> Option<&Coefficient> {
        self.0.iter().flatten().next()
    }

    /// Refuses a tensor of the wrong size.
    pub(super) fn checked(&self, dimension: usize) -> Result<Self> {
        let d = dimension;
        let Some(first) = self.first() else {
            return Err(Error::input("the diffusion tensor is empty"));
        };
        if self.0.iter().flatten().count() == 1 && self.0.len() == 1 {
            return Ok(self.clone());
        } else if self.0.len() != d || self.0.iter().any(|row| row.len() != d) {
            return Err(first.error(format_args!(
                " needs {d} rows of {d} entries on a mesh of dimension {d}, or one number"
            )));
        }
        Ok(self.clone())
    }

    /// A coefficient that must be positive, and is so just where a tensor is positive definite.
    pub(super) fn definiteness(&self) -> Option<Coefficient> {
        let first = self.first().filter(|_| self.0.len() > 1)?;
        // Sylvester's criterion, on entries that are scaled to about 1.
        let part = self.symmetric_part();
        let scale = part.largest().abs().max(f64::MIN_POSITIVE);
        let scaled = part.map(|entry| entry / &scale);
        let all: Vec<usize> = (0..self.0.len()).collect();
        let minors = (1..=all.len()).map(|size| scaled.minor(&all[..size], &all[..size]));
        let least = minors.fold(Coefficient::from(1.0), |least, minor| least.min(minor));
        Some(least.definite_like(first))
    }

    fn map(&self, map: impl Fn(&Coefficient) -> Coefficient) -> Self {
        Self(self.0.iter().map(|row| row.iter().map(&map).collect()).collect())
    }

    fn by_entry(&self, entry: impl Fn(usize, usize) -> Coefficient) -> Self {
        let size = self.0.len();
        Self((0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect())
    }

    /// The tensor whose entries are this one's, each times its `factor`.
    pub(super) fn scaled(
        &self,
        dimension: usize,
        factor: impl Fn(usize, usize) -> Coefficient,
    ) -> Self {
        let entry = |i: usize, j: usize| match &self.0[..] {
            [row] if i == j => factor(i, j) * &row[0],
            [_] => 0.0.into(),
            rows => factor(i, j) * &rows[i][j],
        };
        Self((0..dimension).map(|i| (0..dimension).map(|j| entry(i, j)).collect()).collect())
    }

    /// The sum of the sizes of the entries off the diagonal.
    pub(super) fn off_diagonal(&self) -> Coefficient {
        let sizes = self.by_entry(|i, j| if i == j { 0.0.into() } else { self.0[i][j].abs() });
        sizes.0.iter().flatten().fold(0.0.into(), |sum: Coefficient, size| sum + size)
    }

    fn symmetric_part(&self) -> Self {
        self.by_entry(|i, j| (0.5 * (&self.0[i][j] + &self.0[j][i])).map(Expression::re))
    }

    /// The determinant of some rows and as many columns.
    fn minor(&self, rows: &[usize], columns: &[usize]) -> Coefficient {
        let Some((&row, below)) = rows.split_first() else { return 1.0.into() };
        let term = |(place, &column): (usize, &usize)| {
            let others: Vec<usize> = columns.iter().copied().filter(|&own| own != column).collect();
            sign(place) * &self.0[row][column] * self.minor(below, &others)
        };
        columns.iter().enumerate().map(term).fold(0.0.into(), |sum: Coefficient, term| sum + term)
    }

    pub(super) fn inverse(&self) -> Self {
        if self.off_diagonal().is_zero() {
            return self.by_entry(|i, j| if i == j { 1.0 / &self.0[i][j] } else { 0.0.into() });
        }
        let all: Vec<usize> = (0..self.0.len()).collect();
        let without =
            |k: usize| -> Vec<usize> { all.iter().copied().filter(|&i| i != k).collect() };
        let determinant = self.minor(&all, &all);
        self.by_entry(|i, j| sign(i + j) * self.minor(&without(j), &without(i)) / &determinant)
    }

    /// A real, symmetric and definite tensor of the size of this one, which it equals if it is such.
    pub(super) fn weight(&self) -> Self {
        let entries = || self.0.iter().flatten();
        if !entries().any(Coefficient::is_complex) {
            return if self.0.len() == 1 { self.clone() } else { self.symmetric_part() };
        } else if self.0.len() == 1 {
            return self.map(Coefficient::abs);
        }
        let imaginary = entries().map(|entry| (entry - entry.map(Expression::re)).abs());
        let shift = imaginary.fold(Coefficient::from(0.0), |most, size| most.max(size));
        let part = self.symmetric_part();
        self.by_entry(|i, j| if i == j { &part.0[i][j] + &shift } else { part.0[i][j].clone() })
    }

    pub(super) fn at_centroid(&self) -> Self {
        self.map(Coefficient::at_centroid)
    }

    /// The mean of the eigenvalues, which for a [weight](Self::weight) is near the largest.
    pub(super) fn largest(&self) -> Coefficient {
        let diagonal = self.0.iter().enumerate().map(|(i, row)| row[i].clone());
        diagonal.fold(0.0.into(), |sum: Coefficient, entry| sum + entry) / self.0.len() as f64
    }

    /// Their harmonic mean, which is near the least.
    pub(super) fn least(&self) -> Coefficient {
        if self.0.len() == 1 { self.largest() } else { 1.0 / self.inverse().largest() }
    }

    /// 1 in the regions where this is constant, and else 0.
    pub(super) fn is_constant(&self) -> Coefficient {
        self.0.iter().flatten().fold(1.0.into(), |all: Coefficient, entry| all * is_constant(entry))
    }

    /// Zero just where the tensor is symmetric.
    pub(super) fn skewness(&self) -> Coefficient {
        let gaps = self.by_entry(|i, j| self.0[i][j].distance(&self.0[j][i]));
        gaps.0.iter().flatten().fold(0.0.into(), |sum: Coefficient, gap| sum + gap)
    }

    /// The product with a vector.
    pub(super) fn times(&self, vector: impl Into<Operand>) -> Operand {
        match &self.0[..] {
            [row] => &row[0] * vector.into(),
            _ => dot(self, vector),
        }
    }

    /// One component of the product with the vector whose components are `vector`.
    pub(super) fn component(&self, axis: usize, vector: &[Coefficient]) -> Coefficient {
        match &self.0[..] {
            [row] => &row[0] * &vector[axis],
            rows => rows[axis].iter().zip(vector).fold(0.0.into(), |sum, (a, x)| sum + a * x),
        }
    }
}

impl From<&Diffusion> for Operand {
    fn from(diffusion: &Diffusion) -> Self {
        match &diffusion.0[..] {
            [row] => value(&row[0]),
            rows => value(rows.to_vec()),
        }
    }
}

/// 1 in the regions where it is constant, and else 0.
pub(super) fn is_constant(coefficient: &Coefficient) -> Coefficient {
    coefficient.map(|own| f64::from(own.as_constant().is_some()).into())
}

fn sign(place: usize) -> f64 {
    if place.is_multiple_of(2) { 1.0 } else { -1.0 }
}
