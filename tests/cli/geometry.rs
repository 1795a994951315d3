//! Cell types, round shapes, surfaces and periodic sides in a problem file.

use std::f64::consts::PI;

use crate::folder::{Folder, SQUARE, assert_close};

/// Two lines, as [`SQUARE`] is.
const BRACKET: &str = "[mesh]\nfile = 'examples/bracket.msh'\n";
const HOLE: &str = "[[surface]]\non = 'hole'\nlevel_set = 'hypot(x - 0.6, y - 0.5) - 0.25'\n";
const JOINED: &str = "[[periodic]]\nfrom = 'left'\nto = 'right'\n";

/// The unit square in two second-order triangles, whose top rises as a parabola by 0.15, and whose
/// sides are paired.
const ARCH: &str = "\
$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n9\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0
5 0.5 0 0\n6 1 0.5 0\n7 0.5 1.15 0\n8 0 0.5 0\n9 0.5 0.5 0\n$EndNodes
$Elements\n2\n1 9 2 1 1 1 2 3 5 6 9\n2 9 2 1 1 1 3 4 9 7 8\n$EndElements
$Periodic\n1\n1 2 4\n3\n2 1\n3 4\n6 8\n$EndPeriodic
";

#[test]
fn bad_input_to_each_key_is_refused_at_its_line() {
    let folder = Folder::with_examples();
    let surface = |formula: &str| format!("[[surface]]\non = 'hole'\nlevel_set = {formula}");
    let factor = |factor: &str| format!("{JOINED}factor = {factor}");
    let shape = |name: &str| format!("[mesh]\nshape = '{name}'\n");
    let (interval, disc, ball) = (&*shape("interval"), &*shape("disc"), &*shape("ball"));
    for (mesh, lines, line, cause) in [
        (SQUARE, "cell_type = 'quadrilatral'", 3, "did you mean \"quadrilateral\""),
        (SQUARE, "cell_type = 4", 3, "one of simplex, "),
        (SQUARE, "cell_type = 'prism'", 3, "it takes triangles or quadrilaterals"),
        (interval, "cell_type = 'triangle'", 3, "it takes intervals"),
        (ball, "cell_type = 'prism'", 3, "it takes tetrahedra or hexahedra"),
        (BRACKET, "cell_type = 'pentagon'", 3, "there is no cell_type"),
        (disc, "cells = [2, 3]", 3, "one number for the disc"),
        (disc, "size = [2, 3]", 3, "one number for the disc"),
        (ball, "size = -1", 3, "a positive length"),
        (ball, "cells = 1e5", 3, "memory"),
        (disc, "jitter = 1", 3, "folds"),
        (BRACKET, "geometry = 'strait'", 3, "curved, straight"),
        (BRACKET, "geometry = true", 3, "not true"),
        (BRACKET, "periodic = 1", 3, "true or false"),
        (BRACKET, "periodic = ['inlet', 'outlet']", 3, "[[periodic]]"),
        (BRACKET, "periodic = true", 3, "$Periodic"),
        (SQUARE, "periodic = true", 3, "[[periodic]]"),
        ("periodic = true\n", SQUARE, 1, "belongs under [mesh]"),
        (SQUARE, "[[periodic]]\nfrom = 'left'", 3, "has no to"),
        (SQUARE, "[[periodic]]\nto = 'left'", 3, "has no from"),
        (SQUARE, "[[periodic]]\nfrom = 'left'\nto = 'rigth'", 5, "did you mean \"right\""),
        (SQUARE, "[[periodic]]\nfrom = ['left']\nto = 2", 4, "one boundary"),
        (SQUARE, "[[periodic]]\nfrom = 'left'\nto = 'left'", 3, "two different parts"),
        (SQUARE, "[[periodic]]\nfrom = 'left'\nto = 'top'", 3, "do not match"),
        (SQUARE, &format!("{JOINED}phase = 2"), 6, "from, to, factor"),
        (SQUARE, &factor("0"), 6, "modulus 1e-150 to 1e150"),
        (SQUARE, &factor("1e-300"), 6, "modulus 1e-150 to 1e150"),
        (SQUARE, &factor("'exp(i*y)'"), 6, "a finite constant"),
        (SQUARE, &factor("'1/0'"), 6, "a finite constant"),
        (SQUARE, &factor("1e200"), 6, "a finite constant"),
        (SQUARE, &factor("'exp(3j)'"), 6, "factor"),
        (SQUARE, &factor("[0, 1]"), 6, "not a list"),
        (SQUARE, &format!("{JOINED}[[boundary]]\non = 'left'\ndirichlet = 1"), 7, "periodic side"),
        (SQUARE, &factor("2\n[method]\nformulation = 'galerkin'"), 8, "modulus 1"),
        (SQUARE, &JOINED.repeat(2), 6, "paired already, at p.toml:3"),
        (SQUARE, &factor("-1\n[[periodic]]\nfrom = 2\nto = 'left'"), 7, "paired already"),
        (SQUARE, &JOINED.repeat(1001), 3003, "limit"),
        (BRACKET, "[[surface]]\nlevel_set = 'x'", 3, "has no on"),
        (BRACKET, "[[surface]]\non = 'hole'", 3, "has no level_set"),
        (BRACKET, "[[surface]]\non = 'hole'\nlevelset = 'x'", 5, "did you mean \"level_set\""),
        (BRACKET, "[[surface]]\non = 'hoel'\nlevel_set = 'x'", 4, "did you mean \"hole\""),
        (BRACKET, "[[surface]]\non = 'steel'\nlevel_set = 'x'", 4, "that is a region"),
        (BRACKET, "[[surface]]\non = []\nlevel_set = 'x'", 4, "an empty list"),
        (interval, "[[surface]]\non = 'left'\nlevel_set = 'x'", 4, "one dimension"),
        (BRACKET, &surface("0"), 5, "an expression that is zero"),
        (BRACKET, &surface("'x^2 + y^2 = 1'"), 5, "write \"x^2 + y^2 - 1\""),
        (BRACKET, &surface("'hypot(x, y) - r'"), 5, "\"r\""),
        (BRACKET, &surface("'z'"), 5, "does not depend on x or y"),
        (BRACKET, &surface("'x + i*y'"), 5, "must be real"),
        (BRACKET, &surface("'log(-x)'"), 5, "not finite at ("),
        (BRACKET, &surface("'x^2 + y^2 + 1'"), 5, "has no zero within"),
        (BRACKET, &surface("'(x - 0.6)^2 + (y - 0.5)^2 - 0.25'"), 5, "is -1.8"),
        (
            SQUARE,
            "size = [1, 0.01]\ncells = 1\n[[surface]]\non = 3\nlevel_set = 'y - x*(1 - x)/4'",
            7,
            "folds near (",
        ),
        (
            SQUARE,
            &format!("{JOINED}[[surface]]\non = 'left'\nlevel_set = 'x - sin(4*pi*y)/100'"),
            8,
            "give both their surface",
        ),
    ] {
        folder.solve(format!("{mesh}{lines}")).refused(&format!("p.toml:{line}: "), cause);
    }
}

