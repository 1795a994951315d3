//! Draws a diffusion problem: a winding body of blocks, its materials, its conditions and its units.

use std::collections::BTreeMap;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use riesz::Mesh;
use riesz::form::Coefficient;
use riesz::formulations::{BoundaryData, Equation};

use crate::support::tagged;

pub struct Drawn {
    pub mesh: Mesh,
    pub equation: Equation,
    pub order: usize,
    /// How many digits the contrast, the stretch and a weak Robin condition span together. Where
    /// that nears all that a number has, a solve may say so instead of being right.
    pub digits: f64,
    /// What a failure prints.
    pub description: String,
}

pub struct Dice(TestRng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4)))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }

    /// Ten to a power between these two.
    pub fn size(&mut self, low: f64, high: f64) -> f64 {
        10_f64.powf(low + (high - low) * self.below(1001) as f64 / 1000.0)
    }
}

/// The boundary's groups, by tag from 1. A facet may also be in none.
const WALLS: [&str; 3] = ["fixed", "cooled", "heated"];

pub fn draw(seed: u64) -> Drawn {
    let dice = &mut Dice::new(seed);
    let d = [1, 2, 2, 2, 2, 3][dice.below(6)];
    let blocks = 2 + dice.below([0, 12, 8, 2][d]);
    let per_block = 1 + dice.below([0, 8, 3, 2][d]);
    let (length, kappa, rise) = (dice.size(-6.0, 3.0), dice.size(-3.0, 3.0), dice.size(-3.0, 3.0));
    let stretch = if dice.below(3) == 0 { dice.size(0.0, 4.0) } else { 1.0 };
    let contrast = [1.0, dice.size(0.0, 8.0), 1e8][dice.below(3)];
    let mut size = vec![length; d];
    size[d - 1] /= stretch;

    let body = body(dice, d, blocks);
    let grid = Mesh::grid(&size, &vec![blocks * per_block; d]).unwrap();
    let (mesh, walls) = carve(dice, &grid, &body, blocks);

    let materials = [kappa, kappa * contrast, kappa * contrast.sqrt()];
    let used = |region: &usize| body.values().any(|own| own == region);
    let by_region = |values: [f64; 3]| {
        Coefficient::by_region((0..3).filter(used).map(|region| (region + 1, values[region])))
    };
    let source = kappa * rise / length.powi(2);
    let sources = [0; 3].map(|_| [0.0, source, source * dice.size(0.0, 2.0)][dice.below(3)]);
    let mut equation = Equation::new().diffusion(by_region(materials)).source(by_region(sources));
    let (biot, level) = (dice.size(-6.0, 12.0), [0.0, 100.0 * rise][dice.below(2)]);
    for &wall in &walls {
        equation = match wall {
            "fixed" => {
                equation.dirichlet(wall, format!("{level:e} + {rise:e} * x / {length:e}").as_str())
            }
            "cooled" => equation.robin(
                wall,
                biot * kappa / length,
                BoundaryData::Ambient((level - rise).into()),
            ),
            _ => equation.neumann(wall, kappa * rise / length),
        };
    }
    let order = dice.below(if d == 3 { 2 } else { 3 });
    let description = format!(
        "seed {seed}: {d}D, {} cells, order {order}, stretch {stretch:.0e}, contrast {contrast:.0e}, \
         Biot {biot:.0e}, {walls:?}",
        mesh.cell_count()
    );
    let digits = (contrast * stretch.powi(2) / biot.min(1.0)).log10();
    Drawn { mesh, equation, order, digits, description }
}

/// The material of each block of the body: either all of them, or a tree that never touches itself.
fn body(dice: &mut Dice, d: usize, blocks: usize) -> BTreeMap<Vec<usize>, usize> {
    let (winding, mut body) = (dice.below(2) == 0, BTreeMap::from([(vec![0; d], 0)]));
    let neighbours = |block: &Vec<usize>| {
        let steps =
            (0..d).flat_map(|axis| [(axis, block[axis] + 1), (axis, block[axis].wrapping_sub(1))]);
        let moved = |(axis, to): (usize, usize)| {
            (0..d).map(|k| if k == axis { to } else { block[k] }).collect()
        };
        steps.filter(|&(_, to)| to < blocks).map(moved).collect::<Vec<Vec<usize>>>()
    };
    let mut path = vec![vec![0; d]];
    while let Some(last) = path.last() {
        let touches = |block: &Vec<usize>| {
            neighbours(block).iter().filter(|own| body.contains_key(*own)).count()
        };
        let mut open = neighbours(last);
        open.retain(|block| !body.contains_key(block) && (!winding || touches(block) == 1));
        if open.is_empty() {
            path.pop();
            continue;
        }
        let material = if dice.below(3) == 0 { dice.below(3) } else { body[last] };
        path.push(open.swap_remove(dice.below(open.len())));
        body.insert(path[path.len() - 1].clone(), material);
    }
    body
}

/// The cells of `grid` that lie in the body, and the names of the walls that it was given.
fn carve(
    dice: &mut Dice,
    grid: &Mesh,
    body: &BTreeMap<Vec<usize>, usize>,
    blocks: usize,
) -> (Mesh, Vec<&'static str>) {
    let (d, size) = (grid.dimension(), grid.bounding_box()[1]);
    let mut elements: Vec<(usize, Vec<u32>)> = Vec::new();
    let mut outer: BTreeMap<Vec<u32>, Vec<usize>> = BTreeMap::new();
    for corners in (0..grid.cell_count()).map(|cell| grid.cell(cell)) {
        let mean = |k: usize| {
            corners.iter().map(|&v| grid.points()[v as usize][k]).sum::<f64>() / (d + 1) as f64
        };
        let block: Vec<usize> =
            (0..d).map(|k| (mean(k) / size[k] * blocks as f64) as usize).collect();
        let Some(material) = body.get(&block) else { continue };
        elements.push((material + 1, corners.to_vec()));
        for opposite in corners {
            let facet: Vec<u32> = corners.iter().copied().filter(|own| own != opposite).collect();
            if outer.remove(&facet).is_none() {
                outer.insert(facet, block.clone());
            }
        }
    }
    // The first block holds u. A few of the others, or many, have a condition too.
    let (first, rarity) = (dice.below(2), [4, 40, 400][dice.below(3)]);
    let mut wall_of_block = BTreeMap::from([(vec![0; d], first)]);
    let mut walls = Vec::new();
    for (facet, block) in outer {
        let wall = *wall_of_block.entry(block).or_insert_with(|| dice.below(rarity));
        if let Some(name) = WALLS.get(wall) {
            elements.push((wall + 1, facet));
            walls.extend((!walls.contains(name)).then_some(name));
        }
    }

    (tagged(grid, &WALLS, &elements), walls)
}
