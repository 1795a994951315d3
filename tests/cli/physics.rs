//! The keys of elasticity, Stokes, Maxwell and absorbing layers, and what their runs write.

use serde_json::Value;

use crate::folder::{Folder, SQUARE, assert_close};

/// Each takes lines 3 to 7 after [`SQUARE`].
const SOLID: &str =
    "[equation]\nkind = 'elasticity'\nyoung = 100\npoisson = 0.25\nplane = 'stress'\n";
const FLUID: &str = "[equation]\nkind = 'stokes'\nviscosity = 2\n\n\n";
const WAVES: &str = "[equation]\nkind = 'maxwell'\nwavenumber = 3\n\n\n";
const SOUND: &str = "[equation]\nreaction = -9\n\n\n\n";

const PROBE: &str = "[[probe]]\nname = 'p'\nat = [0.7, 0.4]\n";

fn entries(conditions: &[(&str, &str)]) -> String {
    conditions.iter().map(|(on, key)| format!("[[boundary]]\non = {on}\n{key}\n")).collect()
}

/// A plate that is pulled to σ_xx = 5.
fn pulled(support: [&str; 2], load: &str) -> String {
    let conditions = [
        ("'all'", "traction = 0"),
        ("'left'", support[0]),
        ("'bottom'", support[1]),
        ("'right'", load),
    ];
    format!("{SQUARE}{SOLID}{}{PROBE}", entries(&conditions))
}

fn plate() -> String {
    pulled(["symmetry = true"; 2], "pressure = -5")
}

#[track_caller]
fn assert_all_close(value: &Value, expected: &[f64], tolerance: f64) {
    let items = value.as_array().unwrap_or_else(|| panic!("{value} is no list"));
    assert_eq!(items.len(), expected.len(), "{value}");
    items.iter().zip(expected).for_each(|(own, &wanted)| assert_close(own, wanted, tolerance));
}

#[test]
fn every_way_to_hold_and_pull_a_plate_gives_the_same_tension() {
    let partial = ["dirichlet = [0, 'free']", "dirichlet = ['Free', 0]"];
    for problem in [
        plate(),
        pulled(partial, "traction = [5, 0, 0]"),
        pulled(partial, "dirichlet = [0.05, 'free']"),
        plate() + "[method]\nformulation = 'ultraweak'\n",
        plate().replace("young = 100", "young = { domain = '2 * 50' }"),
        plate().replace("young = 100", "young = '2*E'") + "[parameters]\nE = { domain = 50 }\n",
    ] {
        let report = Folder::empty().solve(&problem).json();
        let probe = &report["probes"]["p"];
        assert_all_close(&probe["u"], &[0.035, -0.005], 1e-9);
        assert_all_close(&probe["stress"][0], &[5.0, 0.0], 1e-7);
        assert_all_close(&probe["stress"][1], &[0.0, 0.0], 1e-7);
        assert_close(&probe["von_mises"], 5.0, 1e-7);
        assert_all_close(&report["forces"]["left"], &[5.0, 0.0], 1e-7);
    }
}

#[test]
fn the_peak_stress_has_its_value_and_its_place() {
    // σ_xy = 40 (x + y), and the other components are zero.
    let problem = format!("{SQUARE}{SOLID}exact = ['y^2 / 2', 'x^2 / 2']\n");
    let peak = &Folder::empty().solve(problem).json()["peaks"]["von_mises"];
    assert_close(&peak["value"], 80.0 * 3.0_f64.sqrt(), 1e-6);
    assert_all_close(&peak["at"], &[1.0, 1.0], 1e-9);
}

#[test]
fn a_channel_has_its_pressure_drop_its_flow_and_its_drag() {
    let conditions = [
        ("'all'", "dirichlet = 0"),
        ("'left'", "dirichlet = ['6*y*(1 - y)', 0]"),
        ("'right'", "dirichlet = ['free', 0]"),
    ];
    let report =
        Folder::empty().solve(format!("{SQUARE}{FLUID}{}{PROBE}", entries(&conditions))).json();
    assert_close(&report["probes"]["p"]["pressure"], 24.0 * 0.3, 1e-7);
    assert_close(&report["fluxes"]["right"], 1.0, 1e-9);
    assert_all_close(&report["forces"]["top"], &[12.0, 12.0], 1e-6);
}

