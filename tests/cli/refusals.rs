//! Each kind of bad problem gets exit status 2, and a message with file, line and cause.

use crate::folder::{Folder, SQUARE};

/// Each case is what follows [`SQUARE`], the line at fault, and a part of the message.
fn assert_refused(cases: &[(&str, usize, &str)]) {
    let folder = Folder::empty();
    for (lines, line, cause) in cases {
        folder.solve(format!("{SQUARE}{lines}")).refused(&format!("p.toml:{line}: "), cause);
    }
}

#[test]
fn slips_of_syntax_are_explained() {
    assert_refused(&[
        ("jitter = 0,1", 3, "decimal comma"),
        ("jitter = .1", 3, "digit on each side"),
        ("cells: 4", 3, "key = value"),
        ("cells =", 3, "value is missing"),
        ("cells = 4;", 3, "semicolon"),
        ("shape = 'cube'", 3, "appears twice"),
        ("[mesh]", 3, "appears twice"),
        ("file = \"C:\\meshes\\part.msh\"", 3, "backslash"),
        ("[equation]\nsource = sin(x)", 4, "double quotes"),
        ("[equation]\nsource = \"sin(x)", 4, "never closed"),
        ("[equation]\nsource = '1,5*x'", 4, "decimal comma"),
        ("[equation]\ndiffusion = { domain = 2,5 }", 4, "decimal comma"),
        ("[equation]\nconvection = [0,5, 0]", 4, "decimal comma"),
        ("[equation]\nconvection = [0,5, 1,5]", 4, "decimal comma"),
        ("[equation]\nsource = 'sin(pi*x'", 4, "never closed"),
    ]);
}

#[test]
fn misspelt_names_get_their_near_match() {
    assert_refused(&[
        ("[equations]", 3, "did you mean \"equation\""),
        ("[equation]\nsorce = 1", 4, "did you mean \"source\""),
        ("[equation]\norder = 1", 4, "belongs under [method]"),
        ("[method]\nformulation = 'ultrawek'", 4, "did you mean \"ultraweak\""),
        ("[solver]\nkind = 'gmres'", 4, "auto, direct, cg"),
        ("[parameters]\nomega = 1\n[equation]\nsource = 'omeg'", 6, "\"omega\""),
        ("[equation.diffusion]\ndomain = 1\ndomian = 2", 5, "did you mean \"domain\""),
        ("[[boundary]]\ndirichlet = 0\non = ['left', 'rigth']", 5, "did you mean \"right\""),
        ("[[boundary]]\non = 1\nrobin = { alfa = 1 }", 5, "alpha, value"),
    ]);
}

#[test]
fn values_of_the_wrong_kind_or_size_are_refused() {
    assert_refused(&[
        ("cells = 0", 3, "at least 1"),
        ("cells = 2.5", 3, "whole number"),
        ("jitter = 0.9", 3, "folds a cell"),
        ("file = 'part.msh'", 3, "both a shape and a file"),
        ("[[equation]]", 3, "must be a section"),
        ("[equation]\nsource = true", 4, "not true"),
        ("[equation]\nsource = nan", 4, "not finite"),
        ("[equation]\nconvection = [1]", 4, "needs 2 components"),
        ("[equation]\nconvection = []", 4, "has 0"),
        ("[parameters]\na = 'b'\nb = 'c + 1'\nc = 'b'", 5, "b → c → b"),
        ("[parameters]\npi = 3", 4, "fixed meaning"),
        ("[parameters]\nwave-number = 3", 4, "cannot name a parameter"),
        ("[adapt]\nfraction = 50", 4, "at most 1"),
        ("[adapt]\ntolerance = -1", 4, "0 or more"),
        ("[adapt]\nsteps = 0", 4, "at least 1"),
        ("[[boundary]]\ndirichlet = 0", 3, "add on"),
        ("[[boundary]]\non = 'all'", 3, "no condition"),
        ("[[boundary]]\non = []\ndirichlet = 0", 4, "an empty list"),
        ("[[boundary]]\non = 'all'\ndirichlet = 0\nneumann = 0", 6, "both dirichlet and neumann"),
        ("[[boundary]]\non = 'all'\nrobin = 1", 5, "alpha = a"),
        ("[[boundary]]\non = 'all'\ndirichlet = 'exact'", 5, "has no exact"),
    ]);
}

