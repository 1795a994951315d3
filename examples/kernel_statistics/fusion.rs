//! Counts, in AMD assembly, the multiply-adds that were fused and those that were not.

use std::collections::HashMap;

#[derive(Default)]
pub struct Fusion {
    pub fused: u64,
    /// Products whose only use is in one sum.
    pub missed: u64,
}

/// What has become of a product that is still in its register.
#[derive(Default)]
struct Uses {
    sums: u32,
    others: u32,
}

impl Fusion {
    /// Follows each product as far as the end of its basic block.
    pub fn of(assembly: &str) -> Self {
        let (mut fusion, mut products) = (Self::default(), HashMap::<u32, Uses>::new());
        let is_missed = |uses: Uses| u64::from((uses.sums, uses.others) == (1, 0));
        for line in assembly.lines() {
            let code = line.split(';').next().unwrap_or_default();
            let mut words = code.split([' ', '\t', ',']).filter(|word| !word.is_empty());
            let Some(operation) = words.next() else { continue };
            if operation.ends_with(':') {
                fusion.missed += products.drain().map(|(_, uses)| is_missed(uses)).sum::<u64>();
                continue;
            }
            let is = |names: &[&str]| {
                let name = operation.strip_prefix("v_").and_then(|rest| rest.split_once("_f"));
                name.is_some_and(|(name, _)| names.contains(&name))
            };
            let has_result = !operation.contains("store") && !operation.contains("write");
            let result = if has_result { words.next().and_then(register) } else { None };
            // An accumulating instruction also reads its result.
            let accumulator = result.filter(|_| is(&["fmac", "mac"]));
            for source in words.filter_map(register).chain(accumulator) {
                match products.get_mut(&source) {
                    Some(uses) if is(&["add", "sub", "subrev"]) => uses.sums += 1,
                    Some(uses) => uses.others += 1,
                    None => {}
                }
            }
            fusion.fused += u64::from(is(&["fma", "fmac", "fmaak", "fmamk", "mad", "mac"]));
            if let Some(result) = result {
                fusion.missed += products.remove(&result).map_or(0, is_missed);
                products.extend(is(&["mul"]).then(|| (result, Uses::default())));
            }
        }
        fusion.missed += products.into_values().map(is_missed).sum::<u64>();
        fusion
    }
}

/// The first vector register of an operand such as `v7` or `-v[4:5]`.
fn register(operand: &str) -> Option<u32> {
    let number = operand.trim_start_matches(['-', '|']).strip_prefix('v')?.trim_start_matches('[');
    number.split([':', '|']).next()?.parse().ok()
}

#[test]
fn a_product_that_only_goes_into_a_sum_is_a_missed_multiply_add() {
    let assembly = "
        BB0:
        v_mul_f64 v[0:1], v[2:3], v[4:5] ; used in one sum
        v_add_f64 v[0:1], -v[0:1], v[6:7]
        v_mul_f32_e32 v8, v9, v10 ; also stored
        v_sub_f32_e32 v9, v11, v8
        ds_write_b32 v12, v8
        v_fma_f64 v[0:1], v[2:3], -v[4:5], v[0:1]";
    let Fusion { fused, missed } = Fusion::of(assembly);
    assert_eq!((fused, missed), (1, 1));
}
