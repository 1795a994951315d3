// Writes the adjoint of some outer rows, by rows: M⁻¹B or the error representation, after the back
// substitution. An invocation writes one number.
//
// task.first, task.end: the outer rows, of which 0 is the load. task.index: where the output starts.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    let rows = task.end - task.first;
    if me.item < task.test * rows {
        let value = read_number(task.outer_tile, task.first + me.item % rows, me.item / rows);
        write_output(task.index + me.item, conjugate(value));
    }
    finish();
}
