// Sums over the points of one factor, in every stage of a sum factorisation that has that factor.
// `stages.rs` explains them. An invocation makes one 4 × 2 tile of a table times an operand.
//
// task.end: the number of invocations.

const NOWHERE = 0xffffffffu;

struct Product {
    // Where its panel starts among the sums, and its strip in `table`.
    operand: u32,
    strip: u32,
    depth: u32,
    padding: u32,
}

@group(1) @binding(0) var<storage, read> products: array<Product>;
// For each row of each tile, the places of its two entries among the sums.
@group(1) @binding(1) var<storage, read> places: array<vec2<u32>>;
@group(1) @binding(2) var<storage, read> table: array<vec4<Real>>;

fn write_row(row: u32, left: Quad, right: Quad) {
    let at = places[4u * me.item + row];
    if at.x != NOWHERE {
        sums[place_of_sum(at.x)] = entry(left, row);
    }
    if at.y != NOWHERE {
        sums[place_of_sum(at.y)] = entry(right, row);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    if me.item < task.end {
        let product = products[me.item];
        var left = Quad();
        var right = Quad();
        for (var k = 0u; k < product.depth; k++) {
            let values = table[product.strip + k];
            left = plus_multiple(left, values, sums[place_of_sum(product.operand + 2u * k)]);
            right = plus_multiple(right, values, sums[place_of_sum(product.operand + 2u * k + 1u)]);
        }
        write_row(0u, left, right);
        write_row(1u, left, right);
        write_row(2u, left, right);
        write_row(3u, left, right);
    }
    finish();
}
