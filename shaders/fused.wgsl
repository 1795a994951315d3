// The whole factorisation in one dispatch, for an element whose matrix fits in its team's registers.
//
// The matrix of `common.wgsl` is completed to a square, and each tile of its lower triangle is held by
// one invocation from the table to the output. The factorisation is right-looking: a finished panel
// goes on a board in workgroup memory, and is subtracted from every tile to its right. After the test
// panels those tiles hold −WᴴW, and change sign. After the interior panels the rest is the Schur
// complement.
//
// task.end: the end of the rows of tiles that are wanted.

// For each lane, a panel by column and row of tiles, and then one quad for each panel. No panel has
// row 0 below its diagonal, so the diagonal tile's factor goes there.
var<workgroup> board: array<Quad, BOARD_QUADS>;

fn on_board(tile_row: u32, column: u32) -> u32 {
    return ((column * task.end + tile_row) << task.lane_bits) + me.lane;
}

fn note_of(panel: u32) -> u32 { return on_board(panel, 4u); }

fn post(tile_row: u32, tile: Tile) {
    board[on_board(tile_row, 0u)] = tile.a;
    board[on_board(tile_row, 1u)] = tile.b;
    board[on_board(tile_row, 2u)] = tile.c;
    board[on_board(tile_row, 3u)] = tile.d;
}

fn posted(tile_row: u32) -> Tile {
    return Tile(
        board[on_board(tile_row, 0u)],
        board[on_board(tile_row, 1u)],
        board[on_board(tile_row, 2u)],
        board[on_board(tile_row, 3u)],
    );
}

// A tile and its place. A team may have room for more tiles than there are.
struct Held {
    is_live: bool,
    row: u32,
    panel: u32,
    tile: Tile,
}

// They are named, not indexed, so that they stay in registers. A complex tile leaves no room for `second`.
var<private> first: Held;
var<private> second: Held;
const HOLDS_TWO = TILES_EACH == 2u;

// Tiles are counted backwards by columns, so that neighbours are finished together.
fn take(index: u32) -> Held {
    let from_end = unpack(index);
    return Held(from_end.x < task.end, task.end - 1u - from_end.y, task.end - 1u - from_end.x, Tile());
}

fn take_tiles() {
    first = take(me.member);
    if HOLDS_TWO { second = take(me.member + team_size()); }
}

// Fills a tile of a test panel in the rows before `end`.
fn build(held: ptr<private, Held>, end: u32) {
    if held.is_live && held.panel < task.interior_tile && held.row < end {
        held.tile.a = table_quad(held.row, 4u * held.panel);
        held.tile.b = table_quad(held.row, 4u * held.panel + 1u);
        held.tile.c = table_quad(held.row, 4u * held.panel + 2u);
        held.tile.d = table_quad(held.row, 4u * held.panel + 3u);
        note_diagonal(held);
    }
}

// Keeps a panel's diagonal as it is before any elimination, for the test of its pivots.
fn note_diagonal(held: ptr<private, Held>) {
    if held.row == held.panel && held.panel < task.outer_tile {
        board[note_of(held.panel)] = diagonal_of(held.tile);
    }
}

fn is_diagonal_of(held: ptr<private, Held>, panel: u32) -> bool {
    return held.is_live && held.panel == panel && held.row == panel;
}

fn factor_diagonal(held: ptr<private, Held>, panel: u32) {
    if is_diagonal_of(held, panel) {
        held.tile = cholesky(held.tile, board[note_of(panel)], panel);
        post(0u, held.tile);
    }
}

fn finish_panel(held: ptr<private, Held>, panel: u32) {
    if held.is_live && held.panel == panel && held.row > panel {
        held.tile = divide(held.tile, posted(0u));
        post(held.row, held.tile);
    }
}

fn subtract_panel(held: ptr<private, Held>, panel: u32) {
    if held.is_live && held.panel > panel {
        let is_gram = panel < task.interior_tile;
        let padding = select(4u * task.interior_tile + task.interior, task.test, is_gram);
        let columns = min(4u, padding - 4u * panel);
        for (var column = 0u; column < columns; column++) {
            let x = board[on_board(held.row, column)];
            held.tile = minus_outer(held.tile, x, board[on_board(held.panel, column)]);
        }
        if panel + 1u == task.interior_tile {
            held.tile = negated(held.tile);
            note_diagonal(held);
        }
    }
}

// Between two barriers, the part of the board that is written is not read: row 0 is written while the
// other rows are read, and the reverse. A note is read only by the invocation that wrote it.
fn factorise() {
    for (var panel = 0u; panel < task.outer_tile; panel++) {
        factor_diagonal(&first, panel);
        if HOLDS_TWO { factor_diagonal(&second, panel); }
        workgroupBarrier();
        finish_panel(&first, panel);
        if HOLDS_TWO { finish_panel(&second, panel); }
        workgroupBarrier();
        subtract_panel(&first, panel);
        if HOLDS_TWO { subtract_panel(&second, panel); }
    }
}