#[test]
fn a_wave_that_is_sent_in_leaves_by_an_impedance_or_a_layer() {
    let layer = "[pml]\ninside = [[0, 0], [0.75, 1]]\n";
    for (inlet, outlet, more) in [
        ("impedance = [0, '-6*i']", "impedance = 0", ""),
        (
            "impedance = { admittance = 2, value = [0, '-9*i'] }",
            "impedance = { admittance = 1 }",
            "",
        ),
        ("dirichlet = [7, 1]", "dirichlet = 0", layer),
    ] {
        let walls = entries(&[("'all'", "dirichlet = 0"), ("'left'", inlet), ("'right'", outlet)]);
        let problem =
            format!("{SQUARE}cells = [16, 4]\n{WAVES}{walls}{PROBE}{more}[method]\norder = 3");
        let probe = &Folder::empty().solve(problem).json()["probes"]["p"];
        let (sine, cosine) = 2.1_f64.sin_cos();
        assert_all_close(&probe["u"][1], &[cosine, sine], 2e-3);
        assert_all_close(&probe["curl"], &[-3.0 * sine, 3.0 * cosine], 1e-2);
    }
}

#[test]
fn a_waveguides_mode_leaves_through_a_layer_of_tetrahedra() {
    let mesh = "[mesh]\nshape = 'cube'\ncells = [8, 2, 1]\nsize = [2, 0.5, 0.25]\n";
    let walls =
        entries(&[("'all'", "dirichlet = 0"), ("'left'", "dirichlet = [0, 0, 'sin(2*pi*y)']")]);
    let rest = "[pml]\ninside = [[0, 0, 0], [1.25, 1, 1]]\n[method]\norder = 2\n\
                [[probe]]\nname = 'p'\nat = [1.1, 0.25, 0.2]";
    let report =
        Folder::empty().solve(format!("{mesh}{}{walls}{rest}", WAVES.replace('3', "8"))).json();
    let (sine, cosine) = (1.1 * (64.0 - std::f64::consts::TAU.powi(2)).sqrt()).sin_cos();
    assert_all_close(&report["probes"]["p"]["u"][2], &[cosine, sine], 0.03);
}

#[test]
fn the_starters_give_their_known_answers_without_a_word() {
    let folder = Folder::with_examples();
    let [bracket, cylinder, rod] = ["loaded-bracket", "cylinder", "scattering"].map(|name| {
        let run = folder.run(&format!("solve examples/{name}.toml --backend cpu --json"));
        assert_eq!(run.stderr, "", "{name}");
        run.json()
    });
    assert_all_close(&bracket["forces"]["bolts"], &[0.0, -2.5e5], 1.0);
    assert_all_close(&cylinder["forces"]["cylinder"], &[132.36e-7, 0.0], 5e-9);
    assert_all_close(&rod["probes"]["behind"]["u"][1], &[-1.4709, 1.3517], 1e-3);
}

