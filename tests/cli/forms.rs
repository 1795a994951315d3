//! A typed form gives the answer of its twin in Rust, or of the shipped equation.

use riesz::form::*;
use riesz::{Backend, Engine, Mesh, Shape, Study};
use serde_json::Value;

use crate::documentation::blocks;
use crate::folder::{Folder, Run, assert_close};

/// Its `[form]` is on line 3, `bilinear` on line 6, and the last line is the 11th.
pub const POISSON: &str = r#"[mesh]
shape = "square"
[form]
trial = ["u: continuous(p + 1)", "q: normal_trace(p)"]
test = ["v: broken(p + d)"]
bilinear = "cell(grad(u), grad(v)) - skeleton(q, v)"
load = "cell(1, v)"
test_norm = ["grad(v)", "v"]
[[boundary]]
on = "all"
fix = { u = 0 }
"#;

pub const ULTRAWEAK: &str = r#"[mesh]
shape = "square"
[parameters]
wind = [1, "x"]
[form]
trial = ["u: broken(p)", "s: broken(p, vector)", "w: trace(p + 1)", "q: normal_trace(p)"]
test = ["v: broken(p + d)", "r: broken(p + d, vector)"]
exact = "sin(pi*x) * exp(i*y)"
define = { "operator(f)" = "dot(wind, grad(f)) - div(grad(f))" }
bilinear = [
    "cell(s, r) + cell(u, div(r)) - skeleton(w, dot(r, normal))",
    "cell(s, grad(v)) + cell(dot(wind, s), v) - skeleton(q, v) + 2*boundary([top, 2], w, v)",
]
load = "cell(operator(exact), v) + boundary(except(all, ['left', bottom]), 2*exact + dot(grad(exact), normal), v)"
test_norm = ["adjoint(u)", "adjoint(s)", "r", "v / at_centroid(1 + x)"]
skeleton_test_norm = "sqrt(h * abs(dot(wind, normal))) * v"
test_product = "cell(r, r) / L^2"
energy = "cell(s, s)"
[[boundary]]
on = "all"
fix = { q = 0 }
[[boundary]]
on = ["left", "bottom"]
fix = { w = "exact" }
"#;

pub const CURL_CURL: &str = r#"[mesh]
shape = "square"
cells = 2
[method]
order = 2
[form]
trial = ["u: nedelec(p)", "h: trace(p + 1)"]
test = ["v: broken(p + 2, vector)"]
exact = ["y^2", "x*y"]
bilinear = "cell(curl(u), curl(v)) + cell(u, v) - skeleton(h, cross(normal, v))"
load = "cell(curl(curl(exact)) + exact, v)"
test_norm = ["curl(v)", "v"]
field = { rotation = "curl(u)" }
magnitude = { size = "u" }
[[boundary]]
on = "all"
fix = { u = "exact" }
[[probe]]
name = "A"
at = [0.3, 0.6]
"#;

/// A linear displacement, which the trial space holds, under rollers and tractions.
pub const ROLLERS: &str = r#"[mesh]
shape = "square"
cells = 2
[form]
trial = ["u: continuous(p + 1, vector)", "t: normal_trace(p, vector)"]
test = ["v: broken(p + d, vector)"]
exact = ["0.1*x + 1", "-0.2*y"]
define = { "stress(w)" = "2*sym(grad(w)) + tr(grad(w))*identity()" }
bilinear = "cell(stress(u), transpose(transpose(grad(v)))) - skeleton(t, v)"
test_norm = ["grad(v)", "v"]
force = "-t"
[[boundary]]
on = "all"
fix = { t = "dot(stress(exact), normal)" }
[[boundary]]
on = "left"
fix_component = { u = { x = "exact" }, t = { y = 0 } }
[[boundary]]
on = "bottom"
fix_normal = { u = "exact" }
fix_tangential = { t = 0 }
"#;

pub fn manual() -> Vec<&'static str> {
    blocks(include_str!("../../docs/forms.md"), "toml").collect()
}

pub fn solve(problem: &str, settings: &[&str]) -> Run {
    let folder = Folder::with_examples();
    folder.write("p.toml", problem);
    let mut command = folder.command("solve p.toml --backend cpu --json");
    Run::of(command.args(settings.iter().flat_map(|setting| ["--set", setting])))
}

fn assert_agree(first: &Value, second: &Value, keys: &[&str]) {
    for key in keys {
        let expected = second.pointer(key).and_then(Value::as_f64).expect(key);
        assert_close(first.pointer(key).expect(key), expected, 1e-8 * expected.abs());
    }
}

#[test]
fn typed_poisson_has_the_answer_the_fluxes_and_the_solver_of_the_shipped_one() {
    let shipped = "[mesh]\nshape = 'square'\n[equation]\nsource = 1\n[method]\ntest_norm = 'h1'";
    for (cells, solver) in [("mesh.cells=4", "direct"), ("mesh.cells=48", "cg")] {
        let [typed, shipped] = [POISSON, shipped].map(|own| solve(own, &[cells]).json());
        assert_agree(&typed, &shipped, &["/integral", "/estimator", "/fluxes/left"]);
        assert_eq!(
            (&typed["solver"], &typed["iterations"]),
            (&solver.into(), &shipped["iterations"])
        );
    }
}

