// Real arithmetic. `complex.wgsl` has the same names.

alias Number = f64;

fn conjugate(z: Number) -> Number { return z; }
fn times(z: Number, w: Number) -> Number { return z * w; }
