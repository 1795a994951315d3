// What every kernel shares: the layout of an element's matrix, tiles, and the completion stamp.
//
// All passes are steps of one factorisation. With B = [Bᵢ | Bₛ], M = LLᴴ, [W | w] = L⁻¹[B | l] and
// WᵢᴴWᵢ = CCᴴ, the working matrix of an element goes
//
//                            test  interior              test   interior
//     test rows             [ M           ]            [ L               ]
//     interior rows   from  [ Bᵢᴴ    0    ]     to     [ Wᵢᴴ   C         ]
//     outer rows            [ lᴴ     0    ]            [ wᴴ    wᴴWᵢC⁻ᴴ   ]
//                           [ Bₛᴴ    0    ]            [ Wₛᴴ   WₛᴴWᵢC⁻ᴴ  ]
//
// Each of the three sets of rows, and of the two of columns, is padded with zeros to whole 4 × 4
// tiles. A column of tiles is a panel, and panels are factored in blocks.
//
// A workgroup takes a group of elements, its lanes, and gives each a team of invocations. Lanes
// are the fastest index of both invocations and memory, so neighbours touch neighbouring addresses.
//
// No invocation reads storage that another writes in the same dispatch.
//
// `source.rs` prepends `Real`, the constants, and `real.wgsl` or `complex.wgsl`, and adds the other
// files without an entry point to the kernels that need them.

// One dispatch. `Task` in `schedule.rs` is its twin.
struct Task {
    // n, k and s.
    test: u32,
    interior: u32,
    skeleton: u32,
    // Where the interior rows start, where the outer rows start, and where they end, in tiles.
    interior_tile: u32,
    outer_tile: u32,
    tiles: u32,
    input_len: u32,
    output_len: u32,
    // A group has 2 to this power lanes.
    lane_bits: u32,
    // Unique to the submission.
    stamp: u32,
    // Always 2, but the compiler must not know.
    probe_length: u32,
    // Each kernel says what these mean to it.
    index: u32,
    first: u32,
    end: u32,
    // The numbers that an element has in `sums`, whose groups have 2 to the power of `sum_bits` lanes.
    sums_len: u32,
    sum_bits: u32,
    // The elements of the batch. The lanes beyond them repeat the last one, and write no output.
    elements: u32,
    // The place of the first of them in `output`, whose groups have 2 to the power of `output_bits` lanes.
    output_start: u32,
    output_bits: u32,
}

struct Status {
    stamps: atomic<u32>,
    faults: atomic<u32>,
}

@group(0) @binding(0) var<uniform> task: Task;
// Indexed by element, number.
@group(0) @binding(1) var<storage, read> input: array<Number>;
// Indexed by group, column, row of tiles, lane.
@group(0) @binding(2) var<storage, read_write> working: array<Quad>;
// Indexed by group, number, lane, with groups of its own.
@group(0) @binding(3) var<storage, read_write> output: array<Number>;
@group(0) @binding(4) var<storage, read_write> status: array<Status>;
// The steps and results of sum factorisation. Indexed by group, number, lane.
@group(0) @binding(5) var<storage, read_write> sums: array<Number>;

struct Invocation {
    group: u32,
    lane: u32,
    element: u32,
    // Its place in the element's team.
    member: u32,
    // Its place among the element's invocations in all workgroups.
    item: u32,
}

var<private> me: Invocation;

fn team_size() -> u32 { return WORKGROUP_SIZE >> task.lane_bits; }

// Every kernel calls this first.
fn begin(workgroup: vec3<u32>, local: u32) {
    me.group = workgroup.y;
    me.lane = local & ((1u << task.lane_bits) - 1u);
    me.element = (me.group << task.lane_bits) + me.lane;
    me.member = local >> task.lane_bits;
    me.item = workgroup.x * team_size() + me.member;
}

fn report(fault: u32) { atomicOr(&status[me.element].faults, fault); }

// Every invocation calls this last. A driver that has run out of patience with loops leaves each
// further one after a single turn, which the probe shows. The host knows the sum of the stamps.
fn finish() {
    var probe = 0u;
    for (var turn = 0u; turn < task.probe_length; turn++) {
        probe = 2u * probe + 1u;
    }
    if probe != 3u {
        report(TRUNCATED_LOOP);
    }
    if me.member == 0u {
        atomicAdd(&status[me.element].stamps, task.stamp);
    }
}

fn read_input(index: u32) -> Number {
    return input[min(me.element, task.elements - 1u) * task.input_len + index];
}

