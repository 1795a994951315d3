use pulp::Arch;

use super::super::program::Instruction;
use super::*;
use crate::random::Random;

/// Every instruction set that this processor can run.
fn instruction_sets() -> Vec<Arch> {
    #[cfg(target_arch = "x86_64")]
    let narrower = pulp::x86::V3::try_new().map(Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    let narrower = None;
    [Arch::Scalar, Arch::new()].into_iter().chain(narrower).collect()
}

#[test]
fn programs_agree_with_pointwise_evaluation() {
    let mut outputs = samples();
    outputs.extend(samples().iter().map(|sample| sample.derivative(Variable::Y)));
    outputs.extend(["x", "x", "3", "i", "cos(7*z)", "sin(sin(y))"].map(parse));
    let mut random = Random::new(1);
    for count in [0, 1, 7, 8, 139] {
        let points: Vec<_> =
            (0..count).map(|_| POINT.map(|x| x + 0.01 * random.signed())).collect();
        let together = evaluate::<Complex64>(&outputs, &points);
        for (index, output) in outputs.iter().enumerate() {
            let alone = evaluate::<f64>(std::slice::from_ref(output), &points);
            for ((&point, &value), real) in points.iter().zip(&together[index * count..]).zip(alone)
            {
                assert_close(value, output.at(point), 1e-13, output);
                assert_eq!(real, value.re);
            }
        }
    }
}

#[test]
fn one_input_value_holds_for_all_points() {
    let program = Program::new(&[parse("x") * Expression::variable(Variable::NORMAL[1])]);
    assert!(program.uses(Variable::NormalY) && !program.uses(Variable::Y));
    let mut inputs: [&[f64]; Variable::COUNT] = Default::default();
    inputs[Variable::X as usize] = &[1.0, 2.0, 3.0];
    inputs[Variable::NormalY as usize] = &[-2.0];
    let mut out = [0.0; 3];
    program.evaluate(3, &inputs, &mut out);
    assert_eq!(out, [-2.0, -4.0, -6.0]);
}

#[test]
fn a_function_and_its_gradient_share_their_sines() {
    let u = parse("sin(3*pi*x)*sin(3*pi*y)*sin(3*pi*z)");
    let [x, y, z] = Variable::POINT.map(|variable| u.derivative(variable));
    let program = Program::new(&[u, x, y, z]);
    let sines =
        program.instructions.iter().filter(|entry| matches!(entry.0, Instruction::SinCos { .. }));
    assert_eq!(sines.count(), 3);
}

#[test]
fn vector_functions_are_within_a_few_ulps_of_the_standard_library() {
    let mut random = Random::new(2);
    let mut arguments =
        vec![0.0, f64::NAN, f64::INFINITY, f64::MAX, f64::MIN_POSITIVE, 5e-324, 709.78, 745.1];
    for step in 0..10_000 {
        arguments.extend([1e-8, 1.0, 10.0, 750.0, 1.1e6].map(|scale| scale * random.signed()));
        arguments.extend([f64::from_bits(random.bits()), 1.0 + 1e-3 * random.signed()]);
        // Near the zeros of sine and cosine, the reduction cancels.
        arguments
            .extend([1, 63].map(|stride| f64::from(stride * step) * std::f64::consts::FRAC_PI_2));
    }
    arguments.extend(arguments.clone().iter().map(|x| -x));
    let mut inputs: [&[f64]; Variable::COUNT] = Default::default();
    inputs[Variable::X as usize] = &arguments;
    let mut values = vec![0.0; arguments.len()];
    for (text, allowed) in [
        ("sin(x)", 2),
        ("cos(x)", 2),
        ("exp(x)", 2),
        ("log(x)", 2),
        ("hypot(x, x/3)", 2),
        ("x^(2/3)", 2),
        ("x^-3.9", 2),
        ("x^x", 2),
        ("atan2(x, 0.7)", 2),
        ("atan2(x, -3)", 2),
        ("atan2(-0.3, x)", 2),
        ("atan2(x, -x)", 2),
        ("atan2(0, x)", 0),
        ("tanh(x)", 4),
    ] {
        let function = parse(text);
        let program = Program::new(std::slice::from_ref(&function));
        for arch in instruction_sets() {
            program.evaluate_on(arch, arguments.len(), &inputs, Default::default(), &mut values, 1);
            for (&x, &found) in arguments.iter().zip(&values) {
                let expected = function.at([x, 0.0, 0.0]).re;
                let ulps = found.to_bits().abs_diff(expected.to_bits());
                let close = match expected {
                    _ if expected.is_nan() => found.is_nan(),
                    _ => found == expected || (expected.is_finite() && ulps <= allowed),
                };
                assert!(close, "{text} at {x:e} on {arch:?}: {found:e} is not {expected:e}");
            }
        }
    }
}
