//! Cuts a convex cell into simplices on its own vertices: the cone from its lowest vertex to the cut
//! of each facet that lacks it. A facet's cut depends on its own vertices alone, so neighbours conform.

/// The simplices of a solid, as places in `numbers`, which has the number of each of its vertices.
/// Each of `faces` goes round. A polygon is the solid's one face.
pub(super) fn pull(faces: &[Vec<usize>], numbers: &[u32]) -> Vec<Vec<usize>> {
    if let [polygon] = faces {
        return fan(polygon, numbers).collect();
    }
    let apex = (0..numbers.len()).min_by_key(|&k| numbers[k]).unwrap_or(0);
    let bases =
        faces.iter().filter(|face| !face.contains(&apex)).flat_map(|face| fan(face, numbers));
    bases.map(|base| [&[apex], &base[..]].concat()).collect()
}

fn fan(polygon: &[usize], numbers: &[u32]) -> impl Iterator<Item = Vec<usize>> {
    let lowest = (0..polygon.len()).min_by_key(|&k| numbers[polygon[k]]).unwrap_or(0);
    let corner = move |k: usize| polygon[(lowest + k) % polygon.len()];
    (1..polygon.len() - 1).map(move |k| vec![corner(0), corner(k), corner(k + 1)])
}
