//! Runs a [`Program`] on blocks of points.
//!
//! Each instruction is a plain loop over a block. Everything is inlined into one function that
//! pulp compiles for each instruction set, where the compiler vectorises those loops.

use std::cell::RefCell;

use pulp::{Arch, Simd, WithSimd};

use super::operation::{Binary, Unary, select};
use super::program::{Instruction, Program};
use super::{Variable, vector};
use crate::scalar::Scalar;

/// The widest vector, in numbers. Blocks are aligned and padded to it.
const LANES: usize = 8;

/// The most points in a block: 32 registers of this length fill a first-level cache.
const BLOCK: usize = 128;

/// The numbers in all registers together, beyond which a large program gets shorter blocks.
const SCRATCH_LIMIT: usize = 1 << 17;

thread_local! {
    static SCRATCH: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl Program {
    /// Writes output o at `out[o * count..(o + 1) * count]`; a real `T` takes the real part.
    ///
    /// An input has `count` values, or one for all points. It may be empty if it is not used.
    pub(crate) fn evaluate<T: Scalar>(
        &self,
        count: usize,
        inputs: &[&[f64]; Variable::COUNT],
        out: &mut [T],
    ) {
        self.evaluate_with::<f64, T>(count, inputs, &[], out);
    }

    /// The same for expressions of fields. `fields[k]` has the `count` values of
    /// [`Expression::field`](super::Expression::field) k, and may be empty if it is not used.
    pub(crate) fn evaluate_with<F: Scalar, T: Scalar>(
        &self,
        count: usize,
        inputs: &[&[f64]; Variable::COUNT],
        fields: &[&[F]],
        out: &mut [T],
    ) {
        let values: Vec<&[f64]> = fields.iter().map(|field| bytemuck::cast_slice(field)).collect();
        let fields = Fields { values: &values, parts: F::PARTS };
        self.evaluate_on(
            Arch::new(),
            count,
            inputs,
            fields,
            bytemuck::cast_slice_mut(out),
            T::PARTS,
        );
    }

    /// The same on a given instruction set, with `parts` numbers in `out` for each value.
    pub(super) fn evaluate_on(
        &self,
        arch: Arch,
        count: usize,
        inputs: &[&[f64]; Variable::COUNT],
        fields: Fields,
        out: &mut [f64],
        parts: usize,
    ) {
        assert!(out.len() >= self.outputs * count * parts, "no room for the outputs");
        let block = (SCRATCH_LIMIT / self.registers.max(1) / LANES * LANES).clamp(LANES, BLOCK);
        SCRATCH.with_borrow_mut(|scratch| {
            scratch.resize(scratch.len().max(self.registers * block + LANES), 0.0);
            let offset = scratch.as_ptr().align_offset(LANES * size_of::<f64>()).min(LANES);
            let scratch = &mut scratch[offset..];
            arch.dispatch(Run { program: self, count, inputs, fields, out, parts, scratch, block });
        });
    }
}

/// The values of each field, with `parts` numbers for each value.
#[derive(Clone, Copy, Default)]
pub(super) struct Fields<'a> {
    values: &'a [&'a [f64]],
    parts: usize,
}

struct Run<'a> {
    program: &'a Program,
    count: usize,
    inputs: &'a [&'a [f64]; Variable::COUNT],
    fields: Fields<'a>,
    out: &'a mut [f64],
    parts: usize,
    /// Register r begins at r·block.
    scratch: &'a mut [f64],
    block: usize,
}

impl WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _simd: S) {
        for start in (0..self.count).step_by(self.block) {
            let points = self.block.min(self.count - start);
            for &(instruction, target) in &self.program.instructions {
                self.execute::<S>(instruction, target, start, points);
            }
        }
    }
}

