// x += αp and r −= αq. Then z = Wr, which is the smoother's part of the preconditioner.

@group(0) @binding(1) var<storage, read> scalars: Scalars;
@group(0) @binding(2) var<storage, read> p: array<f64>;
@group(0) @binding(3) var<storage, read> q: array<f64>;
@group(0) @binding(4) var<storage, read> weights: array<f64>;
@group(0) @binding(5) var<storage, read_write> x: array<f64>;
@group(0) @binding(6) var<storage, read_write> r: array<f64>;
@group(0) @binding(7) var<storage, read_write> z: array<f64>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Position) {
    let item = item_of(at);
    if item >= task.count {
        return;
    }
    var residual = r[item];
    if scalars.alpha != 0.0 {
        x[item] += scalars.alpha * p[item];
        residual -= scalars.alpha * q[item];
        r[item] = residual;
    }
    z[item] = weights[item] * residual;
}