#[test]
fn tensors_forces_and_peaks_reach_every_output() {
    let folder = Folder::empty();
    let integrals = "[[integral]]\nname = 'pull'\non = 'right'\nof = 'stress_xx*nx + stress_xy*ny'\n\
                     [[integral]]\nname = 'mean'\nof = 'von_mises'\n";
    folder.write("p.toml", plate() + integrals);
    let files = "--csv t.csv --probe-csv p.csv --output u.vtu --plot u.svg";
    let text = folder.run(&format!("solve p.toml --backend cpu {files}")).succeeded().stdout;
    let line = |start: &str| text.lines().find(|own| own.trim().starts_with(start)).unwrap_or("");
    for start in ["stress_xx", "von_mises", "peak", "pull", "mean", "left"] {
        assert!(line(start).contains(" 5.000000e+00"), "{start} in\n{text}");
    }

    assert!(text.contains("stress_xy") && !text.contains("stress_yx"), "{text}");

    let column = |file: &str, name: &str| -> f64 {
        let table = folder.read(file);
        let mut rows = table.lines().map(|row| row.split(','));
        let mut pairs = rows.next().unwrap().zip(rows.next().unwrap());
        pairs.find(|own| own.0 == name).unwrap_or_else(|| panic!("no {name}")).1.parse().unwrap()
    };
    let names = ["force_left_x", "peak_von_mises", "probe_p_stress_xx"].map(|own| ("t.csv", own));
    for (file, name) in names.into_iter().chain([("p.csv", "stress_xx")]) {
        assert!((column(file, name) - 5.0).abs() < 1e-7, "{name}");
    }
    assert!(folder.read("u.vtu").contains(r#"Name="stress" NumberOfComponents="9""#));
    assert!(folder.read("u.svg").contains(">von_mises<"));
    let table = folder.run("converge p.toml --backend cpu --levels 2").succeeded().stdout;
    assert!(table.contains("left.force_x") && table.contains("peak von_mises"), "{table}");
}

#[test]
fn a_complex_vector_is_drawn_by_its_largest_component() {
    let folder = Folder::empty();
    folder.write("p.toml", format!("{SQUARE}{WAVES}exact = [0, 'exp(3*i*x)']\n"));
    folder.run("solve p.toml --backend cpu --plot u.svg").succeeded();
    let picture = folder.read("u.svg");
    ["Re u_y", "|u|", "Re curl"]
        .iter()
        .for_each(|title| assert!(picture.contains(title), "{title}"));
}

#[test]
fn keys_that_do_not_suit_the_kind_are_refused_with_their_line() {
    let on_all = |key: &str| entries(&[("'all'", key)]);
    let integral = |of: &str| format!("[[integral]]\nname = 'a'\nof = '{of}'");
    let cases: &[(&str, &str, usize, &str)] = &[
        ("", "[equation]\nkind = 'elastic'", 4, "elasticity"),
        ("", "[equation]\nyoung = 1", 4, "a key of kind = \"elasticity\""),
        ("", "[equation]\nkind = 'elasticity'\nyoung = 1", 4, "needs poisson"),
        ("", "[equation]\nkind = 'elasticity'\nyoung = 1\npoisson = 0", 4, "needs plane"),
        ("", "[equation]\nkind = 'stokes'", 4, "needs viscosity"),
        ("", "[equation]\nkind = 'stokes'\nviscosity = -1", 5, "must be positive"),
        ("", "[equation]\nkind = 'maxwell'", 4, "needs wavenumber"),
        (FLUID, "diffusion = 1", 8, "takes viscosity, exact_pressure"),
        (FLUID, "source = 1", 8, "a list of 2 components"),
        (FLUID, "source = [1, 2, 3]", 8, "needs 2 components"),
        (FLUID, "source = [0,5, 0]", 8, "decimal comma"),
        (FLUID, "exact = [0]", 8, "but has 1"),
        (FLUID, "source = { nowhere = [1, 0] }", 8, "nowhere"),
        (FLUID, "[pml]\ninside = [[0, 0], [0.5, 1]]", 8, "has none"),
        (SOLID, "[method]\nformulation = 'galerkin'", 9, "primal and ultraweak"),
        (WAVES, "[method]\nformulation = 'primal'", 9, "only ultraweak"),
        (SOLID, &on_all("neumann = 0"), 10, "traction, pressure or symmetry"),
        (SOLID, &on_all(""), 8, "no condition"),
        (SOLID, &on_all("traction = 0\npressure = 1"), 11, "both traction and pressure"),
        (SOLID, &on_all("symmetry = false"), 10, "must be true"),
        (SOLID, &on_all("traction = ['free', 1]"), 10, "takes no \"free\""),
        (SOLID, &on_all("dirichlet = ['free', 'free']"), 10, "every component free"),
        (SOLID, &on_all("traction = 'exact'"), 10, "has no exact"),
        (WAVES, &on_all("dirichlet = ['free', 1]"), 10, "takes no \"free\""),
        (WAVES, &on_all("impedance = 377"), 10, "admittance"),
        (WAVES, &on_all("impedance = { admitance = 1 }"), 10, "did you mean \"admittance\""),
        (SOUND, &on_all("impedance = 0"), 10, "a condition of kind = \"maxwell\""),
        (SOLID, &integral("stress"), 10, "stress_xx, stress_xy"),
        (SOLID, &integral("stress_zz"), 10, "the mesh is 2D"),
        (SOLID, &integral("von_mises_x"), 10, "no derivatives"),
    ];
    let folder = Folder::empty();
    for (equation, lines, line, cause) in cases {
        folder
            .solve(format!("{SQUARE}{equation}{lines}"))
            .refused(&format!("p.toml:{line}: "), cause);
    }
    folder.solve(format!("[mesh]\nshape = 'interval'\n{FLUID}")).refused("p.toml:4: ", "2D or 3D");
}

#[test]
fn a_layer_that_makes_no_sense_is_refused_with_its_line() {
    let half = "inside = [[0, 0], [0.5, 1]]";
    let cases = [
        (SOUND, "", 8, "needs inside"),
        (SOUND, "inside = [[0, 0]]", 9, "low and high corners"),
        (SOUND, "inside = [0, 0.5]", 9, "2 coordinates each"),
        (SOUND, "inside = [[0.5, 0], [0.2, 1]]", 9, "x goes from 0.5 to 0.2"),
        (SOUND, "inside = [[0, 0], [1, 1]]", 9, "no layer is left"),
        (WAVES, "inside = [[2, 0], [3, 1]]", 9, "misses"),
        (SOUND, "inside = [[0, 0], [0.99, 1]]", 9, "thinner than the cells"),
        (SOUND, "reflection = 1\ninside = [[0, 0], [0.5, 1]]", 9, "between 0 and 1"),
        (&SOUND.replace("-9", "9"), half, 9, "no wave"),
        (&SOUND.replace("-9\n", "-9\nconvection = [1, 0]"), half, 9, "convection"),
        (&SOUND.replace("-9\n", "-9\ndiffusion = [[2, 1], [1, 2]]"), half, 9, "off-diagonal"),
    ];
    let folder = Folder::empty();
    for (equation, keys, line, cause) in cases {
        let run = folder.solve(format!("{SQUARE}{equation}[pml]\n{keys}"));
        run.refused(&format!("p.toml:{line}: "), cause);
    }
}

#[test]
fn a_layer_that_will_reflect_gets_a_warning() {
    for (mesh, inside, cause) in [
        (SQUARE, "[[0, 0], [0.75, 1]]", "x > 0.75 is too thin"),
        ("[mesh]\nshape = 'disc'\n", "[[-0.7, -0.7], [0.7, 0.7]]", "ends part of the way"),
    ] {
        let report = Folder::empty().solve(format!("{mesh}{SOUND}[pml]\ninside = {inside}")).json();
        assert!(report["warnings"].to_string().contains(cause), "{}", report["warnings"]);
    }
}

#[test]
fn plane_in_3d_gets_a_notice() {
    let run =
        Folder::empty().solve(format!("[mesh]\nshape = 'cube'\ncells = 1\n{SOLID}")).succeeded();
    assert!(run.stderr.contains("p.toml:8: plane is ignored"), "{}", run.stderr);
}

#[test]
fn an_override_replaces_a_condition_of_any_kind() {
    let folder = Folder::empty();
    folder.write("p.toml", plate());
    let settings = "--set boundary.3.traction.0=10 --set boundary.3.traction.1=0";
    let report = folder.run(&format!("solve p.toml --backend cpu --json {settings}")).json();
    assert_close(&report["probes"]["p"]["von_mises"], 10.0, 1e-7);
}
