//! The order in which tiles are computed, chosen for the cache.
//!
//! A panel reads all the panels above it. While those fit in the second-level cache, panels are
//! finished one after the other. Beyond that, a band of panels goes through the ones above it
//! together, a slab at a time, so that each slab comes from further away only once for the band.

use std::ops::Range;

use super::schedule::Panel;

/// The part of the factor that a band reads at a time.
const SLAB_BYTES: usize = 128 << 10;
/// The most panels in a band.
const BAND: usize = 4;

/// Some consecutive tiles of one panel.
pub struct Step {
    pub panel: usize,
    pub tiles: Range<usize>,
    /// Which of the band's strips belongs to the panel.
    pub strip: usize,
    pub starts_panel: bool,
    pub ends_panel: bool,
}

/// The steps for `panels`, in which one number of all lanes takes `number_bytes`.
pub fn steps(panels: &[Panel], number_bytes: usize) -> Vec<Step> {
    let slab = SLAB_BYTES / number_bytes;
    let mut steps = Vec::new();
    let mut first = 0;
    while let Some(leader) = panels.get(first) {
        let above = leader.storage.start;
        let most = if above > 2 * slab { BAND } else { 1 };
        let band = panels[first..].iter().take(most).take_while(|panel| panel.role == leader.role);
        let band = first..first + band.count();
        // The last slab also takes in the band itself.
        let slabs = if band.len() > 1 { above / slab } else { 1 };
        for index in 0..slabs {
            for panel in band.clone() {
                let tiles = &panels[panel].tiles;
                let before = |index| tiles.partition_point(|tile| tile.other < index * slab);
                let (starts_panel, ends_panel) = (index == 0, index + 1 == slabs);
                let tiles = before(index)..if ends_panel { tiles.len() } else { before(index + 1) };
                steps.push(Step { panel, tiles, strip: panel - first, starts_panel, ends_panel });
            }
        }
        first = band.end;
    }
    steps
}
