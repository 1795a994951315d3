// The sum of one number from each invocation of a workgroup.

var<workgroup> terms: array<f64, WORKGROUP_SIZE>;

// Every invocation calls this once. Only the first gets the sum.
fn reduce(local: u32, term: f64) -> f64 {
    terms[local] = term;
    for (var half = WORKGROUP_SIZE / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if local < half {
            terms[local] += terms[local + half];
        }
    }
    return terms[local];
}
