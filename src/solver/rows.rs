//! Builds the rows of a sparse matrix, one after another.

/// Consecutive rows in the making.
#[derive(Default)]
pub(super) struct Rows {
    pub ends: Vec<usize>,
    /// The first `len` entries are in use, and the values of the others are zero.
    columns: Vec<u32>,
    values: Vec<f64>,
    pub len: usize,
    /// Where the latest row starts.
    start: usize,
    /// A hash table of columns, each with 1 + its place. Places before the latest row count as empty.
    table: Vec<(u32, usize)>,
}

impl Rows {
    /// Adds to an entry of the latest row.
    #[inline(always)]
    pub(super) fn add(&mut self, column: u32, value: f64) {
        self.add_all(&[column], &[value], 1.0);
    }

    /// Adds a multiple of some entries. Whether one is new is a coin toss, so that takes no branch.
    #[inline(always)]
    pub(super) fn add_all(&mut self, columns: &[u32], values: &[f64], factor: f64) {
        let end = self.len + columns.len();
        if end > self.columns.len() || 16 * (end - self.start) > self.table.len() {
            self.make_room(end);
        }
        let (start, mut len, table) = (self.start, self.len, &mut self.table[..]);
        let (found, sums) = (&mut self.columns[..end], &mut self.values[..end]);
        for (&column, value) in columns.iter().zip(values) {
            let slot = &mut table[slot(table, start, column)];
            let is_new = slot.1 <= start;
            len += usize::from(is_new);
            *slot = (column, std::hint::select_unpredictable(is_new, len, slot.1));
            found[slot.1 - 1] = column;
            sums[slot.1 - 1] += factor * value;
        }
        self.len = len;
    }

    /// Appends an entry to a row that nothing is [added](Self::add) to.
    #[inline(always)]
    pub(super) fn push(&mut self, column: u32, value: f64) {
        if self.len == self.columns.len() {
            self.grow(self.len + 1);
        }
        (self.columns[self.len], self.values[self.len]) = (column, value);
        self.len += 1;
    }

    #[inline(always)]
    pub(super) fn end_row(&mut self) {
        self.start = self.len;
        self.ends.push(self.len);
    }

    /// Hands the entries over, and starts again with no row.
    pub(super) fn move_to(&mut self, columns: &mut [u32], values: &mut [f64]) {
        columns.copy_from_slice(&self.columns[..self.len]);
        values.copy_from_slice(&self.values[..self.len]);
        self.values[..self.len].fill(0.0);
        self.table.fill((0, 0));
        self.ends.clear();
        (self.start, self.len) = (0, 0);
    }

    #[cold]
    fn grow(&mut self, end: usize) {
        let room = (2 * end).max(256);
        self.columns.resize(room, 0);
        self.values.resize(room, 0.0);
    }

    #[cold]
    fn make_room(&mut self, end: usize) {
        if end > self.columns.len() {
            self.grow(end);
        }
        if 16 * (end - self.start) > self.table.len() {
            self.table = vec![(0, 0); (16 * (end - self.start)).next_power_of_two().max(512)];
            for (place, &column) in (self.start..self.len).zip(&self.columns[self.start..]) {
                let slot = slot(&self.table, self.start, column);
                self.table[slot] = (column, place + 1);
            }
        }
    }
}

/// Where a column is in the table of the row that begins at `start`, or would go.
#[inline(always)]
fn slot(table: &[(u32, usize)], start: usize, column: u32) -> usize {
    let mut slot = (column.wrapping_mul(0x9e37_79b9) >> 12) as usize & (table.len() - 1);
    while table[slot].1 * usize::from(table[slot].0 != column) > start {
        slot = (slot + 1) & (table.len() - 1);
    }
    slot
}
