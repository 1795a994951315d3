// The two steps of a Cholesky factorisation within a panel: the factor of its diagonal tile, whose
// diagonal is stored inverted, and the division of the tiles below by that.

// 1/√pivot for one column of the panel; 0 for padding and for a bad pivot, which clears the column.
fn inverse_pivot(panel: u32, offset: u32, pivot: Number, diagonal: Number) -> Real {
    let is_gram = panel < task.interior_tile;
    let padding = select(4u * task.interior_tile + task.interior, task.test, is_gram);
    if 4u * panel + offset >= padding {
        return 0.0;
    }
    if real_part(pivot) > select(SINGULAR_PIVOT, GRAM_PIVOT, is_gram) * abs(real_part(diagonal)) {
        return inverse_root(real_part(pivot));
    }
    report(select(SINGULAR_INTERIOR, INDEFINITE_GRAM, is_gram));
    return 0.0;
}

// The Cholesky factor of a tile, whose diagonal was `diagonal` before any elimination.
fn cholesky(tile: Tile, diagonal: Quad, panel: u32) -> Tile {
    let inverse_a = inverse_pivot(panel, 0u, entry(tile.a, 0u), entry(diagonal, 0u));
    let a = tile.a * inverse_a;

    var b = minus_product(tile.b, a, conjugate(entry(a, 1u)));
    let inverse_b = inverse_pivot(panel, 1u, entry(b, 1u), entry(diagonal, 1u));
    b *= inverse_b;

    var c = minus_product(tile.c, a, conjugate(entry(a, 2u)));
    c = minus_product(c, b, conjugate(entry(b, 2u)));
    let inverse_c = inverse_pivot(panel, 2u, entry(c, 2u), entry(diagonal, 2u));
    c *= inverse_c;

    var d = minus_product(tile.d, a, conjugate(entry(a, 3u)));
    d = minus_product(d, b, conjugate(entry(b, 3u)));
    d = minus_product(d, c, conjugate(entry(c, 3u)));
    let inverse_d = inverse_pivot(panel, 3u, entry(d, 3u), entry(diagonal, 3u));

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