#[test]
fn an_ultraweak_form_has_the_answer_of_its_twin_in_rust() {
    let (wind, exact) = (value([value(1.0), value("x")]), value("sin(pi*x) * exp(i*y)"));
    let mut form = Formulation::new();
    let (u, s) = (form.trial("u", Space::Broken(1)), form.trial_vector("s", Space::Broken(1)));
    let (w, q) = (form.trial("w", Space::Trace(2)), form.trial("q", Space::NormalTrace(1)));
    let (v, r) = (form.test("v", Space::Broken(3)), form.test_vector("r", Space::Broken(3)));
    form.bilinear(cell(s, r) + cell(u, div(r)) - skeleton(w, dot(r, normal())));
    form.bilinear(cell(s, grad(v)) + cell(dot(&wind, s), v) - skeleton(q, v));
    form.bilinear(boundary(["top", "right"], 2.0 * w, v));
    form.load(cell(dot(&wind, grad(&exact)) - div(grad(&exact)), v));
    form.load(boundary(["top", "right"], 2.0 * &exact + dot(grad(&exact), normal()), v));
    let weight = 1.0 / Coefficient::from("1 + x").at_centroid();
    form.test_norm([adjoint(u), adjoint(s), value(r), weight * v]);
    form.test_product(cell(r, r));
    form.energy(cell(s, s));
    form.fix(q, ["top", "right"], 0.0);
    form.fix(w, ["left", "bottom"], &exact);
    form.exact(exact);
    // Rust has no absolute value of an operand, so here the wind's size stands for its normal part.
    form.skeleton_test_norm([
        (Coefficient::cell_size() * Coefficient::from("hypot(1, x)")).sqrt() * v
    ]);
    let study = Study::new(Mesh::shape(Shape::Square, 4).unwrap(), form);
    let twin = study.with_engine(Engine::with_backend(Backend::Cpu).unwrap()).solve().unwrap();

    let typed = solve(ULTRAWEAK, &["form.skeleton_test_norm=sqrt(h * sqrt(dot(wind, wind))) * v"]);
    let keys = ["/error_l2", "/estimator", "/relative_estimator"];
    assert_agree(&typed.json(), &serde_json::to_value(twin.report()).unwrap(), &keys);

    let error = |cells| solve(ULTRAWEAK, &[cells]).json()["error_l2"].as_f64().unwrap();
    assert!(error("mesh.cells=4") > 3.8 * error("mesh.cells=8"));
}

#[test]
fn parameters_by_region_serve_a_form_and_an_equation_alike() {
    let parameters = "[mesh]\nfile = 'examples/bracket.msh'\n[parameters]\n\
        k = { steel = 'base + x', default = 4 }\nbase = 1\nsquare = 'k^2'\n";
    let shipped = "[equation]\ndiffusion = { steel = '(1 + x)^2', copper = 16 }\n\
        convection = { steel = [1, 0], copper = [0, 'y'] }\nsource = 1\n[method]\ntest_norm = 'h1'\n";
    let shipped = format!("{parameters}{shipped}");
    let typed = parameters.to_owned() + POISSON.split_once("\"square\"\n").unwrap().1;
    let settings = [
        "parameters.wind={ steel = [1, 0], copper = [0, 'y'] }",
        "form.bilinear=cell(square*grad(u), grad(v)) + cell(dot(wind, grad(u)), v) - skeleton(q, v)",
    ];
    let expected = solve(&shipped, &[]).json();
    let keys = ["/integral", "/estimator", "/fluxes/hole"];
    assert_agree(&solve(&typed, &settings).json(), &expected, &keys);
    assert_agree(&solve(&shipped, &["equation.diffusion=square"]).json(), &expected, &keys);

    let frozen = |load: &str| solve(&typed, &[&format!("form.load=cell({load}, v)")]).json();
    let by_parts = frozen("at_centroid(k) * at_centroid(k) * at_centroid(y)");
    assert_agree(&frozen("at_centroid(square * y)"), &by_parts, &keys);
    assert_ne!(frozen("square * at_centroid(y)")["integral"], by_parts["integral"]);
    assert!(frozen("i * k")["integral"].is_array());
}

#[test]
fn a_nedelec_form_reproduces_a_polynomial_and_its_derived_fields() {
    let probe = &solve(CURL_CURL, &[]).json()["probes"]["A"];
    assert_close(&probe["u"][1], 0.18, 1e-9);
    assert_close(&probe["rotation"], -0.6, 1e-9);
    assert_close(&probe["size"], 0.36_f64.hypot(0.18), 1e-9);
}

#[test]
fn conditions_on_parts_of_a_vector_take_their_share_of_exact() {
    let report = solve(ROLLERS, &[]).json();
    assert_close(&report["error_l2"], 0.0, 1e-9);
    assert_close(&report["forces"]["top"][1], 0.5, 1e-9);
}

