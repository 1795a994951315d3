// M, Bᴴ and lᴴ from a table: each quad is a sum of table values times input numbers or results of
// sum factorisation. All lanes read the same term.

// The terms of quad q are those from starts[q] to starts[q + 1]. Quads go down each column.
@group(1) @binding(0) var<storage, read> starts: array<u32>;
@group(1) @binding(1) var<storage, read> weights: array<u32>;
@group(1) @binding(2) var<storage, read> values: array<vec4<Real>>;

fn read_weight(index: u32) -> Number {
    if index >= FIRST_SUM {
        return sums[place_of_sum(index - FIRST_SUM)];
    }
    return read_input(index);
}

// One column of a row of tiles, as it is before the factorisation.
fn table_quad(tile_row: u32, column: u32) -> Quad {
    let index = column * task.tiles + tile_row;
    var sum = Quad();
    let end = starts[index + 1u];
    for (var term = starts[index]; term < end; term++) {
        sum = plus_multiple(sum, values[term], read_weight(weights[term]));
    }
    if tile_row >= task.interior_tile {
        return conjugate_quad(sum);
    }
    return sum;
}
