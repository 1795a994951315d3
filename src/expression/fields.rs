//! Expressions whose [fields](Expression::field) stand for other expressions, which are put in later.

use std::collections::BTreeSet;

use super::Expression;
use super::operation::Operation;
use super::term::Term;

impl Expression {
    /// The slots of the fields in it, in rising order.
    pub(crate) fn fields(&self) -> Vec<usize> {
        let roots: Vec<&Term> = self.parts().filter(|part| part.has_field()).collect();
        let mut slots = BTreeSet::new();
        Term::fold(&roots, |term, _| {
            if let Operation::Field(part) = term.operation() {
                slots.insert(part as usize / 2);
            }
        });
        slots.into_iter().collect()
    }

    /// Puts `value(slot)` in the place of each field.
    pub(crate) fn with_fields(&self, value: impl Fn(usize) -> Self) -> Self {
        let rebuild = |term: &Term, operands: &[Term]| match term.operation() {
            Operation::Field(part) if part % 2 == 0 => value(part as usize / 2).real,
            Operation::Field(part) => value(part as usize / 2).imaginary_part(),
            Operation::Unary(function) if term.has_field() => operands[0].apply(function),
            Operation::Binary(function) if term.has_field() => {
                operands[0].combine(function, &operands[1])
            }
            Operation::Select if term.has_field() => operands[0].select(&operands[1], &operands[2]),
            _ => term.clone(),
        };
        self.map_parts(|part| Term::fold(&[part], rebuild).remove(0))
    }

    /// The number of its operations, with each shared one counted once.
    pub(crate) fn operations(&self) -> usize {
        let mut count = 0;
        Term::fold(&self.parts().collect::<Vec<_>>(), |_, _| count += 1);
        count
    }
}
