//! Puts a typed form's integrals into a formulation.

use super::Typed;
use super::operations::NO_INTEGRAL;
use super::reader::Reader;
use super::text::Spot;
use super::value::{Meaning, Over, Pairing};
use crate::error::suggest;
use crate::form::{Checker, Formulation, Function, Integrals, Operand, Purpose, Terms};
use crate::problem::section::Section;
use crate::problem::tree::{self, Node, excerpt};
use crate::{CellType, Complex64, Error, Expression, Result};

pub(super) struct Builder<'a> {
    pub typed: &'a Typed,
    pub cell_types: &'a [CellType],
    pub reader: Reader<'a>,
    pub form: Formulation,
    steps: Vec<Step>,
}

/// An addition that only the form layer can judge, and only in a whole formulation.
struct Step {
    spot: Spot,
    apply: Box<dyn Fn(&mut Formulation)>,
}

impl Typed {
    pub(in crate::problem) fn formulate(&self, cell_types: &[CellType]) -> Result<Formulation> {
        let reader = Reader::new(self, cell_types[0].dimension());
        let form = Formulation::new();
        let mut builder = Builder { typed: self, cell_types, reader, form, steps: Vec::new() };
        let trials = builder.functions()?;
        let checker = Checker::new(&builder.form, cell_types);
        builder.reader.checker = Some(checker.map_err(|cause| self.place.error(cause))?);

        builder.sides(&trials)?;
        builder.energy()?;
        builder.declarations()?;
        builder.conditions()?;
        builder.balance_law()?;
        if let Some(weight) = builder.reader.weights.first() {
            return Err(weight.blame("belongs in the test norm"));
        }
        builder.test_norm()?;
        builder.finish()
    }
}

