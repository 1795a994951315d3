//! The command `devices`: each adapter with its self-test, and what `auto` would do.

use riesz::engine::{AdapterReport, SelfTest, devices};

use crate::arguments::Device;
use crate::failure::Outcome;
use crate::{console, worker};

pub fn run(device: &Device, json: bool) -> Outcome {
    let options = device.options();
    let found = worker::run(move || {
        console::progress("testing the adapters", 0, None);
        Ok(devices(&options)?)
    })?;
    if json {
        return console::print_json(&found);
    }
    let mut text: String = found.adapters.iter().map(describe).collect();
    if text.is_empty() {
        text += "no GPU adapter was found; if the machine has a GPU, install its Vulkan driver\n\n";
    }
    text += &format!("cpu   {}, threads: {}\n", found.cpu, rayon::current_num_threads());
    console::print(text + &format!("auto  takes {}: {}\n", found.auto, found.auto_reason))
}

fn describe(adapter: &AdapterReport) -> String {
    let AdapterReport { name, api, driver, .. } = adapter;
    let kind = if adapter.software { "software, on the CPU" } else { "hardware" };
    let double = if adapter.f64 { "yes" } else { "no; batch and bench can use --precision f32" };
    let SelfTest { precision, difference, failure, .. } = &adapter.self_test;
    let precision = format!("{precision:?}").to_lowercase();
    let self_test = match difference {
        Some(difference) => format!("passed in {precision}, within {difference:.1e} of reference"),
        None => format!("failed in {precision}: {}", failure.as_deref().unwrap_or_default()),
    };
    format!(
        "{name}\n  kind       {kind}\n  driver     {api}, {driver}\n  f64        {double}\n  \
         self-test  {self_test}\n\n"
    )
}
