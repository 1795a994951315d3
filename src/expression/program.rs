//! Compiles expressions to one list of instructions, each of which acts on a block of points.
//!
//! Equal subexpressions are computed once, a sine comes with its cosine, and small powers become
//! products. A register is reused as soon as its value is dead, so the blocks stay in the cache.

use std::collections::HashMap;

use super::operation::{Binary, Operation, Unary};
use super::term::Term;
use super::{Expression, Variable};

/// Whole and half-whole powers up to this are products. Each factor can add half an ulp of error.
const LARGEST_PRODUCT: f64 = 16.0;

/// Several expressions, compiled to be evaluated together on many points.
#[derive(Clone, Debug)]
pub(crate) struct Program {
    /// Each instruction with the register that it writes, which it never also reads.
    pub(super) instructions: Vec<(Instruction, usize)>,
    pub(super) registers: usize,
    pub(super) outputs: usize,
    used: [bool; Variable::COUNT],
}

/// Operands are the indices of earlier instructions at first, and registers in the end.
/// Constants are the bits of an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Instruction {
    Constant(u64),
    Load(Variable),
    /// One part of a field, numbered as in [`Operation::Field`].
    Field(usize),
    Scale(usize, u64),
    Shift(usize, u64),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
    /// Computes nothing: it sets a register aside for the `SinCos` that follows.
    ReserveCosine(usize),
    /// Gives the sine, and writes the cosine to its operand `cosine`.
    SinCos {
        angle: usize,
        cosine: usize,
    },
    Store {
        output: usize,
        real: usize,
        imaginary: Option<usize>,
    },
}

impl Instruction {
    fn operands(&mut self) -> Vec<&mut usize> {
        match self {
            Self::Constant(_) | Self::Load(_) | Self::Field(_) => Vec::new(),
            Self::Scale(a, _) | Self::Shift(a, _) | Self::Unary(_, a) | Self::ReserveCosine(a) => {
                vec![a]
            }
            Self::Binary(_, a, b) | Self::SinCos { angle: a, cosine: b } => vec![a, b],
            Self::Select(a, b, c) => vec![a, b, c],
            Self::Store { real, imaginary, .. } => std::iter::once(real).chain(imaginary).collect(),
        }
    }
}

impl Program {
    pub(crate) fn new(outputs: &[Expression]) -> Self {
        let mut compiler = Compiler::default();
        let parts: Vec<&Term> = outputs.iter().flat_map(Expression::parts).collect();
        let values = Term::fold(&parts, |term, operands| compiler.compile(term, operands));
        let mut first = 0;
        for (output, expression) in outputs.iter().enumerate() {
            let imaginary = expression.imaginary.as_ref().map(|_| values[first + 1]);
            compiler.emit(Instruction::Store { output, real: values[first], imaginary });
            first += expression.parts().count();
        }
        let mut used = [false; Variable::COUNT];
        for instruction in &compiler.instructions {
            if let Instruction::Load(variable) = *instruction {
                used[variable as usize] = true;
            }
        }
        let (instructions, registers) = allocate(compiler.instructions);
        Self { instructions, registers, outputs: outputs.len(), used }
    }

    pub(crate) fn uses(&self, variable: Variable) -> bool {
        self.used[variable as usize]
    }
}

#[derive(Default)]
struct Compiler {
    instructions: Vec<Instruction>,
    known: HashMap<Instruction, usize>,
}

impl Compiler {
    fn emit(&mut self, instruction: Instruction) -> usize {
        *self.known.entry(instruction).or_insert_with(|| {
            self.instructions.push(instruction);
            self.instructions.len() - 1
        })
    }

    fn compile(&mut self, term: &Term, operands: &[usize]) -> usize {
        let instruction = match term.operation() {
            Operation::Constant(bits) => Instruction::Constant(bits),
            Operation::Variable(variable) => Instruction::Load(variable),
            Operation::Field(part) => Instruction::Field(part as usize),
            Operation::Unary(function @ (Unary::Sin | Unary::Cos)) => {
                let cosine = self.emit(Instruction::ReserveCosine(operands[0]));
                let sine = self.emit(Instruction::SinCos { angle: operands[0], cosine });
                return if function == Unary::Sin { sine } else { cosine };
            }
            Operation::Unary(function) => Instruction::Unary(function, operands[0]),
            Operation::Binary(function) => match (function, term.operands()[1].as_constant()) {
                (Binary::Add, Some(c)) => Instruction::Shift(operands[0], c.to_bits()),
                (Binary::Subtract, Some(c)) => Instruction::Shift(operands[0], (-c).to_bits()),
                (Binary::Multiply, Some(c)) => Instruction::Scale(operands[0], c.to_bits()),
                (Binary::Pow, Some(c))
                    if (2.0 * c).fract() == 0.0 && c.abs() <= LARGEST_PRODUCT =>
                {
                    return self.power(operands[0], (2.0 * c) as i32);
                }
                _ => Instruction::Binary(function, operands[0], operands[1]),
            },
            Operation::Select => Instruction::Select(operands[0], operands[1], operands[2]),
        };
        self.emit(instruction)
    }

    /// `base` to the power `halves`/2.
    fn power(&mut self, base: usize, halves: i32) -> usize {
        let instruction = match halves {
            ..0 => {
                Instruction::Binary(Binary::Divide, self.power(base, 0), self.power(base, -halves))
            }
            0 => Instruction::Constant(1f64.to_bits()),
            1 => Instruction::Unary(Unary::Sqrt, base),
            2 => return base,
            _ => {
                let part = if halves % 4 == 0 { halves / 2 } else { 2 - halves % 2 };
                Instruction::Binary(
                    Binary::Multiply,
                    self.power(base, halves - part),
                    self.power(base, part),
                )
            }
        };
        self.emit(instruction)
    }
}

/// Drops the instructions that no output needs, and assigns registers. Returns their number too.
///
/// The list is walked backwards: a value takes a register at its last use, and frees it where it
/// is computed.
fn allocate(instructions: Vec<Instruction>) -> (Vec<(Instruction, usize)>, usize) {
    let mut register_of = vec![None; instructions.len()];
    let (mut free, mut count) = (Vec::new(), 0);
    let mut allocated = Vec::new();
    for (index, mut instruction) in instructions.into_iter().enumerate().rev() {
        let needed = match instruction {
            Instruction::Store { .. } => true,
            Instruction::SinCos { cosine, .. } => {
                register_of[index].or(register_of[cosine]).is_some()
            }
            _ => register_of[index].is_some(),
        };
        if !needed {
            continue;
        }
        let mut register = |value: usize| {
            *register_of[value].get_or_insert_with(|| {
                free.pop().unwrap_or_else(|| {
                    count += 1;
                    count - 1
                })
            })
        };
        for operand in instruction.operands() {
            *operand = register(*operand);
        }
        let target = register(index);
        free.push(target);
        if !matches!(instruction, Instruction::ReserveCosine(_)) {
            allocated.push((instruction, target));
        }
    }
    allocated.reverse();
    (allocated, count)
}