impl Run<'_> {
    #[inline(always)]
    fn execute<S: Simd>(
        &mut self,
        instruction: Instruction,
        target: usize,
        start: usize,
        points: usize,
    ) {
        let (block, padded) = (self.block, points.next_multiple_of(LANES));
        let range = |register: usize| register * block..register * block + padded;
        if let Instruction::SinCos { angle, cosine } = instruction {
            let registers =
                self.scratch.get_disjoint_mut([range(angle), range(target), range(cosine)]);
            let [angle, sine, cosine] = registers.expect("the three registers differ");
            return vector::sin_cos::<S>(angle, sine, cosine);
        }
        let (below, rest) = self.scratch.split_at_mut(target * block);
        let (result, above) = rest.split_at_mut(block);
        let result = &mut result[..padded];
        let read = |register: usize| match register.checked_sub(target + 1) {
            Some(register) => &above[range(register)],
            None => &below[range(register)],
        };
        match instruction {
            Instruction::Constant(bits) => result.fill(f64::from_bits(bits)),
            Instruction::Load(variable) => match self.inputs[variable as usize] {
                &[value] => result.fill(value),
                values => {
                    assert!(values.len() >= self.count, "too few values of {variable:?}");
                    result[..points].copy_from_slice(&values[start..start + points]);
                    // Padding with a true point keeps stale values off the slow paths.
                    result[points..].fill(values[start]);
                }
            },
            Instruction::Field(part) if part % 2 == self.fields.parts => result.fill(0.0),
            Instruction::Field(part) => {
                let Fields { values, parts } = self.fields;
                let values = &values[part / 2][start * parts..(start + points) * parts];
                for (result, value) in result.iter_mut().zip(values.chunks_exact(parts)) {
                    *result = value[part % 2];
                }
                result[points..].fill(values[part % 2]);
            }
            Instruction::Scale(a, bits) => map(result, read(a), |a| a * f64::from_bits(bits)),
            Instruction::Shift(a, bits) => map(result, read(a), |a| a + f64::from_bits(bits)),
            Instruction::Unary(function, a) => unary::<S>(function, result, read(a)),
            Instruction::Binary(function, a, b) => binary::<S>(function, result, read(a), read(b)),
            Instruction::Select(a, b, c) => {
                for (((result, &a), &b), &c) in
                    result.iter_mut().zip(read(a)).zip(read(b)).zip(read(c))
                {
                    *result = select(a, b, c);
                }
            }
            Instruction::Store { output, real, imaginary } => {
                let first = output * self.count + start;
                let out = &mut self.out[first * self.parts..(first + points) * self.parts];
                if self.parts == 1 {
                    return out.copy_from_slice(&read(real)[..points]);
                }
                let imaginary = imaginary.map_or(&[0.0; BLOCK][..], read);
                for ((out, &re), &im) in
                    out.as_chunks_mut().0.iter_mut().zip(read(real)).zip(imaginary)
                {
                    *out = [re, im];
                }
            }
            Instruction::ReserveCosine(_) | Instruction::SinCos { .. } => {}
        }
    }
}

/// An arm that names its function gets a vector loop; the last one calls the scalar library.
#[inline(always)]
fn unary<S: Simd>(function: Unary, result: &mut [f64], a: &[f64]) {
    match function {
        Unary::Exp => vector::exp::<S>(a, result),
        Unary::Tanh => vector::tanh::<S>(a, result),
        Unary::Log => vector::log::<S>(a, result),
        Unary::Negate => map(result, a, |a| Unary::Negate.value(a)),
        Unary::Sqrt => map(result, a, |a| Unary::Sqrt.value(a)),
        Unary::Abs => map(result, a, |a| Unary::Abs.value(a)),
        Unary::Sign => map(result, a, |a| Unary::Sign.value(a)),
        Unary::Floor => map(result, a, |a| Unary::Floor.value(a)),
        Unary::Ceil => map(result, a, |a| Unary::Ceil.value(a)),
        _ => map(result, a, |a| function.value(a)),
    }
}

#[inline(always)]
fn binary<S: Simd>(function: Binary, result: &mut [f64], a: &[f64], b: &[f64]) {
    match function {
        Binary::Add => zip(Binary::Add, result, a, b),
        Binary::Subtract => zip(Binary::Subtract, result, a, b),
        Binary::Multiply => zip(Binary::Multiply, result, a, b),
        Binary::Chain => zip(Binary::Chain, result, a, b),
        Binary::Divide => zip(Binary::Divide, result, a, b),
        Binary::Min => zip(Binary::Min, result, a, b),
        Binary::Max => zip(Binary::Max, result, a, b),
        Binary::Hypot => vector::hypot(a, b, result),
        Binary::Pow => vector::pow::<S>(a, b, result),
        Binary::Atan2 => vector::atan2::<S>(a, b, result),
    }
}

#[inline(always)]
fn map(result: &mut [f64], a: &[f64], function: impl Fn(f64) -> f64) {
    for (result, &a) in result.iter_mut().zip(a) {
        *result = function(a);
    }
}

#[inline(always)]
fn zip(function: Binary, result: &mut [f64], a: &[f64], b: &[f64]) {
    for ((result, &a), &b) in result.iter_mut().zip(a).zip(b) {
        *result = function.value(a, b);
    }
}
