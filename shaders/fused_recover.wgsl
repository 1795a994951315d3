// A whole second pass, by the factorisation of `fused.wgsl`, with (l − Bₛxₛ)ᴴ as the only outer row.
//
// That row then goes into the board's notes, four entries for each panel, and a back substitution runs
// on it from the last panel. The interior panels leave [(w − Wᵢxᵢ)ᴴ | xᵢᴴ], and the test panels turn the
// residual into the error representation.
//
// task.index: 1 if the error representation is wanted.

// What an outer row is multiplied by, and then subtracted: −1 for the load, and xₛᴴ.
fn known(row: u32) -> Number {
    if row == 0u {
        return from_real(-1.0);
    }
    if row > task.skeleton {
        return Number();
    }
    return conjugate(read_input(task.input_len - task.skeleton + row - 1u));
}

// sum − Σ xᵢyᵢ.
fn minus_dot(sum: Number, x: Quad, y: Quad) -> Number {
    var rest = minus_times(sum, entry(x, 0u), entry(y, 0u));
    rest = minus_times(rest, entry(x, 1u), entry(y, 1u));
    rest = minus_times(rest, entry(x, 2u), entry(y, 2u));
    return minus_times(rest, entry(x, 3u), entry(y, 3u));
}

// Puts the tiles of (l − Bₛxₛ)ᴴ on the board, that of each panel in the row of its number.
fn post_load() {
    for (var column = me.member; column < 4u * task.interior_tile; column += team_size()) {
        var sum = Number();
        for (var tile_row = task.outer_tile; tile_row < task.tiles; tile_row++) {
            let row = 4u * (tile_row - task.outer_tile);
            let x = quad(known(row), known(row + 1u), known(row + 2u), known(row + 3u));
            sum = minus_dot(sum, x, table_quad(tile_row, column));
        }
        board[on_board(column / 4u, column % 4u)] = quad(sum, Number(), Number(), Number());
    }
}

fn fetch_load(held: ptr<private, Held>) {
    if held.is_live && held.row == task.outer_tile && held.panel < task.interior_tile {
        held.tile = posted(held.panel);
    }
}

fn note_load(held: ptr<private, Held>) {
    if held.is_live && held.row == task.outer_tile && held.panel < task.outer_tile {
        let tile = held.tile;
        board[note_of(held.panel)] =
            quad(entry(tile.a, 0u), entry(tile.b, 0u), entry(tile.c, 0u), entry(tile.d, 0u));
    }
}

// A panel's note y becomes yF⁻¹, for the factor F of its diagonal tile.
fn divide_note(held: ptr<private, Held>, panel: u32) {
    if is_diagonal_of(held, panel) {
        let y = board[note_of(panel)];
        let f = held.tile;
        let d = entry(y, 3u) * real_part(entry(f.d, 3u));
        let c = minus_times(entry(y, 2u), d, entry(f.c, 3u)) * real_part(entry(f.c, 2u));
        var b = minus_times(entry(y, 1u), d, entry(f.b, 3u));
        b = minus_times(b, c, entry(f.b, 2u)) * real_part(entry(f.b, 1u));
        var a = minus_times(entry(y, 0u), d, entry(f.a, 3u));
        a = minus_times(a, c, entry(f.a, 2u));
        a = minus_times(a, b, entry(f.a, 1u)) * real_part(entry(f.a, 0u));
        board[note_of(panel)] = quad(a, b, c, d);
    }
}

// Takes a finished note, times the tiles to the left of its diagonal tile, from their panels' notes.
fn subtract_note(held: ptr<private, Held>, done: u32) {
    if held.is_live && held.row == done && held.panel < done {
        let x = board[note_of(done)];
        let y = board[note_of(held.panel)];
        board[note_of(held.panel)] = quad(
            minus_dot(entry(y, 0u), x, held.tile.a),
            minus_dot(entry(y, 1u), x, held.tile.b),
            minus_dot(entry(y, 2u), x, held.tile.c),
            minus_dot(entry(y, 3u), x, held.tile.d),
        );
    }
}

fn substitute(start: u32, end: u32) {
    for (var beyond = end; beyond > start; beyond--) {
        divide_note(&first, beyond - 1u);
        if HOLDS_TWO { divide_note(&second, beyond - 1u); }
        workgroupBarrier();
        subtract_note(&first, beyond - 1u);
        if HOLDS_TWO { subtract_note(&second, beyond - 1u); }
        workgroupBarrier();
    }
}

// One entry of the load row.
fn residual(column: u32) -> Number { return entry(board[note_of(column / 4u)], column % 4u); }

// Writes the adjoint of `count` entries of the load row.
fn deliver(start: u32, first_column: u32, count: u32) {
    for (var i = me.member; i < count; i += team_size()) {
        write_output(start + i, conjugate(residual(first_column + i)));
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    begin(workgroup, local);
    post_load();
    take_tiles();
    build(&first, task.outer_tile);
    if HOLDS_TWO { build(&second, task.outer_tile); }
    workgroupBarrier();
    fetch_load(&first);
    if HOLDS_TWO { fetch_load(&second); }
    workgroupBarrier();
    factorise();
    note_load(&first);
    if HOLDS_TWO { note_load(&second); }
    workgroupBarrier();
    substitute(task.interior_tile, task.outer_tile);
    deliver(0u, 4u * task.interior_tile, task.interior);
    if me.member == 0u {
        write_output(task.interior, from_real(residual_norm()));
    }
    if task.index == 1u {
        workgroupBarrier();
        substitute(0u, task.interior_tile);
        deliver(task.interior + 1u, 0u, task.test);
    }
    finish();
}
