//! Bounds the [detail](super::bounds) of a [`Program`] on a part of a cell, from its inputs at some
//! points there.
//!
//! Interval arithmetic alone overrates a small difference of large terms, such as u − sin x. But a
//! value without detail is one that a few samples describe, so its range is cut down to theirs.

use num_complex::Complex64;

use super::Variable;
use super::bounds::Bounds;
use super::operation::select;
use super::program::{Instruction, Program};

/// An input may pass the range of its samples by this share of it, unless the corners give the range.
const INPUT_SLACK: f64 = 0.1;
/// The same for what is computed from the inputs.
const SLACK: f64 = 0.5;
/// Ranges shrink by this share to leave out a jump along a side, and grow by it to take in a pole there.
const MARGIN: f64 = 1e-9;

/// The inputs of a program at points all over a part of a cell, its corners among them.
pub(crate) struct Inputs<'a> {
    /// As for [`Program::evaluate_with`].
    pub variables: &'a [Vec<f64>; Variable::COUNT],
    pub fields: &'a [Vec<Complex64>],
    /// Where in those the points are.
    pub places: std::iter::StepBy<std::ops::Range<usize>>,
    /// Whether the variables have their extremes at the corners.
    pub is_straight: bool,
}

impl Program {
    /// That of the real part of the first output. It is infinite if there may be a pole.
    pub(crate) fn detail(&self, inputs: &Inputs) -> f64 {
        let of_input = |&(instruction, _): &(Instruction, usize)| {
            let is_exact = inputs.is_straight && matches!(instruction, Instruction::Load(_));
            let values = inputs.values(instruction)?;
            Some(widened(range(values), if is_exact { 0.0 } else { INPUT_SLACK }))
        };
        let given: Vec<Option<[f64; 2]>> = self.instructions.iter().map(of_input).collect();
        let mut registers = Vec::new();
        let mut run = |margin: f64, sampled: &[[f64; 2]]| {
            let amend = |index: usize, own: Bounds| match (given[index], sampled.get(index)) {
                (Some(range), _) => Bounds::hull(widened(range, margin), 0.0),
                (None, Some(&[low, high])) if own.detail == 0.0 && low <= high => {
                    Bounds::hull([low.max(own.low), high.min(own.high)], 0.0)
                }
                (None, _) => own,
            };
            self.bounds_by(&mut registers, amend).detail
        };
        if run(-MARGIN, &[]) == 0.0 {
            return 0.0;
        }
        let sampled = self.sampled_ranges(inputs);
        if run(MARGIN, &sampled).is_finite() { run(-MARGIN, &sampled) } else { f64::INFINITY }
    }

    /// For each instruction, the range of its values at the points, with its slack.
    fn sampled_ranges(&self, inputs: &Inputs) -> Vec<[f64; 2]> {
        let count = inputs.places.len();
        let (mut registers, mut values) = (vec![0.0; self.registers * count], Vec::new());
        let of_instruction = |&(instruction, target): &(Instruction, usize)| {
            let mut value = |point: usize| {
                let at = |register: usize| registers[register * count + point];
                match instruction {
                    Instruction::Constant(bits) => f64::from_bits(bits),
                    Instruction::Scale(a, bits) => at(a) * f64::from_bits(bits),
                    Instruction::Shift(a, bits) => at(a) + f64::from_bits(bits),
                    Instruction::Unary(function, a) => function.value(at(a)),
                    Instruction::Binary(function, a, b) => function.value(at(a), at(b)),
                    Instruction::Select(c, a, b) => select(at(c), at(a), at(b)),
                    Instruction::SinCos { angle, cosine } => {
                        let (sin, cos) = at(angle).sin_cos();
                        registers[cosine * count + point] = cos;
                        sin
                    }
                    _ => f64::NAN,
                }
            };
            values.clear();
            match inputs.values(instruction) {
                Some(given) => values.extend(given),
                None => values.extend((0..count).map(&mut value)),
            }
            registers[target * count..][..count].copy_from_slice(&values);
            widened(range(values.iter().copied()), SLACK)
        };
        self.instructions.iter().map(of_instruction).collect()
    }
}

impl Inputs<'_> {
    /// What an instruction loads at each point, if it loads anything.
    fn values(&self, instruction: Instruction) -> Option<impl Iterator<Item = f64>> {
        let (variable, field, is_imaginary): (&[f64], &[Complex64], bool) = match instruction {
            Instruction::Load(variable) => (&self.variables[variable as usize], &[], false),
            Instruction::Field(part) => (&[], &self.fields[part / 2], part % 2 == 1),
            _ => return None,
        };
        Some(self.places.clone().map(move |place| match variable {
            [] if is_imaginary => field[place].im,
            [] => field[place].re,
            [same] => *same,
            _ => variable[place],
        }))
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}

fn widened([low, high]: [f64; 2], share: f64) -> [f64; 2] {
    [low - share * (high - low), high + share * (high - low)]
}
