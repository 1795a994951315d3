//! The `[mesh]` section, and what is said about a mesh file.

use crate::folder::{Folder, SQUARE, assert_close};

const HEATED_FROM_THE_LEFT: &str = "\
[[boundary]]
on = 'all'
neumann = 0
[[boundary]]
on = 'left'
dirichlet = 1
[[boundary]]
on = 'right'
dirichlet = 0
";

#[test]
fn a_bar_conducts_its_section_over_its_length() {
    let folder = Folder::empty();
    for (mesh, cells, flux) in [
        ("shape = 'interval'\nsize = 4", 4, 0.25),
        ("shape = 'square'\nsize = [0.5, 2]\ncells = [3, 5]\njitter = 0.2", 30, 4.0),
        ("shape = 'square'\nsize = [1e-2, '1e-2/100']\ncells = 2\nrefine = 1", 32, 1e-2),
        ("shape = 'cube'\nsize = [4e-6, 2e-6, 1e-6]\ncells = [4, 2, 1]", 48, 5e-7),
        ("shape = 'cube'\nsize = 3\ncells = [1, 1, 2]", 12, 3.0),
    ] {
        let report = folder.solve(format!("[mesh]\n{mesh}\n{HEATED_FROM_THE_LEFT}")).json();
        assert_eq!(report["elements"], cells, "{mesh}");
        assert_close(&report["fluxes"]["right"], flux, 1e-7 * flux);
    }
}

#[test]
fn size_and_cells_can_be_set_whole_or_by_axis() {
    let folder = Folder::with_examples();
    folder.write("p.toml", format!("{SQUARE}size = [2, 3]\ncells = [1, 2]"));
    for (settings, cells, measure) in [
        ("mesh.size=[5,1/5] --set mesh.cells=3", 18, 1.0),
        ("mesh.size.1=4 --set mesh.cells[0]=3", 12, 8.0),
        ("mesh.size=", 4, 1.0),
        ("mesh.shape=cube --set mesh.size.2=4 --set mesh.cells.2=1", 12, 24.0),
    ] {
        let summary = folder.run(&format!("mesh p.toml --json --set {settings}")).json();
        assert_eq!(summary["cells"], cells, "{settings}");
        assert_close(&summary["measure"], measure, 1e-12);
    }
    let run = folder.run("solve p.toml --backend cpu --set mesh.file=examples/bracket.msh");
    assert_eq!(run.succeeded().stderr, "");
    let run = folder.solve("[mesh]\nfile = 'examples/bracket.msh'\nsize = 2").succeeded();
    assert!(run.stderr.contains("p.toml:3: size is ignored"), "{run:?}");
}

#[test]
fn a_bad_size_or_count_is_refused_at_its_line() {
    let folder = Folder::empty();
    for (shape, line, cause) in [
        ("square", "size = [1, 2, 3]", "the square has 2, and the list has 3"),
        ("square", "size = []", "the list has 0"),
        ("square", "size = [0,6, 1,5]", "decimal comma"),
        ("square", "size = [1, 0]", "a positive length, not 0"),
        ("square", "size = [1, 'x']", "a positive length"),
        ("square", "size = [1, [2]]", "not a list"),
        ("square", "size = { x = 1 }", "not a table"),
        ("square", "size = [1, 1e80]", "size along y must be at most"),
        ("cube", "size = 1e-80", "size along x must be at least"),
        ("cube", "cells = [4, 4]", "the cube has 3"),
        ("square", "cells = [4, 2.5]", "a whole number"),
        ("cube", "cells = [1e6, 1e6, 1]", "memory"),
        ("l-shape", "size = 2", "only the interval, square and cube"),
        ("fichera", "cells = [1, 2, 3]", "one number for the fichera"),
    ] {
        folder.solve(format!("[mesh]\nshape = '{shape}'\n{line}")).refused("p.toml:3: ", cause);
    }
    folder.write("p.toml", format!("{SQUARE}cells = [2, 2]"));
    folder.run("solve p.toml --set mesh.cells.1=1e12").refused("--set mesh.cells.1", "memory");
}

#[test]
fn the_error_for_a_lost_group_says_how_it_was_lost() {
    let folder = Folder::empty();
    folder.write(
        "m.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"left\"\n2 2 \"body\"\n\
         $EndPhysicalNames\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n\
         $Elements\n2\n1 1 2 0 1 1 3\n2 2 2 0 1 1 2 3\n$EndElements\n",
    );
    for rest in ["[[boundary]]\non = 'left'\ndirichlet = 1", "[equation]\nsource = { body = 1 }"] {
        folder
            .solve(format!("[mesh]\nfile = 'm.msh'\n{rest}"))
            .refused("p.toml:4: ", "Mesh.SaveAll");
    }
}

#[test]
fn a_mesh_is_written_and_drawn_without_a_solve() {
    let folder = Folder::empty();
    folder.write("p.toml", "[mesh]\nshape = 'cube'\ncells = 2");
    folder.run("mesh p.toml --output m.vtu --plot m.svg --slice y=0.3").succeeded();
    assert!(folder.read("m.vtu").contains(r#"NumberOfPoints="27" NumberOfCells="48""#));
    assert!(folder.read("m.svg").contains("48 cells, slice y = 0.3"));
    folder.run("mesh p.toml --output m.pvd").refused("cannot write", ".vtu");
    folder.run("mesh p.toml --plot n.svg --slice y=2").refused("the slice", "misses");
}
