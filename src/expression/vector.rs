//! Elementary functions on slices, without branches, so that the compiler vectorises them.
//!
//! Each reduces its argument to a short interval and evaluates a polynomial there. The polynomials
//! interpolate at Chebyshev points (mpmath's `chebyfit` with 200 bits, on the interval widened by
//! 0.1%), lowest power first. Arguments outside a reduction's range are redone by the standard library.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_4, LOG2_E, SQRT_2};

use pulp::Simd;

use super::operation::Binary;

/// Adding 1.5·2⁵² rounds to a whole number, and leaves that number in the low bits of the sum.
const ROUNDER: f64 = (3u64 << 51) as f64;

const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const EXPONENT_BIAS: u64 = 1023;

/// π/2 as a sum. The first two parts have 33 bits, so their multiples below 2²⁰ are exact.
const HALF_PI: [f64; 3] =
    [1.5707963267341256, 6.077100506303966e-11, 2.0222662487111665e-21 + 8.4784276603689e-32];
const LARGEST_ANGLE: f64 = 1e6;

/// log 2 as a sum. The first part has 32 bits.
const LOG_TWO: [f64; 2] = [0.6931471806019545, -4.2009150726810846e-11];

/// (sin r − r)/r³ in powers of r², for |r| ≤ π/4.
const SIN: [f64; 6] = [
    -0.16666666666666666,
    0.008333333333330925,
    -0.00019841269836722418,
    2.755731608381636e-06,
    -2.5051127944014188e-08,
    1.5917848524808262e-10,
];

/// (cos r − 1 + r²/2)/r⁴ in powers of r², for |r| ≤ π/4.
const COS: [f64; 6] = [
    0.041666666666666664,
    -0.0013888888888887382,
    2.480158729874307e-05,
    -2.7557317260008837e-07,
    2.0876143827993133e-09,
    -1.1382456778061306e-11,
];

/// (exp r − 1 − r)/r² in powers of r, for |r| ≤ (log 2)/2.
const EXP: [f64; 11] = [
    0.5,
    0.1666666666666667,
    0.04166666666666667,
    0.008333333333326084,
    0.0013888888888883711,
    0.0001984126987500228,
    2.480158732567746e-05,
    2.755725517000089e-06,
    2.755727347871858e-07,
    2.5105312729622103e-08,
    2.09147553258932e-09,
];

/// (2 atanh s − 2s)/s³ in powers of s², for |s| ≤ (√2 − 1)/(√2 + 1).
const LOG: [f64; 7] = [
    0.666666666666667,
    0.3999999999989889,
    0.28571428626253836,
    0.22222211089379496,
    0.1818289243253687,
    0.15331611722055008,
    0.14617807153417325,
];

/// (atan t − t)/t³ in powers of t², for |t| ≤ tan(π/8).
const ATAN: [f64; 11] = [
    -0.3333333333333333,
    0.19999999999995438,
    -0.14285714284649173,
    0.11111111013860688,
    -0.0909090452147169,
    0.07692181876036845,
    -0.06664492945806264,
    0.05857988350245762,
    -0.05084610357631765,
    0.03920743321261196,
    -0.019147248964611768,
];

/// π/4 less its nearest `f64`.
const QUARTER_PI_TAIL: f64 = 3.061616997868383e-17;

/// The exponent magnifies the logarithm's error, which is about an ulp of the power at this size.
const LARGEST_EXPONENT: f64 = 4.0;

/// All of pulp's vector instruction sets can fuse a·b + c; elsewhere fusing may be a slow call.
#[inline(always)]
fn is_fused<S: Simd>() -> bool {
    S::F64_LANES > 1
}

#[inline(always)]
fn multiply_add<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if is_fused::<S>() { a.mul_add(b, c) } else { a * b + c }
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let mut sum = coefficients[N - 1];
    for power in (0..N - 1).rev() {
        sum = multiply_add::<S>(sum, x, coefficients[power]);
    }
    sum
}

