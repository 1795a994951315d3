// p = z + βp.

@group(0) @binding(1) var<storage, read> scalars: Scalars;
@group(0) @binding(2) var<storage, read> z: array<f64>;
@group(0) @binding(3) var<storage, read_write> p: array<f64>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Position) {
    let item = item_of(at);
    if item < task.count {
        p[item] = z[item] + scalars.beta * p[item];
    }
}
