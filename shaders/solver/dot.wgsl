// The inner product of two vectors of `task.count` numbers, as one partial sum for each workgroup.

@group(0) @binding(1) var<storage, read> a: array<f64>;
@group(0) @binding(2) var<storage, read> b: array<f64>;
@group(0) @binding(3) var<storage, read_write> partial: array<f64>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Position) {
    let first = workgroup_of(at) * TERMS * WORKGROUP_SIZE;
    let end = min(task.count, first + TERMS * WORKGROUP_SIZE);
    var sum: f64 = 0.0;
    for (var index = first + at.local; index < end; index += WORKGROUP_SIZE) {
        sum += a[index] * b[index];
    }
    sum = reduce(at.local, sum);
    if at.local == 0u && first < task.count {
        partial[workgroup_of(at)] = sum;
    }
}
