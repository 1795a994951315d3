// Fills the test columns of the working matrix from the table. An invocation makes one quad.
//
// task.index: the part of the table. Parts after the first add to what is there.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    let column = me.item / task.tiles;
    let tile_row = me.item % task.tiles;
    if column < 4u * task.interior_tile && tile_row >= column / 4u {
        var sum = table_quad(tile_row, column);
        if task.index > 0u {
            sum += working[place(tile_row, column)];
        }
        working[place(tile_row, column)] = sum;
    }
    finish();
}
