//! How much memory is left, so that a job that cannot fit is refused before it allocates, and large
//! arrays.

use std::fmt::Display;

use crate::error::{Error, Result};

/// Refuses `what`, such as "a mesh of 6000000 cells", if it needs more `bytes` than are available.
pub(crate) fn require(bytes: f64, what: impl Display) -> Result<()> {
    // Small jobs come in great numbers, and asking the system would cost more than they do.
    if bytes <= 4e6 {
        return Ok(());
    }
    let available = available();
    if bytes <= available {
        return Ok(());
    }
    Err(Error::new(
        crate::ErrorKind::TooLarge,
        format!(
            "{what} needs about {} of memory, and {} is available; make the problem smaller or use a \
         larger machine",
            in_words(bytes),
            in_words(available)
        ),
    ))
}

/// Zeros that are about to be written. On Linux all cores map their pages in bulk, which takes a fraction
/// of the time of a fault for each.
pub(crate) fn zeroed<T: bytemuck::Pod>(len: usize) -> Vec<T> {
    #[cfg_attr(not(target_os = "linux"), allow(unused_mut))]
    let mut zeros = bytemuck::zeroed_vec::<T>(len);
    #[cfg(target_os = "linux")]
    linux::populate(bytemuck::cast_slice_mut(&mut zeros));
    zeros
}

/// A number of bytes in the unit that suits it.
fn in_words(bytes: f64) -> String {
    match bytes {
        ..1e9 => format!("{:.0} MB", bytes / 1e6),
        ..1e12 => format!("{:.1} GB", bytes / 1e9),
        ..1e16 => format!("{:.1} TB", bytes / 1e12),
        _ => format!("{bytes:.1e} bytes"),
    }
}

/// The bytes that this process can still allocate and use; infinite where the system does not say.
#[cfg(target_os = "linux")]
pub(crate) fn available() -> f64 {
    linux::available(|path| std::fs::read_to_string(path).ok())
}

/// The bytes that this process can still allocate and use; infinite where the system does not say.
#[cfg(not(target_os = "linux"))]
pub(crate) fn available() -> f64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    // macOS reports little as available while it holds memory that it would give back.
    let unused = system.total_memory().saturating_sub(system.used_memory());
    match system.available_memory().max(unused) {
        0 => f64::INFINITY,
        bytes => bytes as f64,
    }
}

/// Linux has limits that sysinfo does not read: those of `ulimit` and of nested control groups.
#[cfg(target_os = "linux")]
mod linux {
    use std::path::Path;

    /// A kernel that is too old refuses the advice, and the pages then fault as usual.
    #[allow(unsafe_code)]
    pub(super) fn populate(bytes: &mut [u8]) {
        // A multiple of every size of page.
        const PIECE: usize = 1 << 18;
        let skipped = bytes.as_ptr().align_offset(PIECE).min(bytes.len());
        crate::parallel::each(bytes[skipped..].chunks_exact_mut(PIECE), |_, piece| {
            // SAFETY: the range is this slice, and the advice changes no contents.
            unsafe { libc::madvise(piece.as_mut_ptr().cast(), PIECE, libc::MADV_POPULATE_WRITE) };
        });
    }

    /// The number after `key` at the start of a line; none for "max" and "unlimited".
    fn field(text: &str, key: &str) -> Option<f64> {
        let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
        rest.split_whitespace().next()?.parse().ok()
    }

    /// The least room under any limit. `read` gives the text of a system file.
    pub(super) fn available(read: impl Fn(&Path) -> Option<String>) -> f64 {
        let text = |path: &str| read(Path::new(path)).unwrap_or_default();
        let kibibytes = |text: &str, key| field(text, key).map(|count| count * 1024.0);
        let mut rooms = vec![kibibytes(&text("/proc/meminfo"), "MemAvailable:")];

        let (limits, status) = (text("/proc/self/limits"), text("/proc/self/status"));
        for (limit, used) in [("Max address space", "VmSize:"), ("Max data size", "VmData:")] {
            let used = kibibytes(&status, used).unwrap_or(0.0);
            rooms.push(field(&limits, limit).map(|limit| limit - used));
        }

        for line in text("/proc/self/cgroup").lines() {
            let (root, group, [limit, used, prefix]) =
                match line.splitn(3, ':').collect::<Vec<_>>()[..] {
                    [_, "", group] => ("/sys/fs/cgroup", group, ["max", "current", ""]),
                    [_, "memory", group] => {
                        let names = ["limit_in_bytes", "usage_in_bytes", "total_"];
                        ("/sys/fs/cgroup/memory", group, names)
                    }
                    _ => continue,
                };
            rooms.extend(Path::new(group.trim_start_matches('/')).ancestors().map(|group| {
                let file = |name| read(&Path::new(root).join(group).join(format!("memory.{name}")));
                let room = field(&file(limit)?, "")? - field(&file(used)?, "")?;
                // Cached files count as used, but give way to allocations.
                let statistics = file("stat").unwrap_or_default();
                let cached = |kind| field(&statistics, &format!("{prefix}{kind}_file "));
                Some(room + cached("active").unwrap_or(0.0) + cached("inactive").unwrap_or(0.0))
            }));
        }
        rooms.into_iter().flatten().fold(f64::INFINITY, f64::min).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_that_cannot_fit_is_refused_with_its_estimate() {
        assert!(require(1e7, "a small job").is_ok());
        let message = require(2e15, "a large job").unwrap_err().to_string();
        assert!(message.starts_with("a large job needs about 2000.0 TB of memory"), "{message}");
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn the_tightest_limit_counts() {
        let mut files = Vec::new();
        let mut with = |more: &[(&'static str, &'static str)]| {
            files.extend_from_slice(more);
            linux::available(|path| {
                let file = files.iter().find(|file| path == std::path::Path::new(file.0));
                file.map(|file| file.1.to_owned())
            })
        };
        assert_eq!(with(&[]), f64::INFINITY);
        assert_eq!(with(&[("/proc/meminfo", "MemFree: 1 kB\nMemAvailable: 100 kB")]), 102400.0);
        let nested_groups = [
            ("/proc/self/cgroup", "0::/jobs/7"),
            ("/sys/fs/cgroup/jobs/7/memory.max", "max"),
            ("/sys/fs/cgroup/jobs/memory.max", "9000"),
            ("/sys/fs/cgroup/jobs/memory.current", "4000"),
            ("/sys/fs/cgroup/jobs/memory.stat", "inactive_file 500\nactive_file 20"),
        ];
        assert_eq!(with(&nested_groups), 5520.0);
        let ulimit = [
            ("/proc/self/limits", "Max data size unlimited\nMax address space 3000 unlimited"),
            ("/proc/self/status", "VmSize: 1 kB"),
        ];
        assert_eq!(with(&ulimit), 1976.0);
    }
}
