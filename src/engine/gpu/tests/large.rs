//! The largest shipped elements stay within the loops that a driver allows.

use super::{on_gpu, on_reference, shared};
use crate::engine::reference::samples::{TRUE_CELLS, assert_close, maxwell_cells, with_values};
use crate::engine::{Pass, Precision};

#[test]
fn maxwell_elements_agree() {
    for (plan, records) in maxwell_cells(2) {
        for pass in [Pass::Condense, Pass::Represent] {
            let inputs = with_values(&plan, pass, &records);
            let found = on_gpu(&shared(Precision::F64), &plan, pass, &inputs, None).unwrap();
            let case = format!("{pass:?} {} {}", plan.test, plan.trial);
            assert_close(&found, &on_reference(&plan, pass, &inputs).unwrap(), TRUE_CELLS, &case);
        }
    }
}
