//! Writes the N¹ table of every supported shape, for `src/machine/index/tables.rs`.

use std::fmt::Write as _;
use std::{env, fs, path::Path};

#[path = "src/machine/limits.rs"]
mod limits;
use limits::{MAX_STATES, MAX_SYMBOLS, is_supported};

/// Entry `[m][j + 1]` counts the ways to finish a string in which state `m`
/// first occurs at position `j`, if a digit after state `m` has `radix(m)` values.
fn completions(n: usize, k: usize, radix: fn(usize) -> u128) -> Vec<Vec<u128>> {
    let mut table = vec![Vec::new(); n];
    for m in (0..n).rev() {
        // `filled` positions are behind us, and m + 1 states need m of them.
        let row = (0..=m * k).map(|filled| {
            if filled < m {
                0
            } else if m == n - 1 {
                radix(m).pow((n * k - filled) as u32)
            } else {
                (filled..(m + 1) * k)
                    .map(|next| radix(m).pow((next - filled) as u32) * table[m + 1][next + 1])
                    .sum()
            }
        });
        table[m] = row.collect();
    }
    table
}

fn write_tables(out: &mut String, name: &str, radix: fn(usize) -> u128) -> std::fmt::Result {
    writeln!(out, "static {name}: [[&[&[u128]]; {MAX_SYMBOLS}]; {MAX_STATES}] = [")?;
    for n in 1..=MAX_STATES {
        out.push('[');
        for k in 1..=MAX_SYMBOLS {
            out.push_str("&[");
            if is_supported(n, k) {
                for row in completions(n, k, radix) {
                    write!(out, "&{row:?},")?;
                }
            }
            out.push_str("],\n");
        }
        out.push_str("],\n");
    }
    writeln!(out, "];")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-changed=src/machine/limits.rs");
    let mut out = String::new();
    write_tables(&mut out, "STRINGS", |m| m as u128 + 2)?;
    write_tables(&mut out, "FLAGS", |_| 1)?;
    fs::write(Path::new(&env::var("OUT_DIR")?).join("tables.rs"), out)?;
    Ok(())
}
