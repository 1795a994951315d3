// Fills the test columns with M, Bᴴ and lᴴ: each quad is a sum of table values times input numbers
// or results of sum factorisation. An invocation makes one quad. All lanes read the same term.
//
// task.index: the part of the table. Parts after the first add to what is there.

// The terms of quad q are those from starts[q] to starts[q + 1]. Quads go down each column.
@group(1) @binding(0) var<storage, read> starts: array<u32>;
@group(1) @binding(1) var<storage, read> weights: array<u32>;
@group(1) @binding(2) var<storage, read> values: array<vec4<Real>>;

fn read_weight(index: u32) -> Number {
    if index >= FIRST_SUM {
        return sums[place_of_sum(index - FIRST_SUM)];
    }
    return read_input(index);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    let column = me.item / task.tiles;
    let tile_row = me.item % task.tiles;
    if column < 4u * task.interior_tile && tile_row >= column / 4u {
        var sum = Quad();
        let end = starts[me.item + 1u];
        for (var term = starts[me.item]; term < end; term++) {
            sum = plus_multiple(sum, values[term], read_weight(weights[term]));
        }
        if tile_row >= task.interior_tile {
            sum = conjugate_quad(sum);
        }
        if task.index > 0u {
            sum += working[place(tile_row, column)];
        }
        working[place(tile_row, column)] = sum;
    }
    finish();
}
