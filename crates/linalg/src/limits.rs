//! The limits that Linux puts on a process's memory: what is free, those of its control groups, and `ulimit`.

use std::path::Path;

/// The files of a group's limit and use, and the keys of its page cache, in versions 2 and 1.
const GROUP_FILES: [(&str, &str, [&str; 2]); 2] = [
    ("memory.max", "memory.current", ["active_file ", "inactive_file "]),
    (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ["total_active_file ", "total_inactive_file "],
    ),
];
/// The rows of `ulimit -v` and `ulimit -d`, and of what counts against each, in KiB.
const PROCESS_ROWS: [(&str, &str); 2] =
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")];

/// The number after a key in a file. `max` and `unlimited` are none.
fn number(path: &Path, key: &str) -> Option<f64> {
    let text = std::fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// The bytes left under the tightest limit, or infinity. The system's files are under `root`.
pub(crate) fn room(root: &Path) -> f64 {
    let process = root.join("proc/self");
    let left = |(limit, used): &(&str, &str)| {
        Some(
            number(&process.join("limits"), limit)?
                - 1024.0 * number(&process.join("status"), used)?,
        )
    };
    let groups = std::fs::read_to_string(process.join("cgroup")).unwrap_or_default();
    let in_groups =
        groups.lines().filter_map(|line| room_in_groups(&root.join("sys/fs/cgroup"), line));
    let free = number(&root.join("proc/meminfo"), "MemAvailable:").map(|size| 1024.0 * size);
    PROCESS_ROWS
        .iter()
        .filter_map(left)
        .chain(in_groups)
        .chain(free)
        .fold(f64::INFINITY, f64::min)
        .max(0.0)
}

/// The memory that is left in the control group on a line such as `0::/user.slice/job`, and in all those above it.
fn room_in_groups(mount: &Path, line: &str) -> Option<f64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
    let (mount, (limit, used, cached)) = match controllers {
        "" => (mount.to_owned(), GROUP_FILES[0]),
        _ if controllers.split(',').any(|name| name == "memory") => {
            (mount.join(controllers), GROUP_FILES[1])
        }
        _ => return None,
    };
    let left = |group: &Path| {
        let folder = mount.join(group);
        // The kernel gives up its cache of files before it refuses.
        let cache: f64 =
            cached.iter().filter_map(|key| number(&folder.join("memory.stat"), key)).sum();
        Some(
            number(&folder.join(limit), "")? - number(&folder.join(used), "").unwrap_or(0.0)
                + cache,
        )
    };
    Path::new(group.trim_start_matches('/')).ancestors().filter_map(left).reduce(f64::min)
}

#[cfg(test)]
mod tests {
    /// The room that these files leave.
    fn room(files: &[(&str, &str)]) -> std::io::Result<f64> {
        let root = tempfile::tempdir()?;
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap_or(&path))?;
            std::fs::write(path, text)?;
        }
        Ok(super::room(root.path()))
    }

    #[test]
    fn the_tightest_limit_counts_wherever_it_is_set() -> std::io::Result<()> {
        let unified = [
            ("proc/self/cgroup", "0::/jobs/one\n"),
            ("sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("sys/fs/cgroup/jobs/memory.max", "1000\n"),
            ("sys/fs/cgroup/jobs/memory.current", "400\n"),
            ("sys/fs/cgroup/jobs/memory.stat", "anon 250\ninactive_file 100\nactive_file 50\n"),
        ];
        assert_eq!(room(&unified)?, 750.0);
        let first_version = [
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/jobs/one\n"),
            ("sys/fs/cgroup/memory/jobs/one/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/jobs/memory.limit_in_bytes", "1000\n"),
            ("sys/fs/cgroup/memory/jobs/memory.usage_in_bytes", "400\n"),
        ];
        assert_eq!(room(&first_version)?, 600.0);
        let address_space = [
            (
                "proc/self/limits",
                "Max data size  unlimited  unlimited  bytes\nMax address space  4096  unlimited  bytes\n",
            ),
            ("proc/self/status", "VmSize:\t 1 kB\nVmData:\t 1 kB\n"),
        ];
        assert_eq!(room(&address_space)?, 3072.0);
        assert_eq!(room(&[])?, f64::INFINITY);
        Ok(())
    }
}
