// Writes the interior values and the norm of the residual, from the load row [(w − Wᵢxᵢ)ᴴ | xᵢᴴ].
// An invocation writes one number.

fn residual(column: u32) -> Number { return read_number(task.outer_tile, 0u, column); }

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    if me.item < task.interior {
        let column = 4u * task.interior_tile + me.item;
        write_output(me.item, conjugate(read_number(task.outer_tile, 0u, column)));
    } else if me.item == task.interior {
        write_output(me.item, from_real(residual_norm()));
    }
    finish();
}
