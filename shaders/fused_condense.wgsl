// A whole condensation, by the factorisation of `fused.wgsl`. It reads the input and writes the
// output, and touches no other memory of the device but the table.

fn deliver(held: ptr<private, Held>) {
    if held.is_live && held.panel >= task.outer_tile {
        write_schur(vec2(held.row, held.panel) - task.outer_tile, held.tile);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    take_tiles();
    build(&first, task.end);
    if HOLDS_TWO { build(&second, task.end); }
    factorise();
    deliver(&first);
    if HOLDS_TWO { deliver(&second); }
    finish();
}