#[test]
fn faults_found_by_the_solve_point_to_their_key() {
    assert_refused(&[
        ("[equation]\nsource = 1\ndiffusion = 'x - 0.5'", 5, "must be positive"),
        ("[equation]\nsource = 'log(x - 2)'", 4, "source is not finite"),
        ("[equation]\nexact = '1/x'", 4, "exact is not finite"),
        ("[[boundary]]\non = 'all'\ndirichlet = 'sqrt(-1 - x)'", 5, "dirichlet is not finite"),
        ("[[boundary]]\non = 'all'\nneumann = 1", 3, "add up to 4.000e0"),
        ("[equation]\nconvection = [1, 0]\n[[boundary]]\non = 'all'\nneumann = 0", 5, "no unique"),
        ("[method]\norder = 1\nquadrature_order = 900", 5, "past the limit"),
        ("[method]\norder = 2\ntest_order = 1", 5, "test_order"),
        ("[method]\norder = 1\ntest_norm = 'robust'", 5, "has no test_norm"),
        ("[method]\norder = 1\nformulation = 'ode'", 5, "needs an interval"),
    ]);
}

#[test]
fn bad_tensors_and_ambient_values_are_refused() {
    assert_refused(&[
        ("[equation]\ndiffusion = [2, 3]", 4, "a row for each dimension"),
        ("[equation]\ndiffusion = []", 4, "a row for each dimension"),
        ("[equation]\ndiffusion = [[2, 1], [3]]", 4, "must be square"),
        ("[equation]\ndiffusion = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]", 4, "needs 2 rows"),
        ("[equation]\ndiffusion = [[1, 2], [2, 1]]", 4, "positive definite"),
        ("[equation]\ndiffusion = [[1, 0], [0, 'x - 0.5']]", 4, "positive definite"),
        ("[equation]\ndiffusion = [[1, true], [0, 1]]", 4, "a number"),
        ("[equation]\ndiffusion = { defualt = [[1, 0], [0, 1]] }", 4, "no region"),
        ("[[boundary]]\non = 'all'\nrobin = { alpha = 1, value = 1, ambient = 2 }", 5, "only one"),
        ("[[boundary]]\non = 'all'\nrobin = { ambient = 2 }", 5, "needs alpha"),
        ("[[boundary]]\non = 'all'\nrobin = { alpha = 1, ambient = '1/0' }", 5, "ambient"),
    ]);
}

#[test]
fn input_past_a_limit_is_refused_at_once() {
    let nested = format!("[equation]\nsource = {}", "[".repeat(100_000));
    let parameters: String = (0..=1000).map(|index| format!("\nk{index} = 1")).collect();
    let doubling: String =
        (1..=40).map(|k| format!("\nk{k} = 'sin(k{0}) * cos(k{0})'", k - 1)).collect();
    assert_refused(&[
        ("cells = 1e7", 3, "memory"),
        ("cells = 1e30", 3, "limit"),
        ("cells = 4\nrefine = 25", 4, "memory"),
        ("refine = 4e9", 3, "limit"),
        ("[method]\norder = 100", 4, "limit"),
        ("[method]\norder = 1\ntest_order = 100", 5, "limit"),
        ("[method]\norder = 1\nquadrature_order = 1e6", 5, "limit"),
        (&nested, 4, "nested"),
        (&format!("cells = {}", "\\\"".repeat(400_000)), 3, "in `cells = "),
        (&format!("[parameters]{parameters}"), 1004, "limit"),
        (&"[[boundary]]\n".repeat(1001), 1003, "limit"),
    ]);
    let folder = Folder::empty();
    folder.solve(format!("{SQUARE}{}", " ".repeat(1 << 20))).refused("p.toml: ", "1 MiB");
    // Spelt out, this would have 2⁴⁰ operations.
    folder
        .solve(format!("{SQUARE}[equation]\nexact = 'k40'\n[parameters]\nk0 = 'x'{doubling}"))
        .succeeded();
}

#[test]
fn what_is_no_problem_file_is_called_by_its_name() {
    let folder = Folder::with_examples();
    folder.run("solve nowhere.toml").refused("nowhere.toml: ", "no such file");
    folder.run("solve examples").refused("examples: ", "folder");
    folder.run("solve examples/bracket.msh").refused("examples/bracket.msh: ", "Gmsh mesh");
    folder.solve("").refused("p.toml: ", "no mesh");
    folder.solve(b"\x93NUMPY\x01\x00v\x00{").refused("p.toml: ", "binary");
    folder.solve(b"[mesh]\nfile = 'tr\xe4ger.msh'").refused("p.toml:2: ", "UTF-8");
}

#[test]
fn a_fault_of_the_mesh_names_both_files() {
    let folder = Folder::with_examples();
    let mesh = folder.read("examples/bracket.msh");
    folder.write("cut.msh", &mesh[..mesh.len() / 2]);
    folder.solve("[mesh]\nfile = 'cut.msh'").refused("p.toml:2: cut.msh:", "truncated");
    folder.solve("[mesh]\nfile = 'lost.msh'").refused("p.toml:2: lost.msh: ", "no such file");
    let problem = "[mesh]\nfile = 'examples/bracket.msh'\n[equation]\ndiffusion = { steel = 1 }";
    folder.solve(problem).refused("p.toml:4: ", "no value for the region \"copper\"");
}
