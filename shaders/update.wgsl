// Subtracts from a block of panels all that lies to its left. An invocation makes one tile, and its
// neighbours in the row load the same finished columns, which so leave memory once for each block.
// An interior panel starts here, as WᴴW.
//
// task.index: the block's first panel. task.first: the first panel beyond it.
// task.end: the end of the rows of tiles that are wanted.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    let width = task.first - task.index;
    let tile_row = task.index + me.item / width;
    let panel = task.index + me.item % width;
    if tile_row >= panel && tile_row < task.end {
        var tile: Tile;
        var first_column = 0u;
        if panel < task.interior_tile {
            tile = read_tile(tile_row, panel);
        } else {
            tile = normal_tile(tile_row, panel);
            first_column = 4u * task.interior_tile;
        }
        if tile_row == panel {
            working[place_of_diagonal(panel)] = diagonal_of(tile);
        }
        tile = minus_products(tile, tile_row, panel, first_column, 4u * task.index);
        write_tile(tile_row, panel, tile);
    }
    finish();
}