impl Builder<'_> {
    fn checker(&mut self) -> &mut Checker {
        self.reader.checker.as_mut().expect("the functions are declared first")
    }

    fn sides(&mut self, trials: &[Spot]) -> Result<()> {
        self.typed.required("bilinear", "\"cell(grad(u), grad(v)) - skeleton(q, v)\"")?;
        for (index, mut pairing) in self.pairings("bilinear")?.into_iter().enumerate() {
            // An i makes the problem complex even from a parameter that goes unused.
            if let (0, true, Meaning::Operand(left)) =
                (index, self.typed.is_complex, &mut pairing.sides[0].meaning)
            {
                *left = (&*left * Expression::from(Complex64::ONE).re()).named(left.to_string());
            }
            let integral = self.integral(Purpose::Bilinear, &pairing)?;
            self.form.bilinear(integral);
        }
        if let Some(missing) = self.checker().finish_bilinear() {
            return Err(
                trials[missing].blame("is missing from the bilinear form, in whole or in part")
            );
        }
        for pairing in self.pairings("load")? {
            let integral = self.integral(Purpose::Load, &pairing)?;
            self.form.load(integral);
        }
        Ok(())
    }

    fn energy(&mut self) -> Result<()> {
        for pairing in self.pairings("energy")? {
            let integral = self.integral(Purpose::Energy, &pairing)?;
            self.step(pairing.spot, move |form| form.energy(integral.clone()));
        }
        Ok(())
    }

    fn test_norm(&mut self) -> Result<()> {
        for (key, over) in [
            ("test_norm", Over::Cells),
            ("skeleton_test_norm", Over::Skeleton),
            ("centre_test_norm", Over::Cells),
        ] {
            for node in self.typed.items(key) {
                let value = self.reader.read(node)?;
                if matches!(value.meaning, Meaning::Integrals(_)) {
                    return Err(value.spot.blame(
                        "is an integral; list operands here, and put integrals in test_product",
                    ));
                }
                let (operand, value) = self.reader.as_operand(&value)?;
                let (over, spot) = (over.clone(), value.spot.clone());
                let square = Pairing { over, sides: [value.clone(), value], spot };
                drop(self.integral(Purpose::TestNorm, &square)?);
                match square.over {
                    _ if key == "centre_test_norm" => self.form.centre_test_norm([operand]),
                    Over::Cells => self.form.test_norm([operand]),
                    _ => self.form.skeleton_test_norm([operand]),
                }
            }
        }
        let products = self.pairings("test_product")?;
        for pairing in &products {
            let integral = self.integral(Purpose::TestNorm, pairing)?;
            self.form.test_product(integral);
        }
        if let Some((text, first)) = self.checker().lopsided().zip(products.first()) {
            let guilty = products.iter().find(|own| own.spot.words() == text).unwrap_or(first);
            return Err(guilty.spot.blame("is not Hermitian, and no other term makes up for it"));
        }
        if self.typed.items("test_norm").is_empty() && products.is_empty() {
            self.typed.required("test_norm", r#"["grad(v)", "v"]"#)?;
        }
        match (self.reader.weights.first(), self.typed.get("balance_law")) {
            (Some(weight), None) => Err(weight.blame("needs a balance_law in [form]")),
            _ => Ok(()),
        }
    }

    fn balance_law(&mut self) -> Result<()> {
        const KEYS: [&str; 4] = ["potential", "flux", "test", "diffusion"];
        const EXAMPLE: &str = r#"{ potential = "u", flux = "q", test = "v", diffusion = 1 }"#;
        let Some(node) = self.typed.get("balance_law") else { return Ok(()) };
        super::table(node, EXAMPLE)?;
        let law = Section::new(node, &KEYS)?;
        let get = |key| {
            law.get(key).ok_or_else(|| node.error(format_args!(" needs {key}, as in {EXAMPLE}")))
        };
        let function = |key| self.named_function(get(key)?);
        let (u, flux, v) = (function("potential")?, function("flux")?, function("test")?);
        let (diffusion, _) = self.in_cells(get("diffusion")?)?;
        self.form.balance_law(u, flux, v, diffusion);
        let form = self.form.clone();
        self.checker().balance_law(&form).map_err(|cause| node.error(format_args!(": {cause}")))
    }

    /// The integrals of a key, which has a sum or a list of sums.
    fn pairings(&mut self, key: &str) -> Result<Vec<Pairing>> {
        let mut pairings = Vec::new();
        for node in self.typed.items(key) {
            let value = self.reader.read(node)?;
            match value.meaning {
                Meaning::Integrals(own) => pairings.extend(own),
                Meaning::Data(zero) if zero.is_zero() => {}
                _ => return Err(value.spot.blame(NO_INTEGRAL)),
            }
        }
        Ok(pairings)
    }

    fn integral(
        &mut self,
        purpose: Purpose,
        Pairing { over, sides, spot }: &Pairing,
    ) -> Result<Integrals> {
        if matches!(over, Over::Cells) {
            sides.iter().try_for_each(|side| side.require_no_normal())?;
        }
        let (left, right) =
            (self.reader.as_operand(&sides[0])?, self.reader.as_operand(&sides[1])?);
        self.reader.spend(left.1.bulk.size + right.1.bulk.size, spot)?;
        let integral = over.integral(left.0, right.0);
        self.checker().add(purpose, &integral, &spot.words()).map_err(|cause| spot.error(cause))?;
        Ok(integral)
    }

    /// An operand that is taken on facets.
    pub(super) fn on_facets(&mut self, node: &Node) -> Result<(Operand, Spot)> {
        let value = self.reader.read(node)?;
        Ok((self.reader.as_operand(&value)?.0, value.spot))
    }

    pub(super) fn in_cells(&mut self, node: &Node) -> Result<(Operand, Spot)> {
        let value = self.reader.read(node)?;
        value.require_no_normal()?;
        Ok((self.reader.as_operand(&value)?.0, value.spot))
    }

    /// The function with a name that was written at `node`.
    pub(super) fn function(&self, name: &str, node: &Node) -> Result<Function> {
        self.reader.functions.get(name).copied().ok_or_else(|| {
            let names: Vec<&str> = self.reader.functions.keys().copied().collect();
            let (shown, advice) = (excerpt(name), suggest(name, &names));
            node.place.error(format_args!("the form has no function \"{shown}\"; {advice}"))
        })
    }

    /// The function whose name is the value of `node`.
    pub(super) fn named_function(&self, node: &Node) -> Result<Function> {
        match &node.value {
            tree::Value::Text(name) => self.function(name.trim(), node),
            _ => Err(node.mismatch("the name of a function")),
        }
    }

    pub(super) fn step(&mut self, spot: Spot, apply: impl Fn(&mut Formulation) + 'static) {
        self.steps.push(Step { spot, apply: Box::new(apply) });
    }

    /// Takes all the steps. If the result is unsound, bisection finds the first step that makes it so.
    fn finish(self) -> Result<Formulation> {
        let attempt = |count: usize| {
            let mut form = self.form.clone();
            self.steps[..count].iter().for_each(|step| (step.apply)(&mut form));
            Terms::new(&form, self.cell_types).map(|_| form)
        };
        let blame = |last: Error| {
            let counts: Vec<usize> = (0..self.steps.len()).collect();
            let count = counts.partition_point(|&count| attempt(count).is_ok());
            let error = attempt(count).err().unwrap_or(last);
            match count {
                0 => error.at(self.typed.norm_place()),
                _ => error.at(self.steps[count - 1].spot.place()),
            }
        };
        attempt(self.steps.len()).map_err(blame)
    }
}
