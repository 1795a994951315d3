//! `--set` has the effect of editing the file.

use crate::folder::{Folder, SQUARE};

const CONDITIONS: &str = "\
[[boundary]]
on = 'all'
dirichlet = 0
[[boundary]]
on = 'left'
robin = { alpha = 2, value = 'k' }
[parameters]
k = 3
[equation]
source = 1
";

#[test]
fn an_override_gives_the_answer_of_the_edited_file() {
    let (folder, base) = (Folder::empty(), format!("{SQUARE}{CONDITIONS}"));
    let unchanged = folder.solve(&base).json()["integral"].clone();
    folder.write("base.toml", &base);
    for (settings, before, after) in [
        ("equation.source=sin(x)", "source = 1", "source = 'sin(x)'"),
        ("equation.source=\"atan2(y,x)\"", "source = 1", "source = 'atan2(y, x)'"),
        ("equation.source=−π", "source = 1", "source = '-pi'"),
        ("equation.source=2000-10-10", "source = 1", "source = 1980"),
        ("equation.source=.5", "source = 1", "source = 0.5"),
        ("equation.source=", "source = 1", ""),
        ("equation.source=5 equation.source=7", "source = 1", "source = 7"),
        ("equation.source={domain=max(x,y)}", "source = 1", "source = 'max(x, y)'"),
        ("equation.source.1=4", "source = 1", "source = 4"),
        ("equation.convection=[y,-x]", "source", "convection = ['y', '-x']\nsource"),
        (
            "equation.convection.0=1 equation.convection[1]=2",
            "source",
            "convection = [1, 2]\nsource",
        ),
        (
            "method.formulation=ultraweak",
            "[equation]",
            "[method]\nformulation = 'ultraweak'\n[equation]",
        ),
        ("parameters.k=2*m parameters.m=4", "k = 3", "k = 8"),
        ("boundary.0.dirichlet=1", "dirichlet = 0", "dirichlet = 1"),
        ("boundary.0.neumann=1", "dirichlet = 0", "neumann = 1"),
        ("boundary.1.robin.alpha=9", "alpha = 2", "alpha = 9"),
        ("boundary.1.on=[left,top]", "'left'", "['left', 'top']"),
        (
            "boundary.2.on=top boundary.2.neumann=1",
            "[param",
            "[[boundary]]\non = 'top'\nneumann = 1\n[param",
        ),
    ] {
        let options: String =
            settings.split(' ').map(|setting| format!(" --set {setting}")).collect();
        let set = folder.run(&format!("solve base.toml --backend cpu --json {options}")).json();
        let edited = folder.solve(base.replace(before, after)).json();
        assert_eq!(set["integral"], edited["integral"], "{settings}");
        assert_ne!(set["integral"], unchanged, "{settings}");
    }
}

#[test]
fn a_file_replaces_a_shape_from_the_current_folder_and_the_reverse() {
    let folder = Folder::with_examples();
    let run = folder.run(
        "solve examples/poisson.toml --backend cpu --json --set mesh.file=examples/housing.msh",
    );
    assert_eq!(run.stderr, "");
    assert_eq!(run.json()["dimension"], 3);
    let mesh =
        folder.run("mesh examples/housing.toml --json --set surface= --set mesh.shape=L-shape --set mesh.cells=1");
    assert_eq!(mesh.json()["cells"], 6);
}

#[test]
fn a_bad_override_is_named_in_its_refusal() {
    let folder = Folder::empty();
    folder.write("p.toml", format!("{SQUARE}{CONDITIONS}"));
    for (setting, cause) in [
        ("method.order", "KEY=VALUE"),
        ("=1", "a key is"),
        ("order=2", "write method.order"),
        ("k=2", "write parameters.k"),
        ("method.oder=2", "did you mean \"order\""),
        ("method.order=99", "past the limit"),
        ("method.order.low=1", "whole number"),
        ("method.test_norm=graph", "has no test_norm"),
        ("parameters.kk=2", "did you mean \"k\""),
        ("equation.diffusion=-1", "must be positive"),
        ("equation.source=1,5", "decimal comma"),
        ("equation.exact=", "no such key"),
        ("boundary.5.on=top", "boundary.2"),
        ("boundary.1.on=lift", "did you mean \"left\""),
        ("mesh.cells=1000000", "memory"),
        ("mesh.file=part.msh", "no such file"),
    ] {
        folder
            .run(&format!("solve p.toml --set {setting}"))
            .refused(&format!("--set {setting}: "), cause);
    }
}
