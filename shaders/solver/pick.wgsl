// Copies `task.size` chosen numbers from each element's record: its load, its diagonal, or the
// entries that the preconditioner is built from. An invocation copies one, of `task.channels` parts.
//
// task.count: the number of elements.
// task.stride: if it is not 0, the real parts go in a list with so many places for each element.
// Otherwise the numbers make a vector in the layout of `elements.wgsl`.
// task.mode: REAL puts the real part in every part.

@group(0) @binding(1) var<storage, read> records: array<f64>;
@group(0) @binding(2) var<storage, read> chosen: array<u32>;
@group(0) @binding(3) var<storage, read_write> output: array<f64>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Position) {
    let item = item_of(at);
    let lane = item % LANES;
    let row = item / LANES % task.size;
    let group = item / LANES / task.size;
    let element = group * LANES + lane;
    if element >= task.count {
        return;
    }
    let first = ((group * task.record + chosen[row]) * LANES + lane) * task.channels;
    if task.stride != 0u {
        output[task.output + element * task.stride + row] = records[first];
        return;
    }
    for (var part = 0u; part < task.channels; part++) {
        let own = records[first + select(part, 0u, task.mode == REAL)];
        output[(task.output + item) * task.channels + part] = own;
    }
}