#[test]
fn a_formula_that_fails_only_on_a_finer_mesh_is_refused_at_its_line() {
    let folder = Folder::empty();
    // The vertices of the second refinement are the first to come near x = 1/4.
    let surface = "[[surface]]\non = 'top'\nlevel_set = 'y - 1 + sqrt(abs(x - 0.25) - 1e-6)/1e9'";
    folder.write("p.toml", format!("{SQUARE}cells = 1\n{surface}"));
    folder.run("mesh p.toml --set mesh.refine=2").refused("p.toml:6: the level_set", "(0.25, ");
    let run = folder.run("converge p.toml --backend cpu --levels 3");
    assert!(run.status == Some(2) && run.stderr.contains("error: p.toml:6: the"), "{run:#?}");
}

#[test]
fn every_shape_takes_its_types_of_cell() {
    let folder = Folder::empty();
    for (shape, cell_type, cells, measure) in [
        ("square", "quadrilateral", 4, 1.0),
        ("l-shape", "quadrilateral", 12, 3.0),
        ("cube", "prism", 16, 1.0),
        ("fichera", "hexahedron", 56, 7.0),
        ("disc", "simplex", 32, PI),
        ("disc", "quadrilateral", 12, PI),
        ("ball", "tetrahedron", 384, 4.0 * PI / 3.0),
        ("ball", "hexahedron", 32, 4.0 * PI / 3.0),
    ] {
        let report = folder.solve(format!(
            "[mesh]\nshape = '{shape}'\ncells = 2\njitter = 0.1\ncell_type = '{cell_type}'\n\
             [equation]\nexact = '1 + 2*x - y'\n[method]\norder = 2"
        ));
        let report = report.json();
        assert_eq!(report["elements"], cells, "{shape}");
        assert_close(&report["measure"], measure, 2e-3 * measure);
        // Through a curved face of degree p + 1, the flux of a linear u has degree 2p, which is past p.
        assert_close(&report["error_h1"], 0.0, if shape == "ball" { 1e-5 } else { 1e-11 });
    }
}

