//! What to say about a name that means nothing here, but does in physics or in another language.

use super::functions::{FUNCTIONS, Function};
use crate::error::suggest;

const STEADY: &str = "problems are steady, so there is no time";
const LINEAR: &str = "problems are linear, so data cannot depend on the solution";

/// Functions of NumPy, C and spreadsheets, and how they are written here.
const FOREIGN: [(&[&str], &str); 16] = [
    (&["arcsin"], "asin"),
    (&["arccos"], "acos"),
    (&["arctan"], "atan"),
    (&["arctan2"], "atan2"),
    (&["arcsinh"], "asinh"),
    (&["arccosh"], "acosh"),
    (&["arctanh"], "atanh"),
    (&["power"], "pow"),
    (&["fabs", "absolute"], "abs"),
    (&["minimum", "fmin"], "min"),
    (&["maximum", "fmax"], "max"),
    (&["real"], "re"),
    (&["imag"], "im"),
    (&["angle"], "arg"),
    (&["heaviside", "Heaviside"], "step(c), which is 1 where c ≥ 0 and 0 elsewhere"),
    (&["where", "if", "conditional"], "select(c, a, b), which is a where c ≥ 0 and b elsewhere"),
];

fn translation(name: &str) -> Option<&'static str> {
    FOREIGN.iter().find(|entry| entry.0.contains(&name)).map(|entry| entry.1)
}

/// Why a usual symbol is unknown. `fields` says whether this text may name the solution.
fn meaning(name: &str, fields: bool) -> Option<String> {
    let define = |value: &str| format!("define it under [parameters], as in {name} = \"{value}\"");
    Some(match name {
        "t" | "time" | "dt" => STEADY.to_owned(),
        "T" | "temperature" if fields => "the solution is called u".to_owned(),
        "T" => format!("{LINEAR}, and {STEADY}"),
        "u" | "U" | "temperature" | "ux" | "uy" | "uz" | "u_x" | "u_y" | "u_z" if !fields => {
            format!("{LINEAR}; a term c*u belongs in reaction, or on a boundary in robin")
        }
        "j" | "J" | "I" => "the imaginary unit is i".to_owned(),
        "r" => format!("the coordinates are x, y and z; for a radius, {}", define("hypot(x, y)")),
        "theta" | "θ" | "phi" | "φ" => {
            format!("the coordinates are x, y and z; for an angle, {}", define("atan2(y, x)"))
        }
        "nx" | "ny" | "nz" | "n_x" | "n_y" | "n_z" | "normal" => {
            "an expression cannot use the normal; give each side an entry of its own".to_owned()
        }
        _ => return None,
    })
}

/// The advice for an unknown name of a value, where `choices` are known.
pub(super) fn value(name: &str, choices: &[&str], fields: bool) -> String {
    let recased = |choice: &&str| *choice != "i" && choice.to_lowercase() == name.to_lowercase();
    if choices.iter().any(recased) {
        return suggest(name, choices);
    }
    // Any letter is one slip away from any other, which makes it no likelier to be meant.
    let misspelt = if name.chars().count() == 1 { "" } else { name };
    meaning(name, fields).unwrap_or_else(|| suggest(misspelt, choices))
}

/// The same in a typed form, where the solution and the normal do have names.
pub(super) fn value_in_form(name: &str, choices: &[&str]) -> String {
    match name {
        "n" | "nx" | "ny" | "nz" | "n_x" | "n_y" | "n_z" => {
            "the outward normal is normal, and its first component is component(normal, 0)".into()
        }
        "I" | "Id" => "the identity matrix is identity, and the imaginary unit is i".into(),
        "dx" | "ds" | "dS" => {
            "an integral is cell(a, b), skeleton(a, b) or boundary(on, a, b)".into()
        }
        _ => suggest(if name.chars().count() == 1 { "" } else { name }, choices),
    }
}

/// The advice for an unknown name that is called, where `further` functions are known too.
pub(super) fn function(name: &str, fields: bool, further: &[&str]) -> String {
    let known = translation(name).map(|own| format!("write {own}"));
    let solution = || meaning(name, fields).filter(|_| ["u", "T"].contains(&name));
    let choices = [further, &FUNCTIONS.map(|entry| entry.0)].concat();
    known.or_else(solution).unwrap_or_else(|| suggest(name, &choices))
}

/// The advice for a name with dots in it, such as `np.sin`.
pub(super) fn dotted(path: &str) -> String {
    let last = path.rsplit('.').next().unwrap_or(path);
    let own = Function::named(last).is_some() || ["pi", "e"].contains(&last);
    match translation(last).or(own.then_some(last)) {
        Some(own) => format!("names have no module in front; for {path} write {own}"),
        None => format!("{path} is unknown: names have no dot, and no module in front"),
    }
}

/// The end of a message about a character that has no meaning, and is followed by `next`.
pub(super) fn character(character: char, next: char) -> &'static str {
    match character {
        '[' if next.is_ascii_digit() => {
            "; for x[0], x[1] and x[2] write x, y and z, and group with ( and )"
        }
        '[' | ']' | '{' | '}' => "; group with ( and )",
        '|' => "; write abs(a) for |a|",
        '<' | '≤' | '?' => {
            "; for x < 0.5 write step(0.5 - x), which is 1 where it holds and 0 elsewhere, or \
             select(0.5 - x, a, b) to choose between a and b"
        }
        '>' | '≥' => {
            "; for x > 0.5 write step(x - 0.5), which is 1 where it holds and 0 elsewhere, or \
             select(x - 0.5, a, b) to choose between a and b"
        }
        '.' => "; write *, / and ^ without a dot",
        '=' => "; give only the right-hand side",
        '%' => "; write mod(a, b) for a remainder",
        '\\' => "; write names without a backslash",
        _ => "",
    }
}
