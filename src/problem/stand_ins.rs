//! Lets an expression use what is no expression, such as a table by region.
//!
//! A field stands in for the table, and the table's value takes its place once the region is known.
//! So parameters that are built on tables stay as flat, and have the same limits, as any other.

use crate::Expression;
use crate::expression::Variable;
use crate::form::Coefficient;

/// By slot. Each odd slot has the value at the centroid of the one before it.
#[derive(Clone, Debug, Default)]
pub(super) struct StandIns(Vec<Coefficient>);

impl StandIns {
    pub(super) fn add(&mut self, coefficient: Coefficient) -> Expression {
        let stand_in = Expression::field(self.0.len(), coefficient.is_complex());
        let frozen = coefficient.at_centroid();
        self.0.extend([coefficient, frozen]);
        stand_in
    }

    /// What `expression` stands for. If it has stand-ins, messages call it `name`.
    pub(super) fn coefficient(&self, expression: &Expression, name: &str) -> Coefficient {
        let slots = expression.fields();
        if slots.is_empty() {
            return expression.clone().into();
        }
        // As a part, the expression shows what it depends on. The name keeps it from being sampled.
        let tables = slots.iter().map(|&slot| self.0[slot].clone());
        let parts = tables.chain([expression.clone().into()]).collect();
        let fill = move |values: &[Expression]| {
            let value = |slot| values[slots.partition_point(|&own| own < slot)].clone();
            values[slots.len()].with_fields(value)
        };
        Coefficient::derived(parts, fill).named(name)
    }
}

/// The twin of [`Coefficient::at_centroid`] for an expression with stand-ins.
pub(super) fn at_centroid(expression: &Expression) -> Expression {
    let frozen = expression.with_fields(|slot| Expression::field(slot | 1, true));
    let axes = Variable::POINT.into_iter().zip(Variable::CENTROID);
    axes.fold(frozen, |frozen, (axis, centre)| {
        frozen.substitute(axis, &Expression::variable(centre))
    })
}
