//! How much memory is free, on a host or under a batch system's limit.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};
use sysinfo::{MemoryRefreshKind, System};

/// The files of one version of Linux's control groups.
struct Version {
    file_system: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The prefix of the lines of `memory.stat` that count a group together with those within it.
    total: &'static str,
}

const V1: Version = Version {
    file_system: "cgroup",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    total: "total_",
};
const V2: Version = Version {
    file_system: "cgroup2",
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    total: "",
};

/// The folder of each memory group that holds a `process`, the outer ones too.
fn groups(process: &Path) -> Vec<(&'static Version, PathBuf)> {
    let [members, mounts] =
        ["cgroup", "mountinfo"].map(|name| read_to_string(process.join(name)).unwrap_or_default());
    let mut found = Vec::new();
    for member in members.lines() {
        let [_, controllers, name] = member.splitn(3, ':').collect::<Vec<_>>()[..] else {
            continue;
        };
        let version = match controllers {
            "" => &V2,
            _ if controllers.split(',').any(|controller| controller == "memory") => &V1,
            _ => continue,
        };
        for (mount, source) in mounts.lines().filter_map(|line| line.split_once(" - ")) {
            if let [_, _, _, root, folder, ..] = mount.split(' ').collect::<Vec<_>>()[..]
                && source.split(' ').next() == Some(version.file_system)
            {
                let inner = Path::new(name).strip_prefix(root).unwrap_or(Path::new(""));
                found.extend(
                    inner.ancestors().map(|group| (version, Path::new(folder).join(group))),
                );
            }
        }
    }
    found
}

/// None if the group has no limit.
fn room_in(version: &Version, group: &Path) -> Option<u64> {
    let number = |file: &str| read_to_string(group.join(file)).ok()?.trim().parse::<u64>().ok();
    let stat = read_to_string(group.join("memory.stat")).unwrap_or_default();
    let entry = |name: &str| {
        stat.lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse::<u64>().ok())
    };
    // The kernel drops cached files, active ones too, before it refuses memory.
    let cached =
        ["inactive_file", "active_file"].map(|name| entry(&format!("{}{name}", version.total)));
    let used = number(version.usage).unwrap_or(0).saturating_sub(cached.iter().flatten().sum());
    // In version 1, this has the limits of outer groups that a container does not show.
    let outer = entry("hierarchical_memory_limit");
    let limit = version.limits.iter().filter_map(|file| number(file)).chain(outer).min()?;
    Some(limit.saturating_sub(used))
}

fn room_of(process: &Path) -> Option<u64> {
    groups(process).iter().filter_map(|(version, group)| room_in(version, group)).min()
}

/// The bytes that are free on the host, and within the limits of this process's control groups.
/// None if the system does not say.
pub fn free_memory() -> Option<usize> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let host = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let least = host.into_iter().chain(room_of(Path::new("/proc/self"))).min()?;
    Some(usize::try_from(least).unwrap_or(usize::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_limits_memory() {
        for (version, member) in [(V2, "0:"), (V1, "4:memory")] {
            let folder = tempfile::tempdir().unwrap();
            let root = folder.path();
            let write = |file: &str, text: &str| std::fs::write(root.join(file), text).unwrap();
            std::fs::create_dir_all(root.join("job/step")).unwrap();
            write("cgroup", &format!("{member}:/job/step\n"));
            let Version { file_system, limits, usage, total } = version;
            write("mountinfo", &format!("1 2 0:3 / {} rw - {file_system} x rw\n", root.display()));
            assert_eq!(room_of(root), None);
            write(&format!("job/step/{}", limits[0]), "max");
            write(&format!("job/{}", limits[0]), "9000");
            write(&format!("job/{usage}"), "5000");
            let stat = format!("anon 3000\n{total}inactive_file 1500\n{total}active_file 500");
            write("job/memory.stat", &stat);
            assert_eq!(room_of(root), Some(6000));
            write("job/step/memory.stat", "hierarchical_memory_limit 4000\n");
            assert_eq!(room_of(root), Some(4000));
        }
        assert!(free_memory().is_some_and(|bytes| bytes > 0));
    }
}
