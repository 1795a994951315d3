//! Sets that are joined one pair at a time.

/// Each member points to a lower one of its set, or to itself.
pub(super) struct Sets(Vec<usize>);

impl Sets {
    /// Each of the members from 0 to `count` is alone.
    pub(super) fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    /// The lowest member of the same set.
    pub(super) fn first(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub(super) fn join(&mut self, pair: [usize; 2]) {
        let [a, b] = pair.map(|member| self.first(member));
        self.0[a.max(b)] = a.min(b);
    }
}
