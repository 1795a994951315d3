//! The values of the fields at a probe's points.

use std::sync::Arc;

use num_complex::Complex64;
use rayon::prelude::*;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::element::{Point, difference};
use crate::form::ValueShape;
use crate::study::field::Spot;
use crate::study::{Field, Quantity};

/// The values of the fields at the points of a [`Probe`](super::Probe). Clones share their data.
///
/// In JSON it has a key for each field, and `at` for the coordinates. For a line each of these is a
/// list, beside `distance`. A matrix is a list of rows.
#[derive(Clone, Debug)]
pub struct Readings {
    dimension: usize,
    points: Arc<[Point]>,
    fields: Arc<[Values]>,
}

#[derive(Debug)]
struct Values {
    name: String,
    shape: ValueShape,
    complex: bool,
    /// For each point in the mesh, the components.
    at: Vec<Option<Vec<Quantity>>>,
}

/// One component of a field at each of a probe's points.
pub(crate) struct Component {
    /// Such as `u`, `sigma_x` or `stress_xy`.
    pub name: String,
    /// Its field's place among the fields.
    pub field: usize,
    pub complex: bool,
    pub values: Vec<Option<Quantity>>,
}

impl Readings {
    pub(super) fn new(
        dimension: usize,
        points: &[Point],
        spots: &[Option<Spot>],
        fields: &[Field],
    ) -> Self {
        let read = |field: &Field| {
            let quantity = |z| Quantity::of(z, field.is_complex());
            let value = |spot: Spot| field.at_spot(spot).into_iter().map(quantity).collect();
            let at = spots.par_iter().map(|spot| spot.map(value)).collect();
            Values {
                name: field.name().to_owned(),
                shape: field.shape(),
                complex: field.is_complex(),
                at,
            }
        };
        Self { dimension, points: points.into(), fields: fields.iter().map(read).collect() }
    }

    /// One point, or those of a line in order. Coordinates past the mesh's dimension are 0.
    pub fn points(&self) -> &[[f64; 3]] {
        &self.points
    }

    /// The components of the field of this name at one of the [`points`](Self::points), by rows for
    /// a matrix. `None` if the point is outside the mesh, or if there is no such field or point.
    pub fn value(&self, field: &str, point: usize) -> Option<&[Quantity]> {
        self.fields.iter().find(|values| values.name == field)?.at.get(point)?.as_deref()
    }

    pub(crate) fn is_line(&self) -> bool {
        self.points.len() > 1
    }

    /// A point's coordinates, as many as the mesh has.
    pub(crate) fn coordinates(&self, point: usize) -> &[f64] {
        &self.points[point][..self.dimension]
    }

    /// How far a point is from the first.
    pub(crate) fn distance(&self, point: usize) -> f64 {
        difference(self.points[point], self.points[0]).into_iter().fold(0.0, f64::hypot)
    }

    pub(crate) fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|values| &*values.name)
    }

    /// Every component of every field.
    pub(crate) fn components(&self) -> Vec<Component> {
        let mut components = Vec::new();
        for (field, Values { name, shape, complex, at }) in self.fields.iter().enumerate() {
            let names = super::names::component_names(name, *shape, self.dimension);
            components.extend(names.into_iter().enumerate().map(|(index, name)| {
                let values = at.iter().map(|value| Some(value.as_ref()?[index])).collect();
                Component { name, field, complex: *complex, values }
            }));
        }
        components
    }

    /// The same for people to read: a symmetric tensor has only its upper triangle.
    pub(crate) fn distinct_components(&self) -> Vec<Component> {
        let d = self.dimension;
        let kept = self.fields.iter().flat_map(|own| {
            let lengths = own.shape.lengths(d);
            let repeats = lengths.len() == 2 && own.at.iter().flatten().all(|x| is_symmetric(x, d));
            (0..lengths.iter().product()).map(move |k: usize| !repeats || k / d <= k % d)
        });
        self.components().into_iter().zip(kept).filter(|own| own.1).map(|own| own.0).collect()
    }
}

/// Of a matrix by rows, to round-off.
fn is_symmetric(entries: &[Quantity], d: usize) -> bool {
    let entry = |k: usize| Complex64::from(entries[k]);
    let size = (0..d * d).map(|k| entry(k).norm()).fold(0.0, f64::max);
    (0..d * d).all(|k| (entry(k) - entry(k % d * d + k / d)).norm() <= 1e-10 * size)
}

/// A value as it stands, or a list of them.
#[derive(Serialize)]
#[serde(untagged)]
enum Listed<T> {
    One(T),
    Many(Vec<T>),
}

impl<T> Listed<T> {
    fn new(is_list: bool, items: impl Iterator<Item = T>) -> Self {
        let mut items: Vec<T> = items.collect();
        if is_list { Self::Many(items) } else { Self::One(items.swap_remove(0)) }
    }
}

impl Serialize for Readings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut map, line) = (serializer.serialize_map(None)?, self.is_line());
        let points = || 0..self.points.len();
        let is_free = |key: &str| self.fields.iter().all(|values| values.name != key);
        if is_free("at") {
            map.serialize_entry("at", &Listed::new(line, points().map(|k| self.coordinates(k))))?;
        }
        if line && is_free("distance") {
            map.serialize_entry(
                "distance",
                &Listed::new(line, points().map(|k| self.distance(k))),
            )?;
        }
        for Values { name, shape, at, .. } in self.fields.iter() {
            let rank = shape.lengths(self.dimension).len();
            let values = at.iter().map(|value| {
                let rows = value.as_ref()?.chunks(self.dimension);
                Some(Listed::new(rank == 2, rows.map(|row| Listed::new(rank > 0, row.iter()))))
            });
            map.serialize_entry(name, &Listed::new(line, values))?;
        }
        map.end()
    }
}
