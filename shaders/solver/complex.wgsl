// Complex arithmetic. `real.wgsl` has the same names.

alias Number = vec2<f64>;

fn conjugate(z: Number) -> Number { return Number(z.x, -z.y); }

fn times(z: Number, w: Number) -> Number {
    return Number(z.x * w.x - z.y * w.y, z.x * w.y + z.y * w.x);
}
