//! The objects of the theory, for any formulation: trial functions, the trial-to-test operator,
//! the energy norm, the error representation, and the condition number.

use std::sync::Arc;

use num_complex::Complex64;

use super::discretisation::{Discretisation, Record, Sweep};
use super::field::Coefficients;
use super::{Field, Route, Study, TrialFunction};
use crate::engine::Pass;
use crate::error::suggest;
use crate::form::{Coefficient, Operand, SlotValue};
use crate::solver::condition_number;
use crate::system::{Fixed, Numbering, interpolants};
use crate::{Error, Result, Scalar};

impl Study {
    /// The trial function that interpolates the given values of the named functions, and is zero in
    /// the others. The value of a normal trace is the flux out of a cell, such as
    /// `dot(grad("x*y"), normal())`. Boundary conditions play no part.
    pub fn interpolate(&self, values: &[(&str, Operand)]) -> Result<TrialFunction> {
        let problem = Discretisation::new(self)?;
        let mut data: Vec<SlotValue> = Vec::new();
        for (name, value) in values {
            let function = self.function_named(name)?;
            data.extend(problem.terms.slot_values(&self.formulation, function, value)?);
        }
        match problem.study.has_complex_seams()
            || data.iter().flat_map(|own| &own.1).any(Coefficient::is_complex)
        {
            true => problem.interpolate::<Complex64>(&data),
            false => problem.interpolate::<f64>(&data),
        }
    }

    /// One global basis function of the trial function `name`: the one that is number `index` on
    /// `cell`. A cell's basis runs through the components, and for each through its vertices, edges,
    /// faces and inside. On a simplex, those of each go by rising degree.
    pub fn basis_function(&self, name: &str, cell: usize, index: usize) -> Result<TrialFunction> {
        let problem = Discretisation::new(self)?;
        let (layouts, cells) = (&problem.terms.trial, self.mesh.cell_count());
        let slots = layouts.slots_of(self.function_named(name)?);
        let size =
            layouts.of_cell(&self.mesh, cell.min(cells - 1)).slots[slots.start].positions.len();
        if cell >= cells || index >= size * slots.len() {
            return Err(Error::input(format!(
                "{name} has no basis function {index} on cell {cell}; it has {} on each of \
                 {cells} cells",
                size * slots.len()
            )));
        }
        let [cell, slot, function] =
            [cell, slots.start + index / size, index % size].map(|k| k as u32);
        match problem.study.has_complex_seams() {
            true => {
                problem.trial_function(&[Fixed { cell, slot, function, value: Complex64::ONE }])
            }
            false => problem.trial_function(&[Fixed { cell, slot, function, value: 1.0 }]),
        }
    }

    /// Tz, the optimal test function of z: (Tz, y) = b(z, y) in the test inner product for every
    /// test function y. There is a field for each test function. For `galerkin` it is that of the
    /// primal formulation, which its estimator uses.
    pub fn optimal_test_function(&self, z: &TrialFunction) -> Result<Vec<Field>> {
        Ok(self.represent(z, false)?.0)
    }

    /// The energy norm of z: the test norm of Tz.
    pub fn energy_norm(&self, z: &TrialFunction) -> Result<f64> {
        Ok(self.represent(z, false)?.1)
    }

    /// ε with (ε, y) = ℓ(y) − b(z, y) for every test function y: a field for each of them.
    pub fn error_representation(&self, z: &TrialFunction) -> Result<Vec<Field>> {
        Ok(self.represent(z, true)?.0)
    }

    /// The test norm of that ε, which the solution minimises.
    pub fn residual_norm(&self, z: &TrialFunction) -> Result<f64> {
        Ok(self.represent(z, true)?.1)
    }

    /// An estimate from below, to a few percent, of the spectral condition number of the condensed
    /// system after diagonal scaling. It costs a sparse LU factorisation.
    pub fn condition_number(&self) -> Result<f64> {
        self.check_footprint(self.mesh.cell_count() as f64)?;
        let study = self.clone().with_route(Route::NormalEquations);
        let problem = Discretisation::new(&study)?;
        match problem.is_complex() {
            true => problem.condition_number::<Complex64>(),
            false => problem.condition_number::<f64>(),
        }
    }

