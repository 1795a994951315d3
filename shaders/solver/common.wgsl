// What the kernels of the global solve share. They compute in f64.
//
// A complex vector is an array of its real and imaginary parts in turn. Only `elements.wgsl` sees
// it as complex, since the preconditioner and CG's scalars are real.
//
// No invocation reads storage that another writes in the same dispatch, and every sum has a fixed
// order. `source.rs` prepends the constants.

// One dispatch. `Task` in `dispatch.rs` is its twin. Each kernel says what the fields mean to it.
struct Task {
    // The invocations that have work.
    count: u32,
    mode: u32,
    channels: u32,
    // Where the input and the output start in their buffers.
    input: u32,
    output: u32,
    // The rows of an element, and the numbers of its record.
    size: u32,
    record: u32,
    stride: u32,
}

@group(0) @binding(0) var<uniform> task: Task;

// Workgroups are dispatched in rows, since one dimension holds too few of them.
struct Position {
    @builtin(workgroup_id) workgroup: vec3<u32>,
    @builtin(num_workgroups) workgroups: vec3<u32>,
    @builtin(local_invocation_index) local: u32,
}

fn workgroup_of(at: Position) -> u32 { return at.workgroup.y * at.workgroups.x + at.workgroup.x; }
fn item_of(at: Position) -> u32 { return workgroup_of(at) * WORKGROUP_SIZE + at.local; }

// CG's scalars, which stay on the device.
struct Scalars {
    alpha: f64,
    beta: f64,
    // r·z, or 0 before the first step.
    rho: f64,
    // The squared energy norm of x.
    energy: f64,
    steps: f64,
    // r·z and p·Ap of the latest steps, each at its number modulo the length.
    history: array<array<f64, 2>, HISTORY>,
}
