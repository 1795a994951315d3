// The operands of the first factor in a sum factorisation, which `stages.rs` explains: Σ weight · U
// over the terms that share a T. An invocation makes two columns of one, at all its points.
//
// task.end: the number of invocations.

struct Scaling {
    // Its place among the sums.
    operand: u32,
    points: u32,
    // Its part of `terms`.
    first: u32,
    end: u32,
}

@group(1) @binding(0) var<storage, read> scalings: array<Scaling>;
// Where a term starts in the input and in `values`.
@group(1) @binding(1) var<storage, read> terms: array<vec2<u32>>;
@group(1) @binding(2) var<storage, read> values: array<vec2<Real>>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    if me.item < task.end {
        let scaling = scalings[me.item];
        for (var point = 0u; point < scaling.points; point++) {
            var left = Number();
            var right = Number();
            for (var term = scaling.first; term < scaling.end; term++) {
                let at = terms[term] + point;
                let weight = read_input(at.x);
                left += weight * values[at.y].x;
                right += weight * values[at.y].y;
            }
            sums[place_of_sum(scaling.operand + 2u * point)] = left;
            sums[place_of_sum(scaling.operand + 2u * point + 1u)] = right;
        }
    }
    finish();
}
