// Complex arithmetic. `real.wgsl` has the same names, and every kernel is written in them.

// The real part, then the imaginary part.
alias Number = vec2<Real>;
// Four consecutive entries of a column: their real parts, then their imaginary parts.
alias Quad = mat2x4<Real>;

fn from_real(x: Real) -> Number { return Number(x, 0.0); }
fn real_part(z: Number) -> Real { return z.x; }
fn conjugate(z: Number) -> Number { return Number(z.x, -z.y); }
fn plus_squared(sum: Real, z: Number) -> Real { return sum + z.x * z.x + z.y * z.y; }
fn largest_part(z: Number) -> Real { return max(abs(z.x), abs(z.y)); }
fn shifted(z: Number, exponent: i32) -> Number { return ldexp(z, vec2(exponent)); }
fn is_finite(z: Number) -> bool { return is_finite_real(z.x) & is_finite_real(z.y); }

// sum − z w.
fn minus_times(sum: Number, z: Number, w: Number) -> Number {
    return Number(sum.x - z.x * w.x + z.y * w.y, sum.y - z.x * w.y - z.y * w.x);
}

fn quad(a: Number, b: Number, c: Number, d: Number) -> Quad {
    return Quad(vec4(a.x, b.x, c.x, d.x), vec4(a.y, b.y, c.y, d.y));
}

fn entry(q: Quad, i: u32) -> Number { return Number(q[0][i], q[1][i]); }
fn conjugate_quad(q: Quad) -> Quad { return Quad(q[0], -q[1]); }

fn read_entry(index: u32, i: u32) -> Number {
    return Number(working[index][0][i], working[index][1][i]);
}

// sum − q z, in an order that makes every product a fused multiply-add.
fn minus_product(sum: Quad, q: Quad, z: Number) -> Quad {
    return Quad(sum[0] - q[0] * z.x + q[1] * z.y, sum[1] - q[0] * z.y - q[1] * z.x);
}

// sum + values z, for real values.
fn plus_multiple(sum: Quad, values: vec4<Real>, z: Number) -> Quad {
    return Quad(sum[0] + values * z.x, sum[1] + values * z.y);
}
