// One panel of a left-looking Cholesky factorisation. An invocation takes one tile at a time,
// subtracts the block's earlier panels, and divides by the factor of the diagonal tile.
//
// task.index: the panel. task.first: the first panel of its block.
// task.end: the end of the rows of tiles that are wanted.

// The factor of each lane's diagonal tile, indexed by column, lane.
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
                tile = cholesky(tile, diagonal, panel);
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
