// The Schur complement on the skeleton and its right-hand side, from the finished outer rows
// [X | Y]: they are the lower triangle of XXᴴ − YYᴴ. An invocation makes one tile of it.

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

// The row and column of an index into a triangle packed by rows.
fn unpack(index: u32) -> vec2<u32> {
    // The row or the one after it, even if the root is a little off.
    var row = u32(sqrt(f32(2u * index)) + 0.25);
    if row * (row + 1u) / 2u > index {
        row--;
    }
    return vec2(row, index - row * (row + 1u) / 2u);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    let position = unpack(me.item);
    let rows = position + task.outer_tile;
    if rows.x < task.tiles {
        let first = 4u * task.interior_tile;
        let normal = normal_tile(rows.x, rows.y);
        let tile = minus_products(normal, rows.x, rows.y, first, first + task.interior);
        write_row(tile, 0u, 4u * position);
        write_row(tile, 1u, 4u * position);
        write_row(tile, 2u, 4u * position);
        write_row(tile, 3u, 4u * position);
    }
    finish();
}
