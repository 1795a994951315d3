//! Files of the unit interval, square or cube in any type of element, numbered as Gmsh numbers it.

use std::array::from_fn;
use std::sync::LazyLock;

use super::writer::{Element, File};
use super::*;

/// One of Gmsh's types of element.
pub(super) struct Kind {
    pub number: f64,
    pub family: &'static str,
    pub dimension: usize,
    pub order: usize,
    pub nodes: Vec<Point>,
}

/// As Gmsh itself lists them. The complete ones of a family come first.
pub(super) static KINDS: LazyLock<Vec<Kind>> = LazyLock::new(|| {
    let kind = |line: &'static str| {
        let words: Vec<&str> = line.split(' ').collect();
        let order: usize = words[2].parse().unwrap();
        let digit =
            |word: &str, k: usize| word.chars().nth(k).map_or(0, |c| c.to_digit(16).unwrap());
        let node = |word: &&str| from_fn(|k| f64::from(digit(word, k)) / order as f64);
        let (number, nodes) = (words[0].parse().unwrap(), words[3..].iter().map(node).collect());
        Kind { number, family: words[1], dimension: words[3].len(), order, nodes }
    };
    include_str!("../../../tests/data/gmsh-nodes.txt").lines().map(kind).collect()
});

/// The complete one.
pub(super) fn kind(family: &str, order: usize) -> &'static Kind {
    KINDS.iter().find(|own| (own.family, own.order) == (family, order)).unwrap()
}

pub(super) const FAMILIES: [&str; 6] =
    ["triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid"];

pub(super) struct Block {
    file: File,
    numbers: BTreeMap<[i64; 3], u32>,
    random: Random,
}

impl Block {
    pub(super) fn empty() -> Self {
        Self { file: File::default(), numbers: BTreeMap::new(), random: Random::new(3) }
    }

    /// With so many boxes along each side.
    pub(super) fn of(kind: &Kind, count: usize) -> Self {
        Self::empty().with_boxes(kind, [0.0; 3], count)
    }

    /// Adds a unit box at `low`. It shares the nodes that are there already.
    pub(super) fn with_boxes(mut self, kind: &Kind, low: Point, count: usize) -> Self {
        for index in 0..count.pow(kind.dimension as u32) {
            let place = [1, count, count * count].map(|stride| (index / stride % count) as f64);
            for frame in self.frames(kind) {
                self.add(
                    kind,
                    frame.map(|x| from_fn(|k| low[k] + (place[k] + x[k]) / count as f64)),
                );
            }
        }
        self
    }

    fn shuffled<const N: usize>(&mut self, count: usize) -> [usize; N] {
        let mut order = from_fn(|k| k);
        order[..count].sort_by_cached_key(|_| self.random.bits());
        order
    }

    /// For each element in the unit box, the images of the origin and of the unit vectors. Each is
    /// turned and mirrored at random.
    fn frames(&mut self, kind: &Kind) -> Vec<[Point; 4]> {
        let corner = |bits: usize| -> Point { from_fn(|k| (bits >> k & 1) as f64) };
        let (dimension, start) =
            (kind.dimension, self.random.bits() as usize % (1 << kind.dimension));
        let mut simplex =
            |corners: [usize; 4], count: usize| self.shuffled::<4>(count).map(|k| corners[k]);
        match kind.family {
            "triangle" => [1, 2].map(|side| simplex([0, side, 3, 0], 3).map(corner)).to_vec(),
            "tetrahedron" => {
                let paths = [[1, 3], [1, 5], [2, 3], [2, 6], [4, 5], [4, 6]];
                paths.map(|[a, b]| simplex([0, a, b, 7], 4).map(corner)).to_vec()
            }
            "prism" => {
                let bases =
                    [1, 2].map(|side| simplex([0, side, 3, 0], 3).map(|own| own | start & 4));
                bases.map(|[a, b, c, _]| [a, b, c, a ^ 4].map(corner)).to_vec()
            }
            "pyramid" => {
                let on = |[u, v, w]: [usize; 3], first: usize| {
                    [corner(first ^ w), corner(first ^ w ^ u), corner(first ^ w ^ v), [0.5; 3]]
                };
                let axes = [[1, 2, 4], [4, 1, 2], [2, 4, 1]];
                axes.into_iter().flat_map(|own| [on(own, start), on(own, start ^ 7)]).collect()
            }
            _ => {
                let [a, b, c] = self.shuffled(dimension).map(|axis| start ^ 1 << axis);
                vec![[start, a, b, c].map(corner)]
            }
        }
    }

    fn key(point: Point) -> [i64; 3] {
        point.map(|x| (x * 1048573.0).round() as i64)
    }

    /// Adds the element with this frame, in a group with the tag 1.
    pub(super) fn add(&mut self, kind: &Kind, frame: [Point; 4]) {
        let mut number = |node: &Point| {
            let along = |k: usize, axis: usize| node[axis] * (frame[axis + 1][k] - frame[0][k]);
            let point = from_fn(|k| frame[0][k] + along(k, 0) + along(k, 1) + along(k, 2));
            *self.numbers.entry(Self::key(point)).or_insert_with(|| {
                self.file.points.push(point);
                self.file.points.len() as u32 - 1
            })
        };
        let nodes = kind.nodes.iter().map(&mut number).collect();
        let (dimension, kind) = (kind.dimension, kind.number);
        self.file.elements.push(Element { dimension, kind, nodes, groups: vec![1.0] });
        self.file.elements.sort_by_key(|element| element.dimension);
    }

    /// With the nodes of opposite sides paired.
    pub(super) fn periodic(mut self) -> Self {
        for axis in 0..self.file.elements.last().unwrap().dimension {
            let side = (0..).zip(&self.file.points).filter(|(_, point)| point[axis].abs() < 1e-9);
            let across = |point: &Point| Self::key(from_fn(|k| point[k] + f64::from(k == axis)));
            self.file.links.push(side.map(|(node, x)| [node, self.numbers[&across(x)]]).collect());
        }
        self
    }

    pub(super) fn bent(mut self, map: impl Fn(Point) -> Point) -> File {
        self.file.points.iter_mut().for_each(|point| *point = map(*point));
        self.file
    }

    pub(super) fn straight(self) -> File {
        self.file
    }
}

impl File {
    pub(super) fn read(&self) -> Result<Mesh> {
        self.read_with(ReadOptions::default())
    }

    pub(super) fn read_with(&self, options: ReadOptions) -> Result<Mesh> {
        parse_with(writer::write_file(self, writer::formats()[0]), options)
    }

    /// With the elements of `other`, which keep their own nodes.
    pub(super) fn beside(mut self, mut other: Self) -> Self {
        let nodes = other.elements.iter_mut().flat_map(|element| &mut element.nodes);
        nodes.for_each(|node| *node += self.points.len() as u32);
        self.points.extend(other.points);
        self.elements.extend(other.elements);
        self
    }
}

/// The notices of a mesh, but for the one that pyramids get.
pub(super) fn other_notices(mesh: &Mesh) -> Vec<&str> {
    mesh.notices().iter().map(String::as_str).filter(|own| !own.contains("pyramids")).collect()
}
