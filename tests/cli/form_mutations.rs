//! A damaged form is solved, or refused with its place: never a panic, and never a number that is not finite.
//!
//! `RIESZ_SEEDS=0..100000 cargo test --release --test cli form_mutations` runs longer.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use riesz::problem::Problem;
use riesz::{Backend, Engine};

use crate::folder::Folder;
use crate::forms::{CURL_CURL, POISSON, ROLLERS, ULTRAWEAK, manual};

const SYMBOLS: &str =
    "( ) [ ] , : + - * / ^ ' \" \"\"\" \\ \\n \\u03c0 = { } . # ² π “ é \n \u{feff}";
const LEAVES: &str = "0 1 2 -1 0.5 1e308 1e-308 i x y z p d h L u v q r s t w exact normal identity \
    cell_width balance_weight left all wind";
const UNARY: &str =
    "- grad div curl sym transpose tr adjoint value at_centroid sqrt abs sign stress";
const BINARY: &str = "dot cross component cell skeleton except max pow";
const SPACES: &str = "continuous broken trace normal_trace nedelec broken_nedelec tangential_trace \
    vector matrix symmetric";
const KEYS: &str = "form.load form.exact form.energy form.test_product form.skeleton_test_norm form.force \
    form.outflow form.field.a form.magnitude.a form.fix_mean.u form.free_mode.0.u form.conserve.0.v \
    form.define.wind boundary.0.fix.u boundary.0.fix.q boundary.0.fix.t boundary.0.omit \
    boundary.0.fix_normal.u boundary.0.fix_tangential.u boundary.0.fix_component.u.1";
const MESHES: &str = "mesh.shape=square mesh.shape=square mesh.cell_type=quadrilateral \
    mesh.shape=interval mesh.shape=cube";

/// SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ (mixed >> 31)) as usize % bound
    }

    fn word(&mut self, words: &'static str) -> &'static str {
        let words: Vec<&str> = words.split(' ').collect();
        words[self.below(words.len())]
    }

    /// One that is good in syntax, and perhaps in sense.
    fn phrase(&mut self, depth: usize) -> String {
        if depth == 0 || self.below(4) == 0 {
            return self.word(LEAVES).to_owned();
        }
        let (first, second) = (self.phrase(depth - 1), self.phrase(depth - 1));
        match self.below(5) {
            0 | 1 => format!("{}({first})", self.word(UNARY)),
            2 => format!("{}({first}, {second})", self.word(BINARY)),
            3 => format!("({first} {} {second})", self.word("+ - * * / ^")),
            _ => format!("[{first}, {second}]"),
        }
    }

    /// Most changes keep the syntax, so that they reach the later checks and the solve.
    fn mutate(&mut self, text: &mut String) {
        let start = text.find("trial").unwrap_or(0);
        let mut words: Vec<Range<usize>> = Vec::new();
        for (at, character) in text.char_indices().filter(|own| own.0 >= start) {
            match words.last_mut() {
                _ if !character.is_ascii_alphanumeric() && character != '_' => {}
                Some(last) if last.end == at => last.end += 1,
                _ => words.push(at..at + 1),
            }
        }
        let word = words[self.below(words.len())].clone();
        let old = &text[word.clone()];
        let kin = [SPACES, UNARY, BINARY].into_iter().find(|own| own.split(' ').any(|w| w == old));
        let (span, new) = match (self.below(8), kin) {
            (0, _) => (word.end..word.end, self.word(SYMBOLS).to_owned()),
            (1, _) => (word.end..text.ceil_char_boundary(word.end + 1), String::new()),
            (_, Some(kin)) => (word, self.word(kin).to_owned()),
            (2..=4, None) => (word, format!("{old} * {}", self.phrase(2))),
            _ => (word, self.phrase(2)),
        };
        text.replace_range(span, &new);
    }
}

/// Whether it was solved.
fn check(folder: &Folder, text: &str, settings: &[&str]) -> bool {
    folder.write("p.toml", text);
    let path = folder.join("p.toml");
    let outcome = Problem::read(&path, settings).and_then(|problem| {
        let solution = problem.study()?.with_engine(Engine::with_backend(Backend::Cpu)?).solve();
        solution.map_err(|error| problem.locate(error))
    });
    match &outcome {
        Ok(solution) => assert!(solution.report().estimator.is_finite()),
        Err(error) => {
            let message = error.to_string();
            let has_place =
                message.starts_with(path.to_str().unwrap()) || message.starts_with("--set ");
            assert!(error.is_bad_input() && has_place, "{message}");
        }
    }
    outcome.is_ok()
}

#[test]
fn a_mutated_form_is_solved_or_refused_with_its_place() {
    let seeds = std::env::var("RIESZ_SEEDS").unwrap_or("0..3000".to_owned());
    let (first, last) = seeds.split_once("..").expect("RIESZ_SEEDS is a range, such as 0..100");
    let seeds: Range<u64> = first.parse().unwrap()..last.parse().unwrap();
    let forms = [&[POISSON, ULTRAWEAK, CURL_CURL, ROLLERS], &manual()[..]].concat();
    let folder = Folder::empty();
    let (mut solved, mut failed) = (0, Vec::new());
    for seed in seeds.clone() {
        let mut random = Random(seed);
        let mut text = forms[random.below(forms.len())].to_owned();
        (0..random.below(3)).for_each(|_| random.mutate(&mut text));
        let added = format!("{}={}", random.word(KEYS), random.phrase(2));
        let settings = ["mesh.cells=1", random.word(MESHES), &added];
        let settings = &settings[..2 + random.below(2)];
        match catch_unwind(AssertUnwindSafe(|| check(&folder, &text, settings))) {
            Ok(is_solved) => solved += u64::from(is_solved),
            Err(_) => {
                eprintln!("seed {seed} fails, with {settings:?} and\n{text}");
                failed.push(seed);
            }
        }
    }
    println!("{solved} of {} were solved", seeds.end - seeds.start);
    assert!(failed.is_empty(), "the seeds {failed:?} fail");
    assert!(20 * solved >= seeds.end - seeds.start, "too few mutants reach the solve");
}
