//! A mistake in a typed form is refused with its line, column and term, and so is a form past a limit.

use crate::forms::{POISSON, solve};

/// [`POISSON`] with `lines` in the place of the key that they start with, or else added to `[form]`.
fn edited(lines: &str) -> String {
    let key = format!("{} =", lines.split(' ').next().unwrap());
    match POISSON.lines().find(|line| line.starts_with(&key)) {
        Some(old) => POISSON.replace(old, lines),
        None => POISSON.replace("[[boundary]]", &format!("{lines}\n[[boundary]]")),
    }
}

/// In each case, § stands just before the character at fault.
fn assert_located(cases: &[(&str, &str)]) {
    for (lines, cause) in cases {
        let text = edited(lines);
        let before = text.split_once('§').unwrap().0;
        let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
        let place = format!("p.toml:{}:{column}: ", before.split('\n').count());
        solve(&text.replace('§', ""), &[]).refused(&place, cause);
    }
}

#[test]
fn a_term_that_makes_no_sense_is_named() {
    assert_located(&[
        (
            "bilinear = '-skeleton(q, v) + §cell(grad(u), v)'",
            "cell(grad(u), v) pairs a vector of 2",
        ),
        ("bilinear = 'cell(1 + §u*u, v)'", "u * u multiplies two functions"),
        ("bilinear = '§cell(q, v)'", "q lives on the facets"),
        ("bilinear = 'cell(grad(§div(u)), v)'", "div(u) needs a vector"),
        ("bilinear = 'cell(dot(grad(u), §normal), v)'", "no meaning inside a cell"),
        ("bilinear = 'cell(§adjoint(u), v)'", "cannot stand in the bilinear form"),
        ("bilinear = 'cell(§sin(u), v)'", "needs u to be a scalar with no trial"),
        ("bilinear = 'cell(§1/u, v)'", "needs u to be a scalar with no trial"),
        ("bilinear = 'cell(u, v) - §q'", "q is no integral"),
        ("load = '§cell(v, 1)'", "v must be data"),
        ("load = 'cell(abs(dot([1, 0], §normal)), v)'", "no meaning inside a cell"),
        ("load = 'cell(§1/0, v)'", "1/0 is not finite"),
        ("load = 'cell(§sqrt(x - 2), v)'", "sqrt(x - 2) is not finite at"),
        ("load = 'cell(§balance_weight, v)'", "belongs in the test norm"),
        ("load = 'cell(component([1, 2], §0.5), v)'", "whole number"),
        ("test_norm = ['grad(v)', '§u']", "linear in the test functions"),
        ("test_norm = ['§cell(v, v)']", "test_product"),
        ("test_product = 'cell(§balance_weight * v, v)'", "needs a balance_law"),
        ("test_product = 'cell(v, v) + §cell(component(grad(v), 0), v)'", "not Hermitian"),
        ("energy = 'cell(u, u) + §skeleton(q, q)'", "over the cells"),
        ("exact = '§[x, y]'", "unlike u"),
        ("field = { a = 'u', b = '§v', c = 'u' }", "the field b"),
        ("fix = { u = '§[1, 2]' }", "unlike u"),
        ("fix = { q = '§exact' }", "has no exact"),
    ]);
}

#[test]
fn slips_of_spelling_and_syntax_are_explained() {
    assert_located(&[
        ("load = 'cell(1, §w)'", "unknown name \"w\"; the choices are q, u, v"),
        ("load = 'cell(§grd(x), grad(v))'", "did you mean \"grad\""),
        ("load = 'cell(1, v) + boundary(§lft, 1, v)'", "did you mean \"left\""),
        ("load = 'cell§(1, v'", "never closed"),
        ("load = 'cell(§[1, 2), grad(v))'", "bracket is never closed"),
        ("load = 'cell(2 §x, v)'", "operator is missing"),
        ("load = 'cell(0§,5, v)'", "decimal comma"),
        ("load = '§cell(1)'", "takes 2 arguments"),
        ("load = 'cell(1, v) §; 2'", "unexpected character"),
        ("load = 'boundary(§\"left, 1, v)'", "quote is never closed"),
        ("trial = ['u: §continous(p)']", "did you mean \"continuous\""),
        ("trial = ['u: continuous(p, §vectr)']", "did you mean \"vector\""),
        ("trial = ['u: continuous(§p/2)']", "whole number"),
        ("trial = ['§u continuous']", "a name and a space"),
        ("trial = ['§x: continuous(p)']", "fixed meaning"),
        ("trial = ['§u: continuous(99)']", "past the limit"),
        ("trial = ['u: continuous(2)', 'q: normal_trace(1)', '§s: broken(0)']", "is missing from"),
        ("test = ['§v: continuous(3)']", "Broken test space"),
        ("test = ['§u: broken(3)']", "a trial function too"),
    ]);
}

