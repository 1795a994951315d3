// One panel of a left-looking Cholesky factorisation. An invocation takes one tile at a time,
// subtracts the block's earlier panels, and divides by the factor of the diagonal tile.
//
// task.index: the panel. task.first: the first panel of its block.
// task.end: the end of the rows of tiles that are wanted.

// The factor of each lane's diagonal tile, indexed by column, lane. Here and in `working` its
// diagonal is stored inverted.
var<workgroup> diagonal_factors: array<array<Quad, MOST_LANES>, 4>;

fn share_factor(factor: Tile) {
    diagonal_factors[0][me.lane] = factor.a;
    diagonal_factors[1][me.lane] = factor.b;
    diagonal_factors[2][me.lane] = factor.c;
    diagonal_factors[3][me.lane] = factor.d;
}

fn shared_factor() -> Tile {
    return Tile(
        diagonal_factors[0][me.lane],
        diagonal_factors[1][me.lane],
        diagonal_factors[2][me.lane],
        diagonal_factors[3][me.lane],
    );
}

// 1/√pivot for one column of the panel; 0 for padding and for a bad pivot, which clears the column.
fn inverse_pivot(offset: u32, pivot: Number, diagonal: Number) -> Real {
    let is_gram = task.index < task.interior_tile;
    let padding = select(4u * task.interior_tile + task.interior, task.test, is_gram);
    if 4u * task.index + offset >= padding {
        return 0.0;
    }
    if real_part(pivot) > select(SINGULAR_PIVOT, GRAM_PIVOT, is_gram) * abs(real_part(diagonal)) {
        return inverse_root(real_part(pivot));
    }
    report(select(SINGULAR_INTERIOR, INDEFINITE_GRAM, is_gram));
    return 0.0;
}

// The Cholesky factor of a tile, whose diagonal was `diagonal` before any elimination.
fn cholesky(tile: Tile, diagonal: Quad) -> Tile {
    let inverse_a = inverse_pivot(0u, entry(tile.a, 0u), entry(diagonal, 0u));
    let a = tile.a * inverse_a;

    var b = minus_product(tile.b, a, conjugate(entry(a, 1u)));
    let inverse_b = inverse_pivot(1u, entry(b, 1u), entry(diagonal, 1u));
    b *= inverse_b;

    var c = minus_product(tile.c, a, conjugate(entry(a, 2u)));
    c = minus_product(c, b, conjugate(entry(b, 2u)));
    let inverse_c = inverse_pivot(2u, entry(c, 2u), entry(diagonal, 2u));
    c *= inverse_c;

    var d = minus_product(tile.d, a, conjugate(entry(a, 3u)));
    d = minus_product(d, b, conjugate(entry(b, 3u)));
    d = minus_product(d, c, conjugate(entry(c, 3u)));
    let inverse_d = inverse_pivot(3u, entry(d, 3u), entry(diagonal, 3u));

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
    let a = tile.a * real_part(entry(factor.a, 0u));
    var b = minus_product(tile.b, a, conjugate(entry(factor.a, 1u)));
    b *= real_part(entry(factor.b, 1u));
    var c = minus_product(tile.c, a, conjugate(entry(factor.a, 2u)));
    c = minus_product(c, b, conjugate(entry(factor.b, 2u)));
    c *= real_part(entry(factor.c, 2u));
    var d = minus_product(tile.d, a, conjugate(entry(factor.a, 3u)));
    d = minus_product(d, b, conjugate(entry(factor.b, 3u)));
    d = minus_product(d, c, conjugate(entry(factor.c, 3u)));
    d *= real_part(entry(factor.d, 3u));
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
            tile = read_tile(tile_row, panel);
            var diagonal = diagonal_of(tile);
            tile = minus_products(tile, tile_row, panel, 4u * task.first, 4u * panel);
            if tile_row == panel {
                if task.first > 0u {
                    diagonal = working[place_of_diagonal(panel)];
                }
                tile = cholesky(tile, diagonal);
                share_factor(tile);
            }
        }
        // The loop's bounds are uniform, so every invocation gets here. A lane's factor is written
        // once, before the first barrier, and read only after it.
        workgroupBarrier();
        if tile_row < task.end {
            if tile_row > panel {
                tile = divide(tile, shared_factor());
            }
            write_tile(tile_row, panel, tile);
        }
    }
    finish();
}
