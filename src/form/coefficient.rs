//! Data that varies in space: an expression, or one for each region of the mesh.

use std::fmt;
use std::sync::Arc;

use num_complex::Complex64;

use super::regions;
use crate::expression::Variable;
use crate::{Error, Expression, Mesh, Result};

/// A scalar function of x, y and z, which may differ from region to region.
///
/// It converts from a number, an [`Expression`] or an expression's text, and has the four
/// arithmetic operators. A mistake in a text is reported when the coefficient is first used.
#[derive(Clone)]
pub struct Coefficient {
    definition: Arc<Definition>,
    label: Label,
}

type Combination = dyn Fn(&[Expression]) -> Expression + Send + Sync;

type FromMesh = dyn Fn(&Mesh) -> Result<Expression> + Send + Sync;

enum Definition {
    Uniform(Result<Expression>),
    ByRegion(Vec<(String, Coefficient)>),
    Derived(Vec<Coefficient>, Box<Combination>),
    OfMesh(Box<FromMesh>),
}

/// How messages speak of a coefficient, and what it must satisfy.
#[derive(Clone, Default)]
struct Label {
    name: Option<Arc<str>>,
    place: Option<Arc<str>>,
    requirement: Option<Requirement>,
}

/// Why a coefficient's real part must be positive all over the mesh.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Requirement {
    Positive,
    /// It tells whether a tensor is positive definite.
    Definite,
}

impl Coefficient {
    fn new(definition: Definition) -> Self {
        Self { definition: Arc::new(definition), label: Label::default() }
    }

    /// A value for each region, by name or by Gmsh tag. Every cell must get one. Where one listed
    /// region lies wholly inside another, the inner one's value holds. The key `default` covers all
    /// the other cells, unless the mesh has a region of that name.
    pub fn by_region<K: ToString, V: Into<Coefficient>>(
        values: impl IntoIterator<Item = (K, V)>,
    ) -> Self {
        let entry = |(key, value): (K, V)| (key.to_string(), value.into());
        Self::new(Definition::ByRegion(values.into_iter().map(entry).collect()))
    }

    /// h, the size of the cell: the side of a square or cube that is cut into cells of its type and
    /// measure. For a simplex in d dimensions that is (d! |K|)^(1/d).
    pub fn cell_size() -> Self {
        Self::from(Expression::variable(Variable::Size)).named("h")
    }

    /// L, the longest side of the mesh's bounding box.
    pub fn extent() -> Self {
        Self::from(Expression::variable(Variable::Extent)).named("L")
    }

    /// The weight m of ‖v‖² in a test norm κ‖∇v‖² + m‖v‖², for a formulation with a
    /// [`balance_law`](super::Formulation::balance_law). It is chosen on each cell from the problem,
    /// so small that the cells lose next to nothing of their sources, and a solve makes up for what
    /// they still lose. For that, it must weigh `cell(v, v)` with no further factor.
    pub fn balance_weight() -> Self {
        Self::from(Expression::variable(Variable::BalanceWeight)).named("balance_weight()")
    }