#[test]
fn kernels_and_omissions_reach_the_form_layer() {
    let neumann = ["form.load=cell(cos(pi*x), v)", "boundary.0.fix={q=0}"];
    let integral =
        |further: &[&str]| solve(POISSON, &[&neumann, further].concat()).json()["integral"].clone();
    assert_close(&integral(&["form.fix_mean.u=3"]), 3.0, 1e-9);
    assert_close(&integral(&["form.free_mode=[{u=1}]"]), 0.0, 1e-9);

    let robin = "form.bilinear=cell(grad(u), grad(v)) - skeleton(q, v) + boundary(all, u, v)";
    let fixed = solve(POISSON, &[robin, "boundary.0.fix={q=0}"]).json();
    let omitted = solve(POISSON, &[robin, "boundary.0.fix=", "boundary.0.omit=q"]).json();
    assert_agree(&omitted, &fixed, &["/integral"]);

    let conserved = solve(POISSON, &["form.conserve=[{v=1}]", "form.outflow=-q"]).json();
    assert_close(&conserved["fluxes"]["all"], 1.0, 1e-9);
}

#[test]
fn a_balance_law_is_inferred_only_where_it_holds_and_changes_no_answer() {
    let has_law = |settings: &[&str]| {
        solve(POISSON, settings).json().get("source_total").is_some_and(Value::is_number)
    };
    let with = |terms: &str| format!("form.bilinear={terms} - skeleton(q, v)");
    assert!(has_law(&[&with("cell(dot([[2, 1], [0, 3]], grad(u)), grad(v)) + cell(u, v)")]));
    assert!(!has_law(&[&with("cell(dot([[1, 2], [2, 1.1]], grad(u)), grad(v))")]));
    assert!(!has_law(&[&with("-cell(grad(u), grad(v))")]));
    assert!(!has_law(&[&with("cell(grad(u) + [u, 0], grad(v))")]));
    assert!(!has_law(&["boundary.1.on=left", "boundary.1.fix={u=0, q=0}"]));

    let flipped = "form.bilinear=cell(grad(u), grad(v)) + skeleton(q, v)";
    assert!(!has_law(&[flipped]));
    let keys = ["/integral", "/estimator"];
    assert_agree(&solve(POISSON, &[flipped]).json(), &solve(POISSON, &[]).json(), &keys);

    let wave = with("cell(grad(u), grad(v)) - 400*cell(u, v)");
    assert_eq!(solve(POISSON, &[&wave, "mesh.cells=48"]).json()["solver"], "direct");
}

#[test]
fn a_leak_is_warned_of_and_the_balance_weight_mends_it() {
    let floating = |norm: &[&str]| {
        let settings = [
            "form.define.k=1e-3 + step(x - 0.25)",
            "form.bilinear=cell(k * grad(u), grad(v)) - skeleton(q, v)",
            "form.load=cell(sin(9*x*y), v)",
            "boundary.0.fix={q=0}",
            "boundary.1={on=left, fix={u=0}}",
        ];
        solve(POISSON, &[&settings, norm].concat())
    };
    let leaky = floating(&["form.test_norm=[sqrt(k) * grad(v), v]"]).succeeded();
    assert!(leaky.stderr.contains("lose part of their flux"));
    assert_close(&leaky.json()["integral"], 55.8, 0.05);
    let mended = floating(&[
        "form.balance_law={potential=u, flux=q, test=v, diffusion=k}",
        "form.test_norm=sqrt(k) * grad(v)",
        "form.test_product=cell(balance_weight * v, v)",
    ]);
    assert_eq!(mended.stderr, "");
    assert_close(&mended.json()["integral"], 57.67, 0.05);
}

#[test]
fn the_beam_of_the_manual_and_the_plate_of_the_starter_bend_as_they_say() {
    for (delta, tip) in [("parameters.delta=1", -0.492), ("parameters.delta=1e-6", -0.9996)] {
        assert_close(&solve(manual()[1], &[delta]).json()["probes"]["tip"]["u"][1], tip, 2e-4);
    }
    let balanced = r#"centre_test_norm = ["sqrt(young) * curl(v)"]
        conserve = [{ v = [1, 0] }, { v = [0, 1] }, { v = ["-y", "x"] }]
        test_product"#;
    let beam = solve(&manual()[1].replace("test_product", balanced), &["parameters.delta=1"]);
    assert_close(&beam.json()["probes"]["tip"]["u"][1], -0.9996, 2e-4);
    let plate = solve(include_str!("../../examples/form.toml"), &[]).json();
    assert_close(&plate["probes"]["centre"]["w"], 0.004062, 5e-7);
}

#[test]
fn what_has_no_effect_or_is_left_open_gets_a_notice() {
    let notices = |text: &str, settings: &[&str]| solve(text, settings).stderr;
    assert_eq!(notices(POISSON, &[]), "");
    assert!(notices(POISSON, &["form.define.f=1"]).contains("nothing uses this definition"));
    assert!(notices(&POISSON.replace("(p", "(1"), &["method.order=2"]).contains("uses p"));
    assert!(notices(POISSON, &["boundary.1={on=all, fix={u=1}}"]).contains("p.toml:9: this"));
    assert!(notices(POISSON, &["boundary.0.on=left"]).contains("covers bottom, right, top"));
}
