// Writes the interior values and the norm of the residual, from the load row [(w − Wᵢxᵢ)ᴴ | xᵢᴴ].
// An invocation writes one number.

// In f32 the squares of a small residual underflow, so they are also summed magnified.
const MAGNIFIER: Real = 0x1p60;
const SMALL_SUM: Real = 0x1p-80;

fn root(x: Real) -> Real {
    if x > 0.0 {
        return x * inverse_root(x);
    }
    return x;
}

fn residual_norm() -> Real {
    var sum: Real = 0.0;
    var magnified: Real = 0.0;
    for (var column = 0u; column < task.test; column++) {
        let residual = read_number(task.outer_tile, 0u, column);
        sum += squared(residual);
        magnified += squared(residual * MAGNIFIER);
    }
    if sum < SMALL_SUM {
        return root(magnified) * (1.0 / MAGNIFIER);
    }
    return root(sum);
}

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
