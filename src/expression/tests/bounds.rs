//! Interval arithmetic.

use super::*;
use crate::expression::Bounds;
use crate::random::Random;

fn bounds(function: &Expression, centre: [f64; 3], radius: f64) -> Bounds {
    let range = |axis: usize| centre.get(axis).map_or([0.0; 2], |x| [x - radius, x + radius]);
    Program::new(std::slice::from_ref(function))
        .bounds(&std::array::from_fn(range), &mut Vec::new())
}

#[test]
fn bounds_hold_every_value_of_every_function() {
    let mut random = Random::new(1);
    for part in samples().iter().flat_map(|sample| [sample.re(), sample.im()]) {
        for radius in [3.0, 0.5, 0.1, 0.01] {
            let centre = [(); 3].map(|()| 2.0 * random.signed());
            let Bounds { low, high, .. } = bounds(&part, centre, radius);
            let points = [(); 20].map(|()| centre.map(|x| x + radius * random.signed()));
            for value in evaluate::<f64>(std::slice::from_ref(&part), &points) {
                let slack = 1e-12 * value.abs();
                let held = low - slack <= value && value <= high + slack;
                assert!(held || !value.is_finite(), "{part}: {value} is not in [{low}, {high}]");
            }
        }
    }
}

#[test]
fn smooth_functions_have_tight_bounds_and_no_detail_on_a_small_box() {
    for part in samples().iter().flat_map(|sample| [sample.re(), sample.im()]) {
        let Bounds { low, high, detail } = bounds(&part, POINT.map(|x| x + 1e-3 * x * x), 1e-9);
        assert!(detail == 0.0 && high - low <= 1e-4 * high.abs().max(1.0), "{part}: {low} {high}");
    }
}

#[test]
fn the_detail_of_a_narrow_feature_is_its_height_whatever_it_stands_on() {
    for feature in [
        "exp(-((x - 0.31)^2 + (y - 0.72)^2)/1e-12)",
        "step(1e-6 - abs(x - y + 0.41))",
        "1/(1 + ((x - 0.31)/1e-6)^2)",
        "1/cosh((x - 0.31)/1e-6)",
        "max(0, 1 - hypot(x - 0.31, y - 0.72)/1e-6)",
    ] {
        let function = parse(&format!("1e3*sin(3*x)*exp(y) + 2*({feature})"));
        let detail = bounds(&function, POINT, 0.1).detail;
        assert!((detail - 2.0).abs() < 1e-6, "{feature}: {detail}");
        assert!(bounds(&function, [0.9, 0.1, 0.0], 0.1).detail < 1e-9, "{feature}");
    }
}
