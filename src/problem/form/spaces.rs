//! Declarations of functions, such as `u: continuous(p + 1, vector)`.

use super::builder::Builder;
use super::names::{check_name, intern};
use super::text::{Spot, Text};
use crate::Result;
use crate::error::suggest;
use crate::expression::Token;
use crate::form::{Checker, Formulation, Function, Space};
use crate::problem::tree::{Node, Value, excerpt};

const MAX_FUNCTIONS: usize = 32;

const EXAMPLE: &str =
    "a name and a space, as in \"u: continuous(p + 1)\" or \"v: broken(p, vector)\"";

type OfDegree = fn(usize) -> Space;

const SPACES: [(&str, OfDegree); 7] = [
    ("continuous", Space::Continuous),
    ("broken", Space::Broken),
    ("trace", Space::Trace),
    ("normal_trace", Space::NormalTrace),
    ("nedelec", Space::Nedelec),
    ("broken_nedelec", Space::BrokenNedelec),
    ("tangential_trace", Space::TangentialTrace),
];

type Declare = fn(&mut Formulation, &'static str, Space) -> Function;

/// For a trial function and for a test function.
const SHAPES: [(&str, [Declare; 2]); 4] = [
    ("scalar", [Formulation::trial, Formulation::test]),
    ("vector", [Formulation::trial_vector, Formulation::test_vector]),
    ("matrix", [Formulation::trial_matrix, Formulation::test_matrix]),
    ("symmetric", [Formulation::trial_symmetric, Formulation::test_symmetric]),
];

impl Builder<'_> {
    /// Declares all the functions, and gives the spots of the trial functions.
    pub(super) fn functions(&mut self) -> Result<Vec<Spot>> {
        let trials =
            self.typed.required("trial", r#"["u: continuous(p + 1)", "q: normal_trace(p)"]"#)?;
        let tests = self.typed.required("test", r#"["v: broken(p + d)"]"#)?;
        if let Some(extra) = trials.iter().chain(tests).nth(MAX_FUNCTIONS) {
            return Err(
                extra.error(format_args!(": the functions are past the limit of {MAX_FUNCTIONS}"))
            );
        }
        // They get their names last, so that p is the order even in a form with a pressure p.
        let roles =
            trials.iter().map(|own| (own, false)).chain(tests.iter().map(|own| (own, true)));
        let declared = roles.map(|(node, is_test)| self.declare(node, is_test));
        let mut spots = Vec::new();
        for (name, function, spot) in declared.collect::<Result<Vec<_>>>()? {
            if self.reader.functions.insert(name, function).is_some() {
                return Err(
                    spot.error(format_args!("{name} is a trial function too; choose another name"))
                );
            }
            spots.push(spot);
        }
        spots.truncate(trials.len());
        Ok(spots)
    }

    fn declare(&mut self, node: &Node, is_test: bool) -> Result<(&'static str, Function, Spot)> {
        use Token::{End, Name, Symbol};
        let Value::Text(written) = &node.value else { return Err(node.mismatch(EXAMPLE)) };
        let text = Text::new(node, written)?;
        let whole = Spot::whole(text.clone());
        let [
            (Name(name), _),
            (Symbol(':'), _),
            (Name(space), at),
            (Symbol('('), _),
            inside @ ..,
            (Symbol(')'), closing),
            (End, _),
        ] = &text.source.tokens[..]
        else {
            return Err(whole.error(format_args!("\"{}\" must be {EXAMPLE}", whole.words())));
        };
        check_name(name).map_err(|cause| whole.error(cause))?;
        if self.typed.has_name(name) {
            return Err(whole.error(format_args!(
                "{name} names a parameter or a definition too; choose another name"
            )));
        }
        let of_degree = choose("space", space, &SPACES).map_err(|cause| text.error(*at, cause))?;
        let (degree, end, declare) = match inside {
            [degree @ .., (Symbol(','), comma), (Name(shape), at)] => (
                degree,
                comma,
                choose("shape", shape, &SHAPES).map_err(|cause| text.error(*at, cause))?,
            ),
            _ => (inside, closing, SHAPES[0].1),
        };
        if degree.is_empty() {
            return Err(
                text.error(*end, format_args!("{space} needs its degree, as in {space}(p)"))
            );
        }
        let degree = self.reader.text(text.part(degree, *end))?;
        let wrong = || degree.spot.blame("is a degree, so it must be a whole number, at least 0");
        let space = of_degree(degree.count().ok_or_else(wrong)?);

        let name = intern(name);
        let function = declare[usize::from(is_test)](&mut self.form, name, space);
        Checker::declarations(&self.form, self.cell_types).map_err(|cause| whole.error(cause))?;
        Ok((name, function, whole))
    }
}

fn choose<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> Result<T, String> {
    choices.iter().find(|own| own.0 == name).map(|own| own.1).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|own| own.0).collect();
        format!("there is no {what} \"{}\"; {}", excerpt(name), suggest(name, &names))
    })
}
