// Each element's Hermitian matrix times its own vector. An invocation makes one row of one element.
// The elements of a group are its lanes, so neighbouring invocations read neighbouring addresses.
//
// `source.rs` prepends `Number`, `times` and `conjugate`.

// Indexed by group, entry of the packed triangle, lane.
@group(0) @binding(1) var<storage, read> records: array<Number>;
// Indexed by group, row, lane.
@group(0) @binding(2) var<storage, read> input: array<Number>;
@group(0) @binding(3) var<storage, read_write> output: array<Number>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Position) {
    let item = item_of(at);
    if item >= task.count {
        return;
    }
    let lane = item % LANES;
    let row = item / LANES % task.size;
    let group = item / LANES / task.size;
    let matrix = group * task.record * LANES + lane;
    let vector = task.input + group * task.size * LANES + lane;

    var sum = Number();
    var entry = row * (row + 1u) / 2u;
    for (var column = 0u; column < row; column++) {
        sum += times(records[matrix + entry * LANES], input[vector + column * LANES]);
        entry++;
    }
    // From the diagonal on, the row is the conjugate of a column.
    for (var column = row; column < task.size; column++) {
        sum += times(conjugate(records[matrix + entry * LANES]), input[vector + column * LANES]);
        entry += column + 1u;
    }
    output[task.output + item] = sum;
}
