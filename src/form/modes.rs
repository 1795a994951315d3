//! The two kernels of a bilinear form b: trial functions that it cannot see, and the test functions whose
//! equations are conserved.

use super::conditions::SlotValue;
use super::declarations::Values;
use super::operand::Role;
use super::tensor::{Checked, Scope};
use super::term::{Atom, Term};
use super::{
    Coefficient, Declaration, Domain, Function, Layouts, Operand, PROBE_DEGREE, Sampler, Terms,
    ValueShape, over_cells,
};
use crate::element::{Rule, Space, View};
use crate::expression::Variable;
use crate::{Expression, Mesh, Result};

/// A sum that is below this share of its terms has cancelled.
const CANCELLED: f64 = 1e-10;

/// A trial function for which b is zero.
pub(crate) struct Mode {
    pub values: Vec<SlotValue>,
    /// The function by which its share of the solution is settled,
    pub function: usize,
    /// and what that function should be nearest to.
    pub target: Vec<Coefficient>,
    /// Whether it is an error if the conditions do not leave it free.
    pub is_required: bool,
}

impl Scope<'_> {
    pub(super) fn modes(
        &self,
        bilinear: &[Term],
        exact: Option<&[Coefficient]>,
    ) -> Checked<Vec<Mode>> {
        let declared = &self.formulation.declared;
        let mode = |values: &Values| {
            let first = values.first().ok_or("a free mode needs a function")?.0;
            let declaration = self.declaration(first, Role::Trial)?;
            if !declaration.space.fills_cells() || declaration.space.is_nedelec() {
                return Err(format!(
                    "a free mode must start with a function in Continuous or Broken, unlike {}",
                    first.name
                ));
            }
            let zero = vec![0.0.into(); self.trial.slots_of(first.index).len()];
            let target = exact
                .filter(|_| first.index == 0 && declaration.is_plain())
                .map_or(zero, <[_]>::to_vec);
            let values =
                self.values(values, Role::Trial).map_err(|own| format!("a free mode: {own}"))?;
            Ok(Mode { values, function: first.index, target, is_required: false })
        };
        let level = |(function, value): &(Function, Operand)| {
            self.level(*function, value, bilinear)
                .map_err(|own| format!("the mean of {}: {own}", function.name))
        };
        let modes: Vec<Mode> = declared
            .modes
            .iter()
            .map(mode)
            .chain(declared.means.iter().map(level))
            .collect::<Checked<_>>()?;
        if self.formulation.law.is_some() && !(modes.is_empty() && declared.conserved.is_empty()) {
            return Err("a balance law settles the level of u and the balance of the cells \
                itself, so the form can have no mean, free mode or conserved function"
                .to_owned());
        }
        Ok(modes)
    }

    /// A constant in one function. Integrating its terms c ∂v by parts leaves c n v on the facets, which a
    /// normal trace cancels, or else the function's own trace.
    fn level(&self, function: Function, mean: &Operand, bilinear: &[Term]) -> Checked<Mode> {
        let declaration = self.declaration(function, Role::Trial)?;
        if declaration.shape != ValueShape::Scalar || !declaration.space.fills_cells() {
            return Err("it must be a scalar in Continuous or Broken".to_owned());
        }
        let slot = self.trial.slots_of(function.index).start;
        let mut values: Vec<SlotValue> = vec![(slot, vec![1.0.into()])];
        let constant = Some(Atom::trial(slot, View::Value));
        for term in
            bilinear.iter().filter(|own| own.trial == constant && own.domain == Domain::Cell)
        {
            let View::Slope(axis) = term.test.view else { continue };
            let on_facets = bilinear
                .iter()
                .filter(|own| own.domain == Domain::Skeleton && own.test.slot == term.test.slot);
            let partners = on_facets.filter_map(|own| Some((own.trial?.slot, &own.coefficient)));
            let is_flux =
                |slot: usize| matches!(self.trial.slots[slot].space, Space::NormalTrace(_));
            let Some((partner, factor)) = partners.max_by_key(|own| is_flux(own.0)) else {
                continue;
            };
            let normal = Coefficient::from(Expression::variable(Variable::NORMAL[axis]));
            let value = if is_flux(partner) {
                -1.0 * normal * &term.coefficient / factor
            } else {
                1.0.into()
            };
            match values.iter_mut().find(|own| own.0 == partner) {
                Some((_, sum)) if is_flux(partner) => sum[0] = &sum[0] + value,
                Some(_) => {}
                None => values.push((partner, vec![value])),
            }
        }
        Ok(Mode {
            values,
            function: function.index,
            target: self.data_for(declaration, mean)?,
            is_required: true,
        })
    }

    pub(super) fn conserved(&self) -> Checked<Vec<Vec<SlotValue>>> {
        let all =
            self.formulation.declared.conserved.iter().map(|own| self.values(own, Role::Test));
        all.collect::<Checked<_>>().map_err(|own| format!("a conserved function: {own}"))
    }

    fn values(&self, values: &Values, role: Role) -> Checked<Vec<SlotValue>> {
        let mut all = Vec::new();
        for (index, (function, value)) in values.iter().enumerate() {
            self.declaration(*function, role)?;
            if values[..index].iter().any(|own| own.0 == *function) {
                return Err(format!("{} comes twice", function.name));
            }
            all.extend(self.slot_values(*function, value)?);
        }
        Ok(all)
    }
}