/// With x = kπ/2 + r, the quadrant k mod 4 swaps and negates sin r and cos r.
#[inline(always)]
pub(super) fn sin_cos<S: Simd>(angles: &[f64], sines: &mut [f64], cosines: &mut [f64]) {
    let mut extreme = false;
    for ((&x, sine), cosine) in angles.iter().zip(&mut *sines).zip(&mut *cosines) {
        extreme |= x.abs() > LARGEST_ANGLE;
        let rounded = multiply_add::<S>(x, FRAC_2_PI, ROUNDER);
        let (k, quadrant) = (rounded - ROUNDER, rounded.to_bits());
        let rough = multiply_add::<S>(k, -HALF_PI[0], x);
        let r = multiply_add::<S>(k, -HALF_PI[1], rough);
        // What r lacks: its rounding error, and the last part of π/2.
        let tail = multiply_add::<S>(k, -HALF_PI[2], multiply_add::<S>(k, -HALF_PI[1], rough - r));
        let square = r * r;
        let parabola = multiply_add::<S>(square, -0.5, 1.0);
        let sin =
            r + multiply_add::<S>(r * square, polynomial::<S, _>(&SIN, square), tail * parabola);
        let cos = parabola
            + multiply_add::<S>(square * square, polynomial::<S, _>(&COS, square), -r * tail);
        let (sin, cos) = if quadrant & 1 == 0 { (sin, cos) } else { (cos, sin) };
        *sine = f64::from_bits(sin.to_bits() ^ ((quadrant & 2) << 62));
        *cosine = f64::from_bits(cos.to_bits() ^ ((quadrant.wrapping_add(1) & 2) << 62));
    }
    if extreme {
        for ((&x, sine), cosine) in angles.iter().zip(sines).zip(cosines) {
            if x.abs() > LARGEST_ANGLE {
                (*sine, *cosine) = x.sin_cos();
            }
        }
    }
}

#[inline(always)]
pub(super) fn exp<S: Simd>(arguments: &[f64], results: &mut [f64]) {
    for (&x, result) in arguments.iter().zip(results) {
        *result = exp_of_sum::<S>(x, 0.0);
    }
}

/// With g = exp 2|x| − 1, tanh |x| = g/(g + 2).
#[inline(always)]
pub(super) fn tanh<S: Simd>(arguments: &[f64], results: &mut [f64]) {
    for (&x, result) in arguments.iter().zip(results) {
        // The result rounds to 1 from this bound on.
        let ([first, second], excess) = reduced_exp::<S>(2.0 * x.abs().clamp(0.0, 20.0), 0.0);
        let growth = multiply_add::<S>(first * second, excess, first * second - 1.0);
        *result = (growth / (growth + 2.0)).copysign(x);
    }
}

#[inline(always)]
pub(super) fn log<S: Simd>(arguments: &[f64], results: &mut [f64]) {
    let mut extreme = false;
    for (&x, result) in arguments.iter().zip(&mut *results) {
        extreme |= !is_ordinary(x);
        *result = log_with_tail::<S>(x).0;
    }
    if extreme {
        for (&x, result) in arguments.iter().zip(results) {
            if !is_ordinary(x) {
                *result = x.ln();
            }
        }
    }
}

/// exp(b log a), with the product carried to more than double precision by a fused multiply-add.
#[inline(always)]
pub(super) fn pow<S: Simd>(bases: &[f64], exponents: &[f64], results: &mut [f64]) {
    let in_range = |a, b: f64| is_fused::<S>() & is_ordinary(a) & (b.abs() <= LARGEST_EXPONENT);
    let mut extreme = false;
    for ((&a, &b), result) in bases.iter().zip(exponents).zip(&mut *results) {
        extreme |= !in_range(a, b);
        let (log, tail) = log_with_tail::<S>(a);
        *result = exp_of_sum::<S>(b * log, multiply_add::<S>(b, log, -b * log) + b * tail);
    }
    if extreme {
        redo(Binary::Pow, in_range, bases, exponents, results);
    }
}

