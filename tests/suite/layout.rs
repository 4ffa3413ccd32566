//! Imports run one way, in the order that docs/development.md states.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn stated_order() -> Vec<String> {
    let page = fs::read_to_string(root().join("docs/development.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| module")).skip(2);
    let names = rows.map_while(|row| row.split('`').nth(1));
    names.filter(|name| !name.contains('/')).map(String::from).collect()
}

fn files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

/// The first name of each path that follows `prefix`, also within braces. Comments do not count.
fn names_after(prefix: &str, source: &str) -> Vec<String> {
    let code: String =
        source.lines().flat_map(|line| [line.split("//").next().unwrap(), " "]).collect();
    let first_name = |text: &str| -> String {
        text.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect()
    };
    let mut names = Vec::new();
    for rest in code.split(prefix).skip(1) {
        names.push(first_name(rest));
        let mut depth = 0;
        for (at, c) in rest.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (..=0, _) => break,
                (1, '{' | ',') => names.push(first_name(&rest[at + 1..])),
                _ => {}
            }
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// The imports of `source`, a file `depth` modules below the crate, from modules after its own.
fn against_the_order(module: &str, depth: usize, source: &str) -> Vec<String> {
    let (order, lib) = (stated_order(), fs::read_to_string(root().join("src/lib.rs")).unwrap());
    let mut places = BTreeMap::new();
    for (place, module) in order.iter().enumerate() {
        let exported = names_after(&format!("pub use {module}::"), &lib);
        places.extend(exported.into_iter().chain([module.clone()]).map(|name| (name, place)));
    }
    let own = places.get(module).unwrap_or_else(|| panic!("the order has no place for {module}"));
    let outside_tests = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut names = names_after("crate::", source);
    names.extend(names_after(&"super::".repeat(depth), outside_tests));
    names.retain(|name| places.get(name).is_some_and(|place| place > own));
    names
}

#[test]
fn no_module_imports_a_later_one() {
    let sources = files(root().join("src"));
    assert!(sources.len() > 50);
    for file in sources {
        let inner = file.strip_prefix(root().join("src")).unwrap().with_extension("");
        let parts: Vec<_> = inner.iter().map(|part| part.to_str().unwrap()).collect();
        if !["bin", "lib"].contains(&parts[0]) {
            let depth = parts.iter().filter(|&&part| part != "mod").count();
            let found = against_the_order(parts[0], depth, &fs::read_to_string(&file).unwrap());
            assert!(found.is_empty(), "{} imports {found:?}", file.display());
        }
    }
}

#[test]
fn the_check_sees_each_way_to_import() {
    let source = "use crate::{Shape, run::{Job, Task},\n Fold};\n\
                  fn f() { super::super::jobs::g(crate::Series::new()) } // crate::read";
    assert_eq!(against_the_order("kernel", 2, source), ["run", "Fold", "Series", "jobs"]);
}

#[test]
fn the_manual_has_a_row_for_each_folder() {
    let page = fs::read_to_string(root().join("docs/development.md")).unwrap();
    for file in files(root().join("src")) {
        let folder =
            file.parent().unwrap().strip_prefix(root().join("src")).unwrap().to_str().unwrap();
        let is_named = |ending: &str| page.contains(&format!("| `{folder}{ending}` |"));
        assert!(folder.is_empty() || is_named("") || is_named("/"), "{folder}");
    }
}

/// The system's own functions differ in their last bits, which can turn a search another way.
/// The quantiles in `beta` are only printed.
#[test]
fn inference_uses_no_logarithm_of_the_system() {
    for file in ["evidence", "infer", "jobs/infer"]
        .into_iter()
        .flat_map(|folder| files(root().join("src").join(folder)))
    {
        let source = fs::read_to_string(&file).unwrap();
        let source = source.split("#[cfg(test)]").next().unwrap();
        let found =
            [".ln()", ".exp()", ".powf(", ".log2()", ".ln_1p()"].map(|call| source.contains(call));
        assert!(file.ends_with("beta.rs") || !found.contains(&true), "{file:?}");
    }
}