// The place of one of an element's `len` numbers, by group, number and one of 2 to the `bits` lanes.
fn interleaved(element: u32, index: u32, len: u32, bits: u32) -> u32 {
    let lane = element & ((1u << bits) - 1u);
    return (element - lane) * len + (index << bits) + lane;
}

fn place_of_sum(index: u32) -> u32 {
    return interleaved(me.element, index, task.sums_len, task.sum_bits);
}

fn write_output(index: u32, value: Number) {
    if me.element < task.elements {
        let element = task.output_start + me.element;
        output[interleaved(element, index, task.output_len, task.output_bits)] = value;
    }
}

// The index in `working` of one column of a row of tiles.
fn place(tile_row: u32, column: u32) -> u32 {
    let columns = 4u * task.outer_tile;
    return (((me.group * columns + column) * task.tiles + tile_row) << task.lane_bits) + me.lane;
}

// The entry in `column` that lies `row` rows below the top of `tile_row`.
fn read_number(tile_row: u32, row: u32, column: u32) -> Number {
    return read_entry(place(tile_row + row / 4u, column), row % 4u);
}

// Four columns. They are named, not indexed, so that no compiler moves them out of registers.
struct Tile {
    a: Quad,
    b: Quad,
    c: Quad,
    d: Quad,
}

fn read_tile(tile_row: u32, panel: u32) -> Tile {
    return Tile(
        working[place(tile_row, 4u * panel)],
        working[place(tile_row, 4u * panel + 1u)],
        working[place(tile_row, 4u * panel + 2u)],
        working[place(tile_row, 4u * panel + 3u)],
    );
}

fn write_tile(tile_row: u32, panel: u32, tile: Tile) {
    working[place(tile_row, 4u * panel)] = tile.a;
    working[place(tile_row, 4u * panel + 1u)] = tile.b;
    working[place(tile_row, 4u * panel + 2u)] = tile.c;
    working[place(tile_row, 4u * panel + 3u)] = tile.d;
}

fn diagonal_of(tile: Tile) -> Quad {
    return quad(entry(tile.a, 0u), entry(tile.b, 1u), entry(tile.c, 2u), entry(tile.d, 3u));
}

// Where a panel's diagonal is kept as it was before any elimination: in the unused tile above it.
fn place_of_diagonal(panel: u32) -> u32 { return place(panel - 1u, 4u * panel); }

// tile − xyᴴ. Nearly all arithmetic is here: 16 multiply-adds for two quads.
fn minus_outer(tile: Tile, x: Quad, y: Quad) -> Tile {
    return Tile(
        minus_product(tile.a, x, conjugate(entry(y, 0u))),
        minus_product(tile.b, x, conjugate(entry(y, 1u))),
        minus_product(tile.c, x, conjugate(entry(y, 2u))),
        minus_product(tile.d, x, conjugate(entry(y, 3u))),
    );
}

fn negated(tile: Tile) -> Tile {
    let minus = Real(-1.0);
    return Tile(tile.a * minus, tile.b * minus, tile.c * minus, tile.d * minus);
}

// tile − XYᴴ, where X and Y are two rows of tiles, cut to the columns from `first` to `end`.
fn minus_products(tile: Tile, x_row: u32, y_row: u32, first: u32, end: u32) -> Tile {
    var sum = tile;
    for (var column = first; column < end; column++) {
        sum = minus_outer(sum, working[place(x_row, column)], working[place(y_row, column)]);
    }
    return sum;
}

// One tile of WᴴW, from the finished test columns.
fn normal_tile(x_row: u32, y_row: u32) -> Tile {
    return negated(minus_products(Tile(), x_row, y_row, 0u, task.test));
}

// The row and column of an index into a triangle packed by rows.
fn unpack(index: u32) -> vec2<u32> {
    // The row or the one after it, even if the root is a little off.
    var row = u32(sqrt(f32(2u * index)) + 0.25);
    if row * (row + 1u) / 2u > index {
        row--;
    }
    return vec2(row, index - row * (row + 1u) / 2u);
}

// 1/√x. Vulkan promises only single precision for the built-in; each Newton step doubles that.
fn inverse_root(x: Real) -> Real {
    var y = inverseSqrt(x);
    y += 0.5 * y * (1.0 - (x * y) * y);
    y += 0.5 * y * (1.0 - (x * y) * y);
    return y;
}

// A compiler may drop any comparison that only a NaN would fail, so this looks at bits. WGSL shows
// only those of an f32, into whose range x is scaled. The self-test sees that it works.
fn is_finite_real(x: Real) -> bool {
    return (bitcast<u32>(f32(x * INTO_F32)) & 0x7f800000u) != 0x7f800000u;
}