/// The angle is a whole number of eighth turns, plus or minus atan t with |t| ≤ tan(π/8).
#[inline(always)]
pub(super) fn atan2<S: Simd>(ordinates: &[f64], abscissas: &[f64], results: &mut [f64]) {
    let in_range = |y: f64, x: f64| is_ordinary(y.abs() + x.abs());
    let mut extreme = false;
    for ((&y, &x), result) in ordinates.iter().zip(abscissas).zip(&mut *results) {
        extreme |= !in_range(y, x);
        let steep = y.abs() > x.abs();
        let (small, large) = if steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
        let diagonal = small > (SQRT_2 - 1.0) * large;
        let (rise, run, eighths) =
            if diagonal { (small - large, small + large, 1.0) } else { (small, large, 0.0) };
        let (eighths, rise) = if steep { (2.0 - eighths, -rise) } else { (eighths, rise) };
        let (eighths, rise) = if x < 0.0 { (4.0 - eighths, -rise) } else { (eighths, rise) };
        let t = rise / run;
        let rest = multiply_add::<S>(
            t * t * t,
            polynomial::<S, _>(&ATAN, t * t),
            eighths * QUARTER_PI_TAIL,
        );
        *result = (multiply_add::<S>(eighths, FRAC_PI_4, t) + rest).copysign(y);
    }
    if extreme {
        redo(Binary::Atan2, in_range, ordinates, abscissas, results);
    }
}

/// √(a² + b²), as written wherever the sum neither overflows nor underflows.
#[inline(always)]
pub(super) fn hypot(first: &[f64], second: &[f64], results: &mut [f64]) {
    let in_range = |a: f64, b: f64| is_ordinary(a * a + b * b);
    let mut extreme = false;
    for ((&a, &b), result) in first.iter().zip(second).zip(&mut *results) {
        extreme |= !in_range(a, b);
        *result = (a * a + b * b).sqrt();
    }
    if extreme {
        redo(Binary::Hypot, in_range, first, second, results);
    }
}

/// Replaces the results whose arguments are out of range.
#[cold]
fn redo(
    function: Binary,
    in_range: impl Fn(f64, f64) -> bool,
    first: &[f64],
    second: &[f64],
    results: &mut [f64],
) {
    for ((&a, &b), result) in first.iter().zip(second).zip(results) {
        if !in_range(a, b) {
            *result = function.value(a, b);
        }
    }
}

/// exp(x + tail), for a tail of the size of x's rounding error.
#[inline(always)]
fn exp_of_sum<S: Simd>(x: f64, tail: f64) -> f64 {
    // The result is 0 or ∞ from these bounds on.
    let ([first, second], excess) = reduced_exp::<S>(x.clamp(-746.0, 710.0), tail);
    (1.0 + excess) * first * second
}

/// With x + tail = k log 2 + r, gives 2ᵏ and exp r − 1. The power comes as two factors, each a
/// normal number, so that a product with them underflows gradually.
#[inline(always)]
fn reduced_exp<S: Simd>(x: f64, tail: f64) -> ([f64; 2], f64) {
    let rounded = multiply_add::<S>(x, LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let r = multiply_add::<S>(k, -LOG_TWO[0], x) + multiply_add::<S>(k, -LOG_TWO[1], tail);
    let exponents = rounded.to_bits().wrapping_sub(ROUNDER.to_bits() - 2 * EXPONENT_BIAS);
    let first = f64::from_bits((exponents / 2) << MANTISSA_BITS);
    let second = f64::from_bits((exponents - exponents / 2) << MANTISSA_BITS);
    ([first, second], multiply_add::<S>(r * r, polynomial::<S, _>(&EXP, r), r))
}

/// log x, and the error of its last rounding.
///
/// With x = 2ᵏ(1 + f) and s = f/(2 + f), log x = k log 2 + 2 atanh s, where 2s = f − sf.
#[inline(always)]
fn log_with_tail<S: Simd>(x: f64) -> (f64, f64) {
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    // The shift makes the exponent step at √2 rather than 2, so that 1/√2 ≤ 1 + f < √2.
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
    let k = f64::from_bits(ROUNDER.to_bits() + (shifted >> MANTISSA_BITS))
        - (ROUNDER + EXPONENT_BIAS as f64);
    let f = f64::from_bits((shifted & ((1 << MANTISSA_BITS) - 1)) + LOWEST) - 1.0;
    let s = f / (2.0 + f);
    let rest = multiply_add::<S>(s * s, polynomial::<S, _>(&LOG, s * s), -f);
    let large = k * LOG_TWO[0] + f;
    let small = multiply_add::<S>(s, rest, k * LOG_TWO[1]) + (k * LOG_TWO[0] - large + f);
    (large + small, large - (large + small) + small)
}

/// Whether `x` is positive, finite and not subnormal.
#[inline(always)]
fn is_ordinary(x: f64) -> bool {
    (f64::MIN_POSITIVE..=f64::MAX).contains(&x)
}
