//! The operators and the words of a form. Each operand is checked as it is made, so that a mistake
//! is found at its own spot.

use super::names::arity;
use super::reader::{Reader, require_arguments};
use super::text::Spot;
use super::value::{Bulk, Meaning, Over, Pairing, Value};
use crate::expression::Variable;
use crate::expression::grammar::Phrase;
use crate::form::{self, Boundary, Operand, Outline};
use crate::problem::stand_ins::at_centroid;
use crate::{Expression, Result};

/// The limits of one operand, with its definitions written out.
const MAX_SIZE: usize = 2000;
const MAX_DEPTH: usize = 200;
const MAX_RANK: usize = 4;

/// So many operations of an expression count as one of an operand.
const OPERATIONS_PER_STEP: usize = 25;

/// A derivative of data is up to so many times as large as the data.
const GROWTH: usize = 3;

const MAX_INTEGRALS: usize = 200;

impl Reader<'_> {
    pub(super) fn list(&mut self, items: Vec<Value>, spot: Spot) -> Result<Value> {
        if !items.iter().any(|item| matches!(item.meaning, Meaning::Part(_))) {
            return self.combine(items, 1, spot, Operand::from);
        }
        let mut names = Vec::new();
        for item in &items {
            let part = item.part()?;
            let plain =
                part.plain_names().ok_or_else(|| item.spot.blame("cannot stand in a list"))?;
            names.extend_from_slice(plain);
            self.spend(plain.len(), &spot)?;
        }
        Ok(Value::new(Meaning::Part(Boundary::from(names).written_at(&spot.place())), spot))
    }

    pub(super) fn negate(&mut self, mut inner: Value, spot: Spot) -> Result<Value> {
        inner.meaning = match inner.meaning {
            Meaning::Data(expression) => Meaning::Data(-expression),
            Meaning::Integrals(pairings) => {
                Meaning::Integrals(self.with_left(pairings, Self::negate)?)
            }
            _ => return self.combine(vec![inner], 1, spot, |own| -&own[0]),
        };
        Ok(Value { spot, ..inner })
    }

    pub(super) fn operate(
        &mut self,
        operator: char,
        left: Value,
        right: Value,
        spot: Spot,
    ) -> Result<Value> {
        use Meaning::{Data, Integrals};
        match (operator, &left.meaning, &right.meaning) {
            (_, Integrals(_), _) | (_, _, Integrals(_)) => {
                self.integrals(operator, left, right, spot)
            }
            ('^', ..) | (_, Data(_), Data(_)) => {
                let operation = |own: Vec<Expression>| {
                    Phrase::Operation(operator, own[0].clone(), own[1].clone())
                };
                self.scalar(&[left, right], spot, operation)
            }
            ('+', ..) => self.combine(vec![left, right], 1, spot, |own| &own[0] + &own[1]),
            ('-', ..) => self.combine(vec![left, right], 1, spot, |own| &own[0] - &own[1]),
            ('*', ..) => self.combine(vec![left, right], 1, spot, |own| &own[0] * &own[1]),
            _ => {
                let inverse = Expression::from(1.0) / self.data(&right, &spot)?;
                let inverse = Value { meaning: Data(inverse), bulk: Bulk::default(), ..right };
                let name = spot.words();
                self.combine(vec![left, inverse], 1, spot, |own| (&own[0] * &own[1]).named(name))
            }
        }
    }

    /// Integrals add up, and a factor joins their left operands.
    fn integrals(
        &mut self,
        operator: char,
        left: Value,
        right: Value,
        spot: Spot,
    ) -> Result<Value> {
        use Meaning::Integrals;
        let pairings = match (operator, left.meaning.clone(), right.meaning.clone()) {
            ('+', Integrals(first), Integrals(second)) => [first, second].concat(),
            ('-', Integrals(first), Integrals(second)) => {
                [first, self.with_left(second, Self::negate)?].concat()
            }
            ('+' | '-', Integrals(_), _) => return Err(right.spot.blame(NO_INTEGRAL)),
            ('+' | '-', ..) => return Err(left.spot.blame(NO_INTEGRAL)),
            ('*' | '/', Integrals(pairings), _) => self.scaled(pairings, operator, right, &spot)?,
            ('*', _, Integrals(pairings)) => self.scaled(pairings, operator, left, &spot)?,
            _ => return Err(spot.blame("is not linear in its integrals")),
        };
        if let Some(extra) = pairings.get(MAX_INTEGRALS) {
            return Err(extra
                .spot
                .blame(format_args!("is past the limit of {MAX_INTEGRALS} integrals")));
        }
        self.spend(pairings.len(), &spot)?;
        Ok(Value::new(Integrals(pairings), spot))
    }

    fn scaled(
        &mut self,
        pairings: Vec<Pairing>,
        operator: char,
        factor: Value,
        spot: &Spot,
    ) -> Result<Vec<Pairing>> {
        let factor = Value { meaning: Meaning::Data(self.data(&factor, spot)?), ..factor };
        self.with_left(pairings, |reader, left, spot| {
            reader.operate(operator, left, factor.clone(), spot)
        })
    }

    fn with_left(
        &mut self,
        mut pairings: Vec<Pairing>,
        change: impl Fn(&mut Self, Value, Spot) -> Result<Value>,
    ) -> Result<Vec<Pairing>> {
        for Pairing { sides: [left, _], .. } in &mut pairings {
            self.spend(1, &left.spot)?;
            *left = change(self, left.clone(), left.spot.clone())?;
        }
        Ok(pairings)
    }

    pub(super) fn call(&mut self, word: &str, mut values: Vec<Value>, spot: Spot) -> Result<Value> {
        let Some(wanted) = arity(word) else {
            return self.scalar(&values, spot, |arguments| Phrase::Call(word, arguments));
        };
        require_arguments(word, wanted, values.len(), &spot)?;
        let variable = |variable| Meaning::Data(Expression::variable(variable));
        let meaning = match word {
            "cell" | "skeleton" | "boundary" => {
                let over = match word {
                    "cell" => Over::Cells,
                    "skeleton" => Over::Skeleton,
                    _ => Over::Part(values.remove(0).part()?),
                };
                let sides = [self.as_operand(&values[0])?.1, self.as_operand(&values[1])?.1];
                Meaning::Integrals(vec![Pairing { over, sides, spot: spot.clone() }])
            }
            "except" => {
                let part = values[0].part()?.except(values[1].part()?);
                let value = Value::of(&values, Meaning::Part(part), spot);
                return self.within_limits(&value).map(|()| value);
            }
            "value" => return Ok(Value { spot, ..values.remove(0) }),
            "at_centroid" => {
                values[0].require_no_normal()?;
                let data = self.data(&values[0], &spot)?;
                self.spend(data.operations(), &spot)?;
                Meaning::Data(at_centroid(&data))
            }
            "cell_size" => variable(Variable::Size),
            "cell_width" => variable(Variable::Width),
            "extent" => variable(Variable::Extent),
            "balance_weight" => {
                self.weights.push(spot.clone());
                variable(Variable::BalanceWeight)
            }
            _ => return self.operand_word(word, values, spot),
        };
        Ok(Value::new(meaning, spot))
    }

    fn operand_word(&mut self, word: &str, mut values: Vec<Value>, spot: Spot) -> Result<Value> {
        match word {
            "grad" => self.combine(values, GROWTH, spot, |own| form::grad(&own[0])),
            "div" => self.combine(values, GROWTH, spot, |own| form::div(&own[0])),
            "curl" => self.combine(values, GROWTH, spot, |own| form::curl(&own[0])),
            "dot" => self.combine(values, 1, spot, |own| form::dot(&own[0], &own[1])),
            "cross" => self.combine(values, 1, spot, |own| form::cross(&own[0], &own[1])),
            "sym" => self.combine(values, 1, spot, |own| form::sym(&own[0])),
            "transpose" => self.combine(values, 1, spot, |own| form::transpose(&own[0])),
            "tr" => self.combine(values, 1, spot, |own| form::tr(&own[0])),
            "identity" => self.combine(values, 1, spot, |_| form::identity()),
            "normal" => {
                let value = self.combine(values, 1, spot.clone(), |_| form::normal())?;
                Ok(Value { normal: Some(spot), ..value })
            }
            "component" => {
                let index = values.remove(1);
                let wrong = || index.spot.blame("must be a whole number, counted from 0");
                let index = index.count().ok_or_else(wrong)?;
                self.combine(values, 1, spot, |own| form::component(&own[0], index))
            }
            _ => match values[0].meaning {
                Meaning::Function(trial) => self.combine(values, 1, spot, |_| form::adjoint(trial)),
                _ => Err(spot.blame("needs a trial function as it stands")),
            },
        }
    }

    /// A phrase of the expression language.
    fn scalar<'p>(
        &mut self,
        values: &[Value],
        spot: Spot,
        phrase: impl FnOnce(Vec<Expression>) -> Phrase<'p, Expression>,
    ) -> Result<Value> {
        let parts = values.iter().map(|own| self.data(own, &spot)).collect::<Result<_>>()?;
        let data = self.names().evaluate(phrase(parts)).map_err(|cause| spot.error(cause))?;
        Ok(Value { bulk: Bulk::default(), ..Value::of(values, Meaning::Data(data), spot) })
    }

    /// A value that must be a scalar with no function in it, as a part of the phrase at `whole`.
    fn data(&mut self, value: &Value, whole: &Spot) -> Result<Expression> {
        let data = match &value.meaning {
            Meaning::Data(expression) => return Ok(expression.clone()),
            Meaning::Integrals(_) | Meaning::Part(_) => None,
            _ => self.outline(value)?.scalar_data,
        };
        data.map(|coefficient| self.stand_ins.add(coefficient)).ok_or_else(|| {
            whole.blame(format_args!(
                "needs {} to be a scalar with no trial or test function in it",
                value.spot.words()
            ))
        })
    }

    /// The operand, and the same as a value that knows its bulk.
    pub(super) fn as_operand(&mut self, value: &Value) -> Result<(Operand, Value)> {
        let (spot, mut bulk) = (&value.spot, value.bulk);
        let operand = match &value.meaning {
            Meaning::Function(function) => Operand::from(*function),
            Meaning::Operand(operand) => operand.clone(),
            Meaning::Data(expression) => {
                let operations = expression.operations();
                self.spend(operations / OPERATIONS_PER_STEP, spot)?;
                let data = self.stand_ins.coefficient(expression, &spot.words());
                bulk = Bulk { size: data.size() + operations / OPERATIONS_PER_STEP, depth: 1 };
                // Constants stay bare, for the form layer to fold them and to know a term by them.
                match expression.as_constant() {
                    Some(constant) if !constant.is_finite() => {
                        return Err(spot.blame("is not finite"));
                    }
                    Some(_) => Operand::from(data).named(spot.words()),
                    None => data.named(&spot.words()).written_at(&spot.place()).into(),
                }
            }
            Meaning::Integrals(_) => {
                return Err(spot.blame("is an integral, and cannot stand here"));
            }
            Meaning::Part(_) => {
                return Err(
                    spot.blame("names a boundary, so it can only come first in boundary(…)")
                );
            }
        };
        let value = Value { meaning: Meaning::Operand(operand.clone()), bulk, ..value.clone() };
        self.within_limits(&value).map(|()| (operand, value))
    }

    /// An operand that is made of `values`, and is up to `growth` times as large as they are.
    fn combine(
        &mut self,
        values: Vec<Value>,
        growth: usize,
        spot: Spot,
        make: impl FnOnce(Vec<Operand>) -> Operand,
    ) -> Result<Value> {
        let parts = values.iter().map(|own| self.as_operand(own));
        let (operands, values): (Vec<Operand>, Vec<Value>) = parts.collect::<Result<_>>()?;
        let mut value = Value::of(&values, Meaning::Operand(make(operands)), spot);
        value.bulk.size *= growth;
        self.outline(&value).map(|_| value)
    }

    pub(super) fn outline(&mut self, value: &Value) -> Result<Outline> {
        let (operand, Value { spot, bulk, .. }) = self.as_operand(value)?;
        let checker = self.checker.as_ref().ok_or_else(|| spot.blame("must be a plain number"))?;
        let outline = checker.outline(&operand).map_err(|cause| spot.error(cause))?;
        if outline.rank > MAX_RANK {
            return Err(spot.blame(format_args!("is a tensor past the limit of rank {MAX_RANK}")));
        } else if outline.largest > MAX_SIZE {
            return Err(spot.blame("is too large: its products multiply out past the limit"));
        }
        self.spend(bulk.size, &spot).map(|()| outline)
    }

    fn within_limits(&self, Value { spot, bulk, .. }: &Value) -> Result<()> {
        match (bulk.size, bulk.depth) {
            (..=MAX_SIZE, ..=MAX_DEPTH) => Ok(()),
            _ => Err(spot.blame(format_args!(
                "is too large: with its definitions and derivatives written out, it passes the \
                 limit of {MAX_SIZE} operations or {MAX_DEPTH} levels"
            ))),
        }
    }
}

pub(super) const NO_INTEGRAL: &str =
    "is no integral; each term is cell(a, b), skeleton(a, b) or boundary(on, a, b)";
