// One panel of the back substitution X ← XF⁻¹ in the outer rows, where F is L or C. The panels to
// the right are done. An invocation makes one tile.
//
// task.index: the panel. task.first: the first panel beyond F.
// task.end: the end of the rows of tiles that are wanted.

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
        for (var done = 4u * (panel + 1u); done < 4u * task.first; done++) {
            let x = working[place(tile_row, done)];
            tile.a = minus_product(tile.a, x, read_number(0u, done, 4u * panel));
            tile.b = minus_product(tile.b, x, read_number(0u, done, 4u * panel + 1u));
            tile.c = minus_product(tile.c, x, read_number(0u, done, 4u * panel + 2u));
            tile.d = minus_product(tile.d, x, read_number(0u, done, 4u * panel + 3u));
        }
        write_tile(tile_row, panel, divide(tile, read_tile(panel, panel)));
    }
    finish();
}
