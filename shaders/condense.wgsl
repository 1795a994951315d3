// The Schur complement on the skeleton and its right-hand side, from the finished outer rows
// [X | Y]: they are the lower triangle of XXᴴ − YYᴴ. An invocation makes one tile of it.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    let position = unpack(me.item);
    let rows = position + task.outer_tile;
    if rows.x < task.tiles {
        let first = 4u * task.interior_tile;
        let normal = normal_tile(rows.x, rows.y);
        write_schur(position, minus_products(normal, rows.x, rows.y, first, first + task.interior));
    }
    finish();
}
