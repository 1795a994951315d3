// Takes known unknowns out of the load row. An invocation does one test column.
//
// task.index 0, before the factorisation: lᴴ becomes (l − Bₛxₛ)ᴴ, with xₛ from the end of the input.
// task.index 1, once the interior columns of the load row hold xᵢᴴ: wᴴ becomes (w − Wᵢxᵢ)ᴴ.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    let column = me.item;
    if column < task.test {
        var sum = Number();
        if task.index == 0u {
            for (var j = 0u; j < task.skeleton; j++) {
                let value = conjugate(read_input(task.input_len - task.skeleton + j));
                sum = minus_times(sum, value, read_number(task.outer_tile, 1u + j, column));
            }
        } else {
            for (var j = 0u; j < task.interior; j++) {
                let value = read_number(task.outer_tile, 0u, 4u * task.interior_tile + j);
                sum = minus_times(sum, value, read_number(task.interior_tile, j, column));
            }
        }
        working[place(task.outer_tile, column)] += quad(sum, Number(), Number(), Number());
    }
    finish();
}
