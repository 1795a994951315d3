// Real arithmetic. `complex.wgsl` has the same names, and every kernel is written in them.

alias Number = Real;
// Four consecutive entries of a column.
alias Quad = vec4<Real>;

fn from_real(x: Real) -> Number { return x; }
fn real_part(z: Number) -> Real { return z; }
fn conjugate(z: Number) -> Number { return z; }
fn plus_squared(sum: Real, z: Number) -> Real { return sum + z * z; }
fn largest_part(z: Number) -> Real { return abs(z); }
fn shifted(z: Number, exponent: i32) -> Number { return ldexp(z, exponent); }
fn is_finite(z: Number) -> bool { return is_finite_real(z); }
fn minus_times(sum: Number, z: Number, w: Number) -> Number { return sum - z * w; }

fn quad(a: Number, b: Number, c: Number, d: Number) -> Quad { return Quad(a, b, c, d); }
fn entry(q: Quad, i: u32) -> Number { return q[i]; }
fn read_entry(index: u32, i: u32) -> Number { return working[index][i]; }
fn conjugate_quad(q: Quad) -> Quad { return q; }

// sum − q z.
fn minus_product(sum: Quad, q: Quad, z: Number) -> Quad { return sum - q * z; }

// sum + values z, for real values.
fn plus_multiple(sum: Quad, values: vec4<Real>, z: Number) -> Quad { return sum + values * z; }