#[test]
fn a_disc_converges_at_the_rate_of_each_order() {
    let folder = Folder::with_examples();
    for (cell_type, order) in [("simplex", 1), ("simplex", 4), ("quadrilateral", 3)] {
        let study = folder.run(&format!(
            "converge examples/disc.toml --backend cpu --json --levels 4 --set method.order={order} \
             --set mesh.cell_type={cell_type}"
        ));
        assert_eq!(study.stderr, "");
        let rates = &study.json()["levels"][3]["rates"];
        assert_close(&rates["error_h1"], f64::from(order + 1), 0.2);
        assert_close(&rates["error_l2"], f64::from(order + 2), 0.25);
    }
}

#[test]
fn refining_a_polygon_names_the_cures_and_a_surface_is_one() {
    let folder = Folder::with_examples();
    let rest = "[equation]\nsource = 1\n[method]\norder = 3\n[adapt]\nsteps = 3";
    for command in ["converge --levels 2", "adapt", "adapt --set mesh.refine=1"] {
        let run = |surface: &str| {
            folder.write("p.toml", format!("{BRACKET}{surface}{rest}"));
            folder.run(&format!("{command} p.toml --backend cpu --json")).succeeded()
        };
        let notice = run("").stderr;
        let words = ["note: ", "\"hole\"", "[[surface]]", "Mesh.ElementOrder"];
        assert!(words.iter().all(|word| notice.matches(word).count() == 1), "{notice}");
        let round = run(HOLE);
        assert_eq!(round.stderr, "");
        assert_close(&round.json()["levels"][1]["measure"], 2.0 - PI / 16.0, 1e-6);
    }
    assert_eq!(folder.solve(format!("{BRACKET}{rest}")).succeeded().stderr, "");
}

#[test]
fn a_surface_a_little_off_its_mesh_wins_with_a_notice() {
    let run = Folder::with_examples().solve(format!("{BRACKET}{}", HOLE.replace("25", "26")));
    assert!(run.stderr.starts_with("note: p.toml:5: the vertices of \"hole\""), "{run:#?}");
    assert_close(&run.json()["measure"], 2.0 - PI * 0.26 * 0.26, 1e-4);
}

#[test]
fn a_file_keeps_its_curvature_and_leaves_its_sides_apart_unless_told() {
    let folder = Folder::empty();
    folder.write("arch.msh", ARCH);
    folder.write("p.toml", "[mesh]\nfile = 'arch.msh'");
    for (setting, measure, boundary) in [
        ("geometry=curved", 1.1, 4),
        ("geometry=straight", 1.0, 4),
        ("periodic=false", 1.1, 4),
        ("periodic=true", 1.1, 2),
    ] {
        let summary = folder.run(&format!("mesh p.toml --json --set mesh.{setting}")).json();
        assert_close(&summary["measure"], measure, 1e-12);
        assert_eq!(summary["boundary_facets"], boundary, "{setting}");
    }
}

#[test]
fn sides_joined_by_name_are_not_called_ordinary() {
    let folder = Folder::empty();
    let sides = "$Elements\n4\n3 8 2 4 4 1 4 8\n4 8 2 2 2 2 3 6";
    folder.write("arch.msh", ARCH.replace("$Elements\n2", sides));
    for (entry, words) in [("", "ordinary"), ("[[periodic]]\nfrom = 4\nto = 2", "paired by name")] {
        folder.write("p.toml", format!("[mesh]\nfile = 'arch.msh'\n{entry}"));
        let said = folder.run("mesh p.toml").succeeded().stderr;
        assert!(said.contains(words) && said.matches("$Periodic").count() == 1, "{said}");
    }
}

