// One panel of the back substitution X ← XF⁻¹ in the outer rows, where F is L or C. The panels to
// the right are done. An invocation makes one tile.
//
// task.index: the panel. task.first: the first panel beyond F.
// task.end: the end of the rows of tiles that are wanted.

// sum − Xy.
fn minus_combination(sum: Quad, x: Tile, y: Quad) -> Quad {
    var rest = minus_product(sum, x.a, entry(y, 0u));
    rest = minus_product(rest, x.b, entry(y, 1u));
    rest = minus_product(rest, x.c, entry(y, 2u));
    return minus_product(rest, x.d, entry(y, 3u));
}

// tile F⁻¹, for a diagonal tile F of the factor, whose diagonal is stored inverted.
fn divide(tile: Tile, factor: Tile) -> Tile {
    let d = tile.d * real_part(entry(factor.d, 3u));
    let c = minus_product(tile.c, d, entry(factor.c, 3u)) * real_part(entry(factor.c, 2u));
    var b = minus_product(tile.b, d, entry(factor.b, 3u));
    b = minus_product(b, c, entry(factor.b, 2u)) * real_part(entry(factor.b, 1u));
    var a = minus_product(tile.a, d, entry(factor.a, 3u));
    a = minus_product(a, c, entry(factor.a, 2u));
    a = minus_product(a, b, entry(factor.a, 1u)) * real_part(entry(factor.a, 0u));
    return Tile(a, b, c, d);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    let panel = task.index;
    let tile_row = task.outer_tile + me.item;
    if tile_row < task.end {
        var tile = read_tile(tile_row, panel);
        for (var done = panel + 1u; done < task.first; done++) {
            let x = read_tile(tile_row, done);
            tile.a = minus_combination(tile.a, x, working[place(done, 4u * panel)]);
            tile.b = minus_combination(tile.b, x, working[place(done, 4u * panel + 1u)]);
            tile.c = minus_combination(tile.c, x, working[place(done, 4u * panel + 2u)]);
            tile.d = minus_combination(tile.d, x, working[place(done, 4u * panel + 3u)]);
        }
        write_tile(tile_row, panel, divide(tile, read_tile(panel, panel)));
    }
    finish();
}