#[test]
fn the_column_is_that_of_the_file_however_the_text_is_spelt() {
    let unknown = |lines| (lines, "unknown name \"w\"");
    assert_located(&[
        unknown("load = \"\"\"\n    cell(1, v)\n  + cell(§w, v)\n\"\"\""),
        unknown("load = '''cell(1, v) +\n\n\tcell(§w, v)'''"),
        unknown("load = '''\n§w'''"),
        unknown("load = \"\"\"cell(1, v) \\\n   \n  + cell(§w, v)\"\"\""),
        unknown(r#"load = "boundary(\"left\",\t\u03c0 * §w, v)""#),
        unknown("load = [  # π\n  'cell(π·x², v)', “cell(§w, v)”,\n]"),
        unknown("exact = [π, \u{200b}'§w']"),
    ]);
    let windows = edited("load = '''\ncell(1,\n  w)'''").replace('\n', "\r\n");
    solve(&format!("\u{feff}{windows}"), &[]).refused("p.toml:9:3: ", "unknown name");

    let setting = "form.test_norm=[grad(v), 2*w]";
    solve(POISSON, &[setting]).refused(&format!("--set {setting}: column 3 of \"2*w\""), "unknown");
}

#[test]
fn a_mistake_in_a_definition_is_given_with_its_use() {
    assert_located(&[
        ("load = 'cell(f(x), v)'\ndefine.'f(a)' = '§div(a)'", "(for f(x), at p.toml:7:14)"),
        ("load = 'cell(f, v)'\ndefine = { f = 'g', g = '1 + §f' }", "f is defined by itself"),
        ("load = 'cell(§f, v)'\ndefine.'f(a)' = 'a'", "takes 1 argument"),
    ]);
    solve(POISSON, &["form.exact=x", "boundary.0.fix.q=exact"])
        .refused("--set", "value of u, and not");
}

#[test]
fn keys_that_do_not_suit_a_form_are_refused() {
    for (lines, line, cause) in [
        ("dirichlet = 0", 12, "does not go with [form]: fix a trial"),
        ("[equation]\nsource = 1", 12, "the form takes its place"),
        ("[pml]\ninside = [[0, 0], [1, 1]]", 12, "does not go with [form]"),
        ("[method]\nformulation = 'primal'", 13, "does not go with [form]"),
        ("[method]\ntest_order = 3", 13, "does not go with [form]"),
        ("[parameters]\nd = 3", 13, "fixed meaning"),
        ("[parameters]\nk = [1, [2]]", 13, "differs in shape"),
        ("[parameters]\nk = { domain = 1 }\nm = { domain = 'k' }", 14, "cannot use a table"),
        ("[parameters]\nk = { domain = 1 }\n[method]\norder = 'k'", 15, "given by region"),
        ("[parameters]\nk = [1]\n[method]\norder = 'k'", 15, "is a list"),
        ("[form.define]\n'f(a' = 1", 13, "neither a name"),
        ("[form.balance_law]\npotential = 'u'", 12, "needs flux"),
        ("[[boundary]]\non = 'left'", 12, "has no condition"),
        ("[[boundary]]\non = 'left'\nfix = { w = 0 }", 14, "no function \"w\""),
        ("[[boundary]]\nfix = { q = -0.25 }\non = 'all'", 14, "add a flux g to the load"),
    ] {
        solve(&format!("{POISSON}{lines}"), &[]).refused(&format!("p.toml:{line}: "), cause);
    }
    solve(&edited("test_norm = ['grad(v)']"), &[]).refused("p.toml:8: ", "not definite");
    solve(POISSON, &["form.bilinear="]).refused("p.toml:3: ", "needs bilinear");
    solve(POISSON, &["form="]).refused("p.toml:11: ", "has no [form]");
}

#[test]
fn a_form_past_a_limit_is_refused_before_it_takes_time_or_stack() {
    let load = |operand: String| format!("load = 'cell({operand}, v)'");
    let nested = |open: &str, core: &str, close: &str, depth: usize| {
        load(format!("{}{core}{}", open.repeat(depth), close.repeat(depth)))
    };
    let chain = |levels: usize, body: &str| {
        let link =
            |k: usize| format!("\ndefine.f{k} = '{}'", body.replace('f', &format!("f{}", k - 1)));
        load(format!("f{levels}"))
            + "\ndefine.f0 = 'x'"
            + &(1..=levels).map(link).collect::<String>()
    };
    let list = |key: &str, count: usize, item: &str| {
        let items: Vec<String> = (0..count).map(|k| item.replace('#', &k.to_string())).collect();
        format!("{key} = [{}]", items.join(", "))
    };
    for (lines, cause) in [
        (nested("(", "x", ")", 10_000), "nested too deeply"),
        (nested("", "v", " + v", 10_000), "200 levels"),
        (nested("[", "x", "]", 5), "rank 4"),
        (nested("div(grad(", "tan(x*y)", "))", 20), "2000 operations"),
        (nested("dot([[x, y], [y, x]], ", "[x, y]", ")", 40), "multiply out"),
        (nested("", "x", " + x", 30_000), "100000 characters"),
        (chain(20, "f"), "16 levels"),
        (chain(15, "f + f + f"), "300000 steps"),
        (chain(200, "f"), "limit of 200"),
        (format!("load = '{}'", ["cell(1, v)"; 201].join(" + ")), "200 integrals"),
        (list("load", 5001, "'cell([1, #], grad(v))'"), "10000 scalar terms"),
        (list("trial", 40, "'u#: broken(0)'"), "limit of 32"),
        (list("conserve", 40, "{ v = # }"), "32 entries"),
    ] {
        solve(&edited(&lines), &[]).refused("p.toml:", cause);
    }
}
