//! Problem files as people type and save them give the answer of a clean one.

use crate::folder::{Folder, SQUARE, assert_close};

const CLEAN: &str = r#"[mesh]
shape = "l-shape"
cells = 2
[parameters]
k = "-pi"
[equation]
convection = [1, -2]
reaction = -1
source = "k*x"
[method]
formulation = "primal"
order = 2
[[boundary]]
on = "all"
dirichlet = 0
"#;

#[test]
fn encodings_and_line_ends_do_not_change_the_answer() {
    let folder = Folder::empty();
    let clean = folder.solve(CLEAN).json();
    let text = format!("# Wärme\n{}", CLEAN.replace("pi", "π"));
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let variants: [Vec<u8>; 9] = [
        marked.clone().into(),
        text.replace('\n', "\r").into(),
        (text.replace('\n', " \t\n") + "\u{1a}").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        utf16(&text, u16::to_be_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        [b"# W\xe4rme, in Latin-1\n", CLEAN.as_bytes()].concat(),
    ];
    for variant in variants {
        assert_eq!(folder.solve(variant).json()["integral"], clean["integral"]);
    }
}

#[test]
fn other_spellings_do_not_change_the_answer() {
    let folder = Folder::empty();
    let clean = folder.solve(CLEAN).json()["integral"].as_f64().unwrap();
    for (before, after) in [
        ("l-shape", "L_Shape"),
        ("primal", "PRIMAL"),
        ("order = 2", "order = 2.0"),
        ("cells = 2", "cells = \"4/2\""),
        ("cells = 2", "cells\u{a0}=\u{a0}2"),
        ("-1", "−1.0"),
        ("\"-pi\"", "−π # pasted"),
        ("\"k*x\"", "“k × x”"),
        ("\"k*x\"", "‘k*x’ # it's \"quoted\""),
        ("\"k*x\"", "\"\"\"\nk *\n  x\"\"\""),
        ("\"k*x\"", "{ domain = \"k*x\" }"),
        ("k = \"-pi\"", "k = \"-e*half\"\nhalf = \"pi/e\"\ne = 2"),
        ("k = \"-pi\"", "k = \"-pi*log(e)\""),
        ("[1, -2]", "[1,-2,0]"),
        ("[1, -2]", "{ domain = [1, -2, 0] }"),
        ("[1, -2]", "[{ 1 = 1 }, { domain = \"-2\" }]"),
        ("[[boundary]]", "[boundary]"),
        ("\"all\"", "[\"left\", \"right\", 3, 4.0, \"notch\"]"),
        ("dirichlet = 0", "dirichlet = { domain = 0 }"),
    ] {
        let run = folder.solve(CLEAN.replace(before, after));
        assert_eq!(run.stderr, "", "{after}");
        assert_close(&run.json()["integral"], clean, 1e-12);
    }
}

#[test]
fn every_value_may_differ_by_region() {
    // The flux is 4 on both sides of the joint at x = 1.25.
    let problem = r#"
        mesh.file = 'examples\bracket.msh'
        [equation]
        diffusion = { steel = 1, 2 = 4 }
        convection = { steel = [1, 0], copper = [0, 1] }
        reaction = { steel = 0, copper = 1 }
        source = { steel = 4, copper = "x + 3.75" }
        exact = { steel = "4*x", copper = "x + 3.75" }
        [[boundary]]
        on = "all"
        dirichlet = { steel = "4*x", copper = "x + 3.75" }
        [[boundary]]
        on = "walls"
        robin = { alpha = { steel = 1, copper = 2 }, value = "Exact" }
        [solver]
        kind = "direct"
    "#;
    assert_close(&Folder::with_examples().solve(problem).json()["error_h1"], 0.0, 1e-9);
}

#[test]
fn a_problem_is_complex_exactly_when_i_appears_in_it() {
    let folder = Folder::empty();
    for (lines, complex) in [
        ("source = 'sin(pi*x)' # i", false),
        ("source = '0*i'", true),
        ("source = 'abs(i)'", true),
        ("source = 1\nreaction = '0*i'", true),
        ("source = 1\n[parameters]\nunused = 'i'", true),
        ("[[boundary]]\non = 'all'\ndirichlet = 'i^2'", true),
    ] {
        let report = folder.solve(format!("{SQUARE}[equation]\n{lines}")).json();
        assert_eq!(report["integral"].is_array(), complex, "{lines}");
    }
}

#[test]
fn a_key_without_effect_gets_a_notice_with_its_line() {
    let folder = Folder::with_examples();
    let file = "[mesh]\nfile = 'examples/bracket.msh'\n";
    for (mesh, lines, notice) in [
        (file, "cells = 8", "3: cells"),
        (file, "jitter = 0.1", "3: jitter"),
        (file, "cell_type = 'quadrilateral'", "3: cell_type"),
        (SQUARE, "geometry = 'straight'", "3: geometry"),
        (SQUARE, "[parameters]\nk = 1", "4: k"),
        (SQUARE, "[adapt]\nmarking = 'top-half'\nfraction = 0.3", "5: fraction"),
        (SQUARE, "[method]\nformulation = 'galerkin'\nroute = 'mixed'", "5: route"),
        (SQUARE, "[method]\nformulation = 'galerkin'\ntest_norm = 'robust'", "5: test_norm"),
        (SQUARE, "[method]\nroute = 'mixed'\n[solver]\nkind = 'cg'", "6: kind"),
        (
            SQUARE,
            "[[boundary]]\non = 1\nneumann = 1\n[[boundary]]\non = 'all'\ndirichlet = 0",
            "3: this boundary entry",
        ),
    ] {
        let run = folder.solve(format!("{mesh}{lines}")).succeeded();
        assert!(run.stderr.starts_with(&format!("note: p.toml:{notice} is ignored: ")), "{run:#?}");
    }
}

#[test]
fn a_hot_spot_in_the_ambient_is_a_warning_in_celsius_and_in_kelvin() {
    let folder = Folder::empty();
    for (level, rise) in [(20, 100), (300, 1000)] {
        let ambient = format!("{level} + {rise}*exp(-((x - 0.0437)/1e-4)^2)");
        let problem = format!(
            "[mesh]\nshape = 'square'\nsize = 0.1\ncells = 4\n[equation]\ndiffusion = 200\n\
             [[boundary]]\non = 'top'\ndirichlet = {level}\n\
             [[boundary]]\non = 'bottom'\nrobin = {{ alpha = 1e4, ambient = '{ambient}' }}\n"
        );
        folder.write("p.toml", problem);
        for command in ["solve p.toml --json", "converge p.toml --levels 2 --json"] {
            let report = folder.run(command).json().to_string();
            assert!(report.contains("ambient has detail near (0.0437, 0)"), "{report}");
        }
    }
}
