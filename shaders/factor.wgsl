// One panel of a left-looking Cholesky factorisation. An invocation takes one tile at a time,
// subtracts the panels to its left, and divides by the factor of the diagonal tile.
//
// task.index: the panel. task.end: the end of the rows of tiles that are wanted.

// The factor of each lane's diagonal tile. Here and in `working` its diagonal is stored inverted.
var<workgroup> diagonal_factors: array<Tile, MOST_LANES>;

// 1/√pivot for one column of the panel; 0 for padding and for a bad pivot, which clears the column.
fn inverse_pivot(offset: u32, pivot: Number, diagonal: Real) -> Real {
    let is_gram = task.index < task.interior_tile;
    if 4u * task.index + offset >= select(4u * task.interior_tile + task.interior, task.test, is_gram) {
        return 0.0;
    }
    if real_part(pivot) > select(SINGULAR_PIVOT, GRAM_PIVOT, is_gram) * abs(diagonal) {
        return inverse_root(real_part(pivot));
    }
    report(select(SINGULAR_INTERIOR, INDEFINITE_GRAM, is_gram));
    return 0.0;
}

fn diagonal_of(tile: Tile) -> vec4<Real> {
    return vec4(
        real_part(entry(tile.a, 0u)),
        real_part(entry(tile.b, 1u)),
        real_part(entry(tile.c, 2u)),
        real_part(entry(tile.d, 3u)),
    );
}

// The Cholesky factor of a tile, whose diagonal was `diagonal` before any elimination.
fn cholesky(tile: Tile, diagonal: vec4<Real>) -> Tile {
    let inverse_a = inverse_pivot(0u, entry(tile.a, 0u), diagonal.x);
    let a = tile.a * inverse_a;

    var b = minus_product(tile.b, a, conjugate(entry(a, 1u)));
    let inverse_b = inverse_pivot(1u, entry(b, 1u), diagonal.y);
    b *= inverse_b;

    var c = minus_product(tile.c, a, conjugate(entry(a, 2u)));
    c = minus_product(c, b, conjugate(entry(b, 2u)));
    let inverse_c = inverse_pivot(2u, entry(c, 2u), diagonal.z);
    c *= inverse_c;

    var d = minus_product(tile.d, a, conjugate(entry(a, 3u)));
    d = minus_product(d, b, conjugate(entry(b, 3u)));
    d = minus_product(d, c, conjugate(entry(c, 3u)));
    let inverse_d = inverse_pivot(3u, entry(d, 3u), diagonal.w);

    let zero = Number();
    return Tile(
        quad(from_real(inverse_a), entry(a, 1u), entry(a, 2u), entry(a, 3u)),
        quad(zero, from_real(inverse_b), entry(b, 2u), entry(b, 3u)),
        quad(zero, zero, from_real(inverse_c), entry(c, 3u)),
        quad(zero, zero, zero, from_real(inverse_d)),
    );
}

// tile F⁻ᴴ, for the factor F of a diagonal tile.
fn divide(tile: Tile, factor: Tile) -> Tile {
    let inverse = diagonal_of(factor);
    let a = tile.a * inverse.x;
    let b = minus_product(tile.b, a, conjugate(entry(factor.a, 1u))) * inverse.y;
    var c = minus_product(tile.c, a, conjugate(entry(factor.a, 2u)));
    c = minus_product(c, b, conjugate(entry(factor.b, 2u))) * inverse.z;
    var d = minus_product(tile.d, a, conjugate(entry(factor.a, 3u)));
    d = minus_product(d, b, conjugate(entry(factor.b, 3u)));
    d = minus_product(d, c, conjugate(entry(factor.c, 3u))) * inverse.w;
    return Tile(a, b, c, d);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    let panel = task.index;
    for (var top = panel; top < task.end; top += team_size()) {
        let tile_row = top + me.member;
        var tile = Tile();
        if tile_row < task.end {
            var first_column = 0u;
            if panel < task.interior_tile {
                tile = read_tile(tile_row, panel);
            } else {
                tile = normal_tile(tile_row, panel);
                first_column = 4u * task.interior_tile;
            }
            let diagonal = diagonal_of(tile);
            tile = minus_products(tile, tile_row, panel, first_column, 4u * panel);
            if tile_row == panel {
                tile = cholesky(tile, diagonal);
                diagonal_factors[me.lane] = tile;
            }
        }
        // The loop's bounds are uniform, so every invocation gets here. A lane's factor is written
        // once, before the first barrier, and read only after it.
        workgroupBarrier();
        if tile_row < task.end {
            if tile_row > panel {
                tile = divide(tile, diagonal_factors[me.lane]);
            }
            write_tile(tile_row, panel, tile);
        }
    }
    finish();
}
