// A real sparse matrix times `task.channels` vectors that lie side by side. It is every gather,
// scatter, transfer and step of multigrid. An invocation makes one row of one channel.
//
// task.mode: any of ADDS, NEGATED, SQUARED for the squares of the entries, and UNIT if all are 1.

@group(0) @binding(1) var<storage, read> starts: array<u32>;
@group(0) @binding(2) var<storage, read> columns: array<u32>;
@group(0) @binding(3) var<storage, read> values: array<f64>;
@group(0) @binding(4) var<storage, read> input: array<f64>;
@group(0) @binding(5) var<storage, read_write> output: array<f64>;

fn has(flag: u32) -> bool { return (task.mode & flag) != 0u; }

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Position) {
    let item = item_of(at);
    if item >= task.count {
        return;
    }
    let row = item / task.channels;
    let first = task.input + item % task.channels;
    var sum: f64 = 0.0;
    let end = starts[row + 1u];
    for (var entry = starts[row]; entry < end; entry++) {
        var value: f64 = 1.0;
        if !has(UNIT) {
            value = values[entry];
        }
        if has(SQUARED) {
            value *= value;
        }
        sum += value * input[first + columns[entry] * task.channels];
    }
    if has(NEGATED) {
        sum = -sum;
    }
    if has(ADDS) {
        sum += output[task.output + item];
    }
    output[task.output + item] = sum;
}
