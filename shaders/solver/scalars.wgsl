// Adds up `task.count` partial sums in one workgroup, and takes CG's scalars on from their total.
//
// task.mode: what the total is. ENERGY is x·r at the start, RHO is r·z, and CURVATURE is p·Ap.

@group(0) @binding(1) var<storage, read> partial: array<f64>;
@group(0) @binding(2) var<storage, read_write> scalars: Scalars;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Position) {
    var sum: f64 = 0.0;
    for (var index = at.local; index < task.count; index += WORKGROUP_SIZE) {
        sum += partial[index];
    }
    sum = reduce(at.local, sum);
    if at.local != 0u {
        return;
    }
    if task.mode == ENERGY {
        scalars.energy += sum;
    } else if task.mode == RHO {
        scalars.beta = 0.0;
        if scalars.rho > 0.0 {
            scalars.beta = sum / scalars.rho;
        }
        scalars.rho = sum;
    } else {
        let rho = scalars.rho;
        scalars.history[u32(scalars.steps) % HISTORY] = array(rho, sum);
        scalars.steps += 1.0;
        // The host hears of a step that is not sound only later. Until then, x must keep still.
        scalars.alpha = 0.0;
        if rho > EXHAUSTED * abs(scalars.energy) && sum > 0.0 {
            scalars.alpha = rho / sum;
            scalars.energy += scalars.alpha * rho;
        }
    }
}