impl Terms {
    /// The form whose test functions are the k conserved ones z on each cell, and then k more that only
    /// its norm has. So B and l are the constraints, and M has two blocks: the test norm of z, and the norm
    /// that z would have if it changed by its own size across the cell.
    pub(crate) fn conservation(&self, mesh: &Mesh) -> Result<Self> {
        let count = self.conserved.len();
        let atom = |slot: usize| Atom { role: Role::Test, slot, view: View::Value };
        let of = |k: usize, atom: Atom| view_of(&self.conserved[k], atom, self.test.dimension);
        let bar = |own: Coefficient| own.map(Expression::conj);
        let tested = |terms: &[Term]| -> Vec<Term> {
            let pairs = terms.iter().flat_map(|term| (0..count).map(move |k| (term, k)));
            let test = |(term, k): (&Term, usize)| {
                Some(Term {
                    test: atom(k),
                    coefficient: &term.coefficient * bar(of(k, term.test)?),
                    ..term.clone()
                })
            };
            pairs.filter_map(test).collect()
        };
        let mut norm = Vec::new();
        for (term, left) in self.norm.iter().filter_map(|term| Some((term, term.trial?))) {
            let rough = |k: usize| match left.view {
                _ if left != term.test || term.domain != Domain::Cell => None,
                View::Slope(_) => {
                    Some(of(k, Atom { view: View::Value, ..left })? / Coefficient::cell_width())
                }
                _ => of(k, left),
            };
            for (i, j) in (0..count).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                for (first, pair) in
                    [(0, of(j, left).zip(of(i, term.test))), (count, rough(j).zip(rough(i)))]
                {
                    norm.extend(pair.map(|(a, b)| Term {
                        trial: Some(atom(first + j)),
                        test: atom(first + i),
                        coefficient: &term.coefficient * a * bar(b),
                        ..term.clone()
                    }));
                }
            }
        }
        let one = Declaration { name: "z", space: Space::Broken(0), shape: ValueShape::Scalar };
        let test = Layouts::new(mesh.cell_types(), |_| vec![one.clone(); 2 * count]);
        let bilinear = without_cancelled(tested(&self.bilinear), mesh)?;
        Ok(Self::plain([self.trial.clone(), test], [bilinear, tested(&self.load), norm]))
    }
}

/// Leaves out the terms on the cells that add up to zero, as the strain of a rotation does. They would
/// leave round-off.
fn without_cancelled(terms: Vec<Term>, mesh: &Mesh) -> Result<Vec<Term>> {
    let (mut inside, mut kept): (Vec<Term>, Vec<Term>) =
        terms.into_iter().partition(|own| own.domain == Domain::Cell);
    inside.sort_by_key(|own| (own.trial, own.test));
    let groups: Vec<&[Term]> =
        inside.chunk_by(|a, b| (a.trial, a.test) == (b.trial, b.test)).collect();
    let excess = |group: &&[Term]| {
        let add = |[sum, size]: [Coefficient; 2], own: &Term| {
            [sum + &own.coefficient, size + own.coefficient.abs()]
        };
        let [sum, size] = group.iter().fold([0.0.into(), 0.0.into()], add);
        (sum.abs() - CANCELLED * size, group[0].text.clone())
    };
    let (sampler, probes) = (
        Sampler::new(mesh, groups.iter().map(excess).collect())?,
        mesh.per_type(|own| Rule::new(own, PROBE_DEGREE / 2).points),
    );
    let found = over_cells(mesh, |cells| {
        let points = &probes[cells.cell_type];
        let values = sampler.sample::<f64>(cells, points, None)?;
        Ok(Vec::from_iter(
            values.chunks(points.len() * cells.len()).map(|own| own.iter().any(|&own| own > 0.0)),
        ))
    })?;
    let alive = groups.iter().enumerate().filter(|(index, _)| found.iter().any(|own| own[*index]));
    kept.extend(alive.flat_map(|own| own.1.iter().cloned()));
    Ok(kept)
}

/// What an atom takes of a function with these values, unless that is plainly zero.
fn view_of(values: &[SlotValue], atom: Atom, d: usize) -> Option<Coefficient> {
    let components = &values.iter().find(|own| own.0 == atom.slot)?.1;
    let slope = |k: usize, axis: usize| match k.max(axis) < d {
        true => components[k].map(move |own| own.derivative(Variable::POINT[axis])),
        false => 0.0.into(),
    };
    let value = match atom.view {
        View::Value => components[0].clone(),
        View::Component(axis) => components[axis].clone(),
        View::Slope(axis) => slope(0, axis),
        View::Curl(axis) => {
            slope((axis + 2) % 3, (axis + 1) % 3) - slope((axis + 1) % 3, (axis + 2) % 3)
        }
    };
    Some(value).filter(|own| !own.is_zero())
}
