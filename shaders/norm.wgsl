// The norm of the residual, whose entries the kernel gives in a function `residual(column)`.

// The squares of a small residual would underflow, so it is magnified by a power of 2 that brings its
// largest entry towards 1. A compiler may take a factor out of the sum, but not `ldexp`.
fn residual_norm() -> Real {
    var largest: Real = 0.0;
    for (var column = 0u; column < task.test; column++) {
        largest = max(largest, largest_part(residual(column)));
    }
    // From the bits of an f32, since naga's `frexp` of an f64 needs 64-bit integers.
    let exponent = max(i32(bitcast<u32>(f32(min(largest, 1.0))) >> 23u) - 127, -120);
    var sum: Real = 0.0;
    for (var column = 0u; column < task.test; column++) {
        sum = plus_squared(sum, shifted(residual(column), -exponent));
    }
    if sum > 0.0 {
        return ldexp(sum * inverse_root(sum), exponent);
    }
    return sum;
}