    /// A real function of x, y and z that can be written down only once the mesh is known.
    pub(crate) fn of_mesh(
        expression: impl Fn(&Mesh) -> Result<Expression> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Definition::OfMesh(Box::new(expression)))
    }

    /// The least height of the cell.
    pub fn cell_width() -> Self {
        Self::from(Expression::variable(Variable::Width)).named("width")
    }

    /// How far the cell bulges, over its width.
    pub(crate) fn cell_bend() -> Self {
        Self::from(Expression::variable(Variable::Bend)).named("bend")
    }

    /// The cell's [thinness](crate::element::Affine::thinness), by rows.
    pub(crate) fn cell_thinness(dimension: usize) -> Vec<Vec<Self>> {
        let entry = |i: usize, j: usize| {
            let (low, high) = (i.min(j), i.max(j));
            Expression::variable(Variable::THINNESS[high * (high + 1) / 2 + low].0).into()
        };
        (0..dimension).map(|i| (0..dimension).map(|j| entry(i, j)).collect()).collect()
    }

    /// Gives the coefficient a name for error messages.
    #[must_use]
    pub fn named(mut self, name: &str) -> Self {
        self.label.name = Some(name.into());
        self
    }

    /// The value at the centroid of each cell, held constant on that cell.
    #[must_use]
    pub fn at_centroid(&self) -> Self {
        self.map(frozen)
    }

    /// |self − other|, which [vanishes](Self::vanishes) where the two are written alike.
    pub(crate) fn distance(&self, other: &Self) -> Self {
        self.combine(other.clone(), |a, b| if a == b { 0.0.into() } else { (a - b).abs() })
    }

    /// The absolute value.
    #[must_use]
    pub fn abs(&self) -> Self {
        self.map(Expression::abs)
    }

    /// The square root.
    #[must_use]
    pub fn sqrt(&self) -> Self {
        self.map(Expression::sqrt)
    }

    /// The greater of two real coefficients.
    #[must_use]
    pub fn max(&self, other: impl Into<Coefficient>) -> Self {
        self.combine(other.into(), |a, b| a.max(b))
    }

    /// The lesser of two real coefficients.
    #[must_use]
    pub fn min(&self, other: impl Into<Coefficient>) -> Self {
        self.combine(other.into(), |a, b| a.min(b))
    }

    /// Says where the user wrote the coefficient, such as `plate.toml:12`.
    pub(crate) fn written_at(mut self, place: &str) -> Self {
        self.label.place = Some(place.into());
        self
    }

    /// Asks that the real part be positive all over the mesh.
    pub(crate) fn positive(mut self) -> Self {
        self.label.requirement = Some(Requirement::Positive);
        self
    }

    /// The same for a coefficient that was written where `origin` was.
    pub(crate) fn positive_like(self, origin: &Self) -> Self {
        Self { label: origin.label.clone(), ..self }.positive()
    }

    /// The same for a coefficient that is positive just where the tensor of `entry` is definite.
    pub(crate) fn definite_like(self, entry: &Self) -> Self {
        let label = Label { requirement: Some(Requirement::Definite), ..entry.label.clone() };
        Self { label, ..self }
    }

    pub(super) fn requirement(&self) -> Option<Requirement> {
        self.label.requirement
    }

    pub(crate) fn map(
        &self,
        map: impl Fn(&Expression) -> Expression + Send + Sync + 'static,
    ) -> Self {
        if let Some(expression) = self.plain() {
            return map(expression).into();
        }
        Self::new(Definition::Derived(vec![self.clone()], Box::new(move |parts| map(&parts[0]))))
    }

    /// A function of several coefficients, region by region.
    pub(crate) fn derived(
        parts: Vec<Self>,
        combine: impl Fn(&[Expression]) -> Expression + Send + Sync + 'static,
    ) -> Self {
        Self::new(Definition::Derived(parts, Box::new(combine)))
    }

    /// The number of steps that resolve it, with each table by region as one.
    pub(crate) fn size(&self) -> usize {
        match &*self.definition {
            Definition::Derived(parts, _) => 1 + parts.iter().map(Self::size).sum::<usize>(),
            _ => 1,
        }
    }

    fn combine(&self, other: Self, combine: fn(&Expression, &Expression) -> Expression) -> Self {
        if let Some((left, right)) = self.plain().zip(other.plain()) {
            return combine(left, right).into();
        }
        let combination = Box::new(move |parts: &[Expression]| combine(&parts[0], &parts[1]));
        Self::new(Definition::Derived(vec![self.clone(), other], combination))
    }

    /// The one expression, if no message needs to know of it. Arithmetic on these is done at once,
    /// so that long sums and recurrences stay flat.
    fn plain(&self) -> Option<&Expression> {
        match (&*self.definition, &self.label) {
            (Definition::Uniform(expression), Label { name: None, place: None, .. }) => {
                expression.as_ref().ok()
            }
            _ => None,
        }
    }

    /// An input error about this coefficient: its place and name, then `complaint`.
    pub(crate) fn error(&self, complaint: impl fmt::Display) -> Error {
        let error = Error::input(format!("{self}{complaint}"));
        match &self.label.place {
            Some(place) => error.at(place),
            None => error,
        }
    }

    /// The coefficients that the user gave, which this one is made from.
    pub(super) fn origins(&self) -> Vec<&Self> {
        match &*self.definition {
            Definition::Derived(parts, _) if self.label.name.is_none() => {
                parts.iter().flat_map(Self::origins).collect()
            }
            _ => vec![self],
        }
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.definition, &other.definition)
    }

    /// Whether the coefficient is this number as it stands.
    pub(super) fn is(&self, number: f64) -> bool {
        self.as_constant() == Some(number.into())
    }

    pub(crate) fn as_constant(&self) -> Option<Complex64> {
        let Definition::Uniform(Ok(expression)) = &*self.definition else { return None };
        expression.as_constant()
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.is(0.0)
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.has(&Expression::is_complex)
    }

    pub(super) fn uses(&self, variable: Variable) -> bool {
        self.has(&|expression| expression.depends_on(variable))
    }

    /// Whether any of the expressions that it is made from passes a test.
    fn has(&self, test: &dyn Fn(&Expression) -> bool) -> bool {
        match &*self.definition {
            Definition::Uniform(expression) => expression.as_ref().is_ok_and(test),
            Definition::ByRegion(values) => values.iter().any(|(_, value)| value.has(test)),
            Definition::Derived(parts, _) => parts.iter().any(|part| part.has(test)),
            Definition::OfMesh(_) => false,
        }
    }

    /// Whether it is zero all over a mesh, as it stands.
    pub(crate) fn vanishes(&self, mesh: &Mesh) -> Result<bool> {
        Ok(self.resolve(mesh)?.iter().all(Expression::is_zero))
    }

    /// The expression for each of the mesh's region labels.
    pub(crate) fn resolve(&self, mesh: &Mesh) -> Result<Vec<Expression>> {
        let labels = mesh.region_labels().len();
        match &*self.definition {
            Definition::Uniform(Ok(expression)) => Ok(vec![expression.clone(); labels]),
            Definition::Uniform(Err(error)) => Err(self.error(format_args!(": {error}"))),
            Definition::OfMesh(expression) => Ok(vec![expression(mesh)?; labels]),
            Definition::ByRegion(values) => {
                let entries = values.iter().map(|(key, own)| Ok((&**key, own.resolve(mesh)?)));
                let entries = entries.collect::<Result<_>>();
                let entries = entries.map_err(|cause| self.error(format_args!(": {cause}")))?;
                regions::resolve(entries, mesh, &|complaint| self.error(complaint))
            }
            Definition::Derived(parts, combine) => {
                let parts: Vec<Vec<Expression>> =
                    parts.iter().map(|part| part.resolve(mesh)).collect::<Result<_>>()?;
                let at = |label: usize| parts.iter().map(|part| part[label].clone()).collect();
                Ok((0..labels).map(at).map(|values: Vec<Expression>| combine(&values)).collect())
            }
        }
    }
}

