use super::Marking;
use crate::engine::{Job, Options, Pass, triangle};
use crate::workload::{Case, Kind, Records, Workload, workload};
use crate::{Backend, Engine};

/// 29 elements in batches of 11 fill neither the SIMD lanes nor the workgroups.
#[test]
fn back_ends_agree_on_element_matrices_at_every_order() {
    let engines = [Backend::Reference, Backend::Cpu, Backend::Gpu].map(|backend| {
        Engine::new(Options { backend, batch_size: Some(11), ..Options::default() })
            .expect("without a GPU, install mesa-vulkan-drivers and libvulkan1")
    });
    for (dimension, order) in (0..=8).map(|p| (2, p)).chain((0..=4).map(|p| (3, p))) {
        let case = Case { dimension, order, kind: Kind::Poisson };
        let Workload { plan, records: Records::Real(records) } = workload(case, 29).unwrap() else {
            panic!("the Poisson problem is real");
        };
        let len = plan.input_len(Pass::Condense);
        let fill = |range: std::ops::Range<usize>, input: &mut [f64]| {
            input.copy_from_slice(&records[range.start * len..range.end * len]);
            Ok(())
        };
        let [reference, cpu, gpu] = engines.each_ref().map(|engine| {
            let mut all = Vec::new();
            let job = Job { plan: &plan, pass: Pass::Condense, elements: 0..29, fill: &fill };
            let mut drain = |_, outputs: &[f64]| {
                all.extend_from_slice(outputs);
                Ok(())
            };
            engine.run(&job, &mut drain).unwrap();
            all
        });
        assert_eq!(engines[2].backend(), Backend::Gpu);

        // Each entry is measured against its own row and column, so that no block hides another.
        let (size, len) = (plan.skeleton(), plan.output_len(Pass::Condense));
        for other in [cpu, gpu] {
            assert_eq!(other.len(), 29 * len);
            for (expected, found) in reference.chunks(len).zip(other.chunks(len)) {
                let scale = |i: usize| expected[triangle(i) + i].sqrt();
                let load = |i: usize| triangle(size) + i;
                let largest =
                    (0..size).map(|i| expected[load(i)].abs() / scale(i)).fold(0.0, f64::max);
                for i in 0..size {
                    let entries = (0..=i).map(|j| (triangle(i) + j, scale(j)));
                    for (place, factor) in entries.chain([(load(i), largest)]) {
                        let gap = (expected[place] - found[place]).abs() / (scale(i) * factor);
                        assert!(gap < 1e-11, "{case:?}: {gap:e}");
                    }
                }
            }
        }
    }
}

#[test]
fn bulk_marking_takes_the_smallest_set_and_top_half_takes_half() {
    let indicators = [1.0, 4.0, 2.0, 3.0, 0.0];
    assert_eq!(Marking::Bulk(0.5).mark(&indicators), [1]);
    assert_eq!(Marking::Bulk(0.6).mark(&indicators), [1, 3]);
    assert_eq!(Marking::Bulk(1.0).mark(&indicators), [1, 3, 2, 0]);
    assert_eq!(Marking::TopHalf.mark(&indicators), [1, 3, 2]);
}
