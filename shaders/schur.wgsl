// Writes tiles of the Schur complement into the packed triangle and its right-hand side.

// Rows and columns count the outer rows: 0 is the load, and 1 + i is skeleton unknown i.
fn write_entry(row: u32, column: u32, value: Number) {
    let s = task.skeleton;
    if row >= 1u && row <= s && column <= row {
        let index = select(row * (row - 1u) / 2u + column, s * (s + 1u) / 2u + row, column == 0u);
        write_output(index - 1u, select(value, from_real(real_part(value)), row == column));
        // The diagonal bounds the other entries of the matrix, and shares any NaN of theirs.
        if (column == 0u || column == row) && !is_finite(value) {
            report(NOT_FINITE);
        }
    }
}

fn write_row(tile: Tile, offset: u32, corner: vec2<u32>) {
    write_entry(corner.x + offset, corner.y, entry(tile.a, offset));
    write_entry(corner.x + offset, corner.y + 1u, entry(tile.b, offset));
    write_entry(corner.x + offset, corner.y + 2u, entry(tile.c, offset));
    write_entry(corner.x + offset, corner.y + 3u, entry(tile.d, offset));
}

// `position` is the tile's row and column among the tiles of the outer rows.
fn write_schur(position: vec2<u32>, tile: Tile) {
    write_row(tile, 0u, 4u * position);
    write_row(tile, 1u, 4u * position);
    write_row(tile, 2u, 4u * position);
    write_row(tile, 3u, 4u * position);
}