fn frozen(expression: &Expression) -> Expression {
    let axes = Variable::POINT.into_iter().zip(Variable::CENTROID);
    axes.fold(expression.clone(), |frozen, (axis, centroid)| {
        frozen.substitute(axis, &Expression::variable(centroid))
    })
}

impl fmt::Display for Coefficient {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.label.name, &*self.definition) {
            (Some(name), _) => write!(formatter, "{name}"),
            (None, Definition::Uniform(Ok(expression))) => write!(formatter, "{expression}"),
            (None, _) => write!(formatter, "coefficient"),
        }
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Coefficient({self})")
    }
}

impl From<Expression> for Coefficient {
    fn from(expression: Expression) -> Self {
        Self::new(Definition::Uniform(Ok(expression)))
    }
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        Expression::from(value).into()
    }
}

impl From<Complex64> for Coefficient {
    fn from(value: Complex64) -> Self {
        Expression::from(value).into()
    }
}

impl From<&str> for Coefficient {
    fn from(text: &str) -> Self {
        Self::new(Definition::Uniform(Expression::parse(text)))
    }
}

impl From<&Coefficient> for Coefficient {
    fn from(coefficient: &Coefficient) -> Self {
        coefficient.clone()
    }
}

/// An operator between coefficients, references to them and numbers, in every pairing.
macro_rules! arithmetic {
    ($($operator:ident $method:ident),*) => {$(
        arithmetic!($operator $method: Coefficient, Coefficient; Coefficient, &Coefficient;
            &Coefficient, Coefficient; &Coefficient, &Coefficient; Coefficient, f64;
            &Coefficient, f64; f64, Coefficient; f64, &Coefficient);
    )*};
    ($operator:ident $method:ident: $($left:ty, $right:ty);*) => {$(
        impl std::ops::$operator<$right> for $left {
            type Output = Coefficient;
            fn $method(self, other: $right) -> Coefficient {
                Coefficient::from(self).combine(other.into(), |a, b| std::ops::$operator::$method(a, b))
            }
        }
    )*};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div);