    fn function_named(&self, name: &str) -> Result<usize> {
        let names: Vec<&str> = self.formulation.trials.iter().map(|trial| trial.name).collect();
        let unknown =
            || Error::input(format!("no trial function \"{name}\"; {}", suggest(name, &names)));
        names.iter().position(|&known| known == name).ok_or_else(unknown)
    }

    fn represent(&self, z: &TrialFunction, with_load: bool) -> Result<(Vec<Field>, f64)> {
        z.check_belongs_to(&self.mesh, &self.formulation.trials)?;
        let problem = Discretisation::new(self)?;
        let (function, norm) = match problem.is_complex() || z.0.parts == 2 {
            true => problem.represent::<Complex64>(&z.0, with_load),
            false => problem.represent::<f64>(&z.0, with_load),
        }?;
        Ok((Arc::new(function).fields(), norm))
    }
}

impl Discretisation<'_> {
    fn interpolate<T: Scalar>(&self, data: &[SlotValue]) -> Result<TrialFunction> {
        self.trial_function(&interpolants::<T>(&self.terms, &self.mesh, data, &self.order.cells)?)
    }

    /// The trial function with these coefficients, in every cell that shares them.
    fn trial_function<T: Scalar>(&self, known: &[Fixed<T>]) -> Result<TrialFunction> {
        let numbering =
            Numbering::new(&self.mesh, &self.order, self.terms.trial.clone(), false, known)?;
        let values = numbering.values(&self.mesh, known);
        let layouts = &numbering.layouts;
        let mut coefficients =
            Coefficients::new::<T>(&self.study.mesh, layouts, &self.study.formulation.trials)
                .showing(&self.terms.outputs.trial);
        for (own, cell) in coefficients.as_mut().chunks_mut(layouts.widest).zip(0..) {
            numbering.gather(&self.mesh, cell, &values, own);
        }
        Ok(TrialFunction(Arc::new(coefficients)))
    }

    /// M⁻¹(l − Bz), or else M⁻¹Bz, and its norm.
    pub(super) fn represent<T: Scalar>(
        &self,
        z: &Coefficients,
        with_load: bool,
    ) -> Result<(Coefficients, f64)> {
        let complete = |Record { cell, load, known: values, .. }: Record<T>| {
            z.copy_last(cell as usize, values);
            if !with_load {
                load.fill(T::ZERO);
                values.iter_mut().for_each(|value| *value = -*value);
            }
        };
        let (layouts, study) = (&self.terms.test, self.study);
        let bytes = self.mesh.cell_count() * layouts.widest * size_of::<T>();
        crate::memory::require(bytes as f64, "a function in the test space")?;
        let mut result = Coefficients::new::<T>(&study.mesh, layouts, &study.formulation.tests)
            .showing(&self.terms.outputs.test);
        let (numbers, mut square) = (result.as_mut::<T>(), 0.0);
        let sweep =
            Sweep { pass: Pass::Represent, condense: false, stride: 1, complete: &complete };
        self.run(&sweep, |cells, outputs| {
            let len = layouts.of_cell(&self.mesh, cells[0] as usize).len;
            for (&cell, output) in cells.iter().zip(outputs.chunks(1 + len)) {
                square += output[0].squared();
                numbers[cell as usize * layouts.widest..][..len].copy_from_slice(&output[1..]);
            }
            Ok(())
        })?;
        Ok((result, square.sqrt()))
    }

    fn condition_number<T: Scalar>(&self) -> Result<f64> {
        let (numbering, values) = self.number(self.scheme(), &self.fixed_values::<T>()?)?;
        condition_number(self.assemble(self.scheme(), &numbering, &values, None, &mut 0.0)?.matrix)
    }
}