#[test]
fn wavy_periodic_sides_carry_a_bloch_wave() {
    let folder = Folder::empty();
    folder.write(
        "p.toml",
        format!(
            "{SQUARE}[equation]\nexact = 'exp(i*k*x)*sin(pi*y)'\n[method]\norder = 3\n\
             [parameters]\nk = 3\nwave = 'sin(4*pi*y)/100'\n\
             [[surface]]\non = 'left'\nlevel_set = 'x - wave'\n\
             [[surface]]\non = 'right'\nlevel_set = 'x - 1 - wave'\n\
             [[boundary]]\non = 'all'\ndirichlet = 0"
        ),
    );
    let pair = "--set periodic.0.from=left --set periodic.0.to=2 --set periodic.0.factor=exp(i*k)";
    let report =
        folder.run(&format!("solve p.toml --backend cpu --json --set mesh.refine=1 {pair}"));
    assert_close(&report.json()["error_l2"], 0.0, 5e-5);
}

#[test]
fn a_factor_with_i_makes_the_problem_complex_whatever_its_value() {
    let problem = format!("{SQUARE}[equation]\nsource = 1\n{JOINED}");
    for (factor, complex) in [("-1", false), ("'exp(0*i)'", true)] {
        let report = Folder::empty().solve(format!("{problem}factor = {factor}")).json();
        assert_eq!(report["integral"].is_array(), complex);
    }
}

#[test]
fn a_condition_with_no_boundary_left_gets_a_notice() {
    let rest = "[[boundary]]\non = 'all'\ndirichlet = 0\n[equation]\nreaction = 1\nsource = 2";
    let across = "[[periodic]]\nfrom = 'bottom'\nto = 'top'\n";
    let run = Folder::empty().solve(format!("{SQUARE}{JOINED}{across}{rest}"));
    assert!(run.stderr.contains("p.toml:9: ") && run.stderr.contains("no boundary is left"));
    assert_close(&run.json()["integral"], 2.0, 1e-9);
}

#[test]
fn adapt_splits_other_cells_with_a_notice_and_keeps_them_on_their_surface() {
    let folder = Folder::empty();
    for (shape, cell_type, measure, words) in [
        ("disc", "quadrilateral", PI, "12 cells become 24 triangles"),
        ("ball", "hexahedron", 4.0 * PI / 3.0, "32 cells become 192 tetrahedra"),
    ] {
        folder.write(
            "p.toml",
            format!(
                "[mesh]\nshape = '{shape}'\ncells = 2\ncell_type = '{cell_type}'\n\
                 [equation]\nsource = 1\n[method]\norder = 2\n[adapt]\nsteps = 3\nfraction = 1"
            ),
        );
        let run = folder.run("adapt p.toml --backend cpu --json");
        assert!(run.stderr.contains(words) && run.stderr.lines().count() == 1, "{run:#?}");
        let levels = &run.json()["levels"];
        let gaps = [0, 2].map(|k| (levels[k]["measure"].as_f64().unwrap() - measure).abs());
        assert!(gaps[1] < 0.5 * gaps[0] && gaps[1] < 1e-3 * measure, "{shape}: {gaps:?}");
    }
}

/// A quarter of a square frame, whose two ends are one.
#[test]
fn a_vector_is_refused_on_periodic_sides_that_are_turned() {
    let folder = Folder::empty();
    folder.write(
        "sector.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 1 0 0\n2 2 0 0\n3 1 1 0\n4 2 2 0\n5 0 1 0\n\
         6 0 2 0\n$EndNodes\n$Elements\n4\n1 2 0 1 2 3\n2 2 0 2 4 3\n3 2 0 3 4 6\n4 2 0 3 6 5\n$EndElements\n\
         $Periodic\n1\n1 2 1\n2\n5 1\n6 2\n$EndPeriodic\n",
    );
    let mesh = "[mesh]\nfile = 'sector.msh'\nperiodic = true\n[equation]\n";
    folder.solve(format!("{mesh}kind = 'maxwell'\nwavenumber = 1\n")).succeeded();
    folder
        .solve(format!("{mesh}kind = 'stokes'\nviscosity = 1\n"))
        .refused("p.toml", "would not turn");
}
