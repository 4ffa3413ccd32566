//! The kernels by name, and which of them this CPU can run.

use crate::error::{Error, Result, fail};
use fearless_simd::Level;
use itertools::Itertools;
use std::{fmt, str::FromStr};

/// A way to find the machines among strings. All kernels give the same output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// The paper's Algorithms 1 and 2, one string at a time.
    Reference,
    /// Scalar tests on packed strings, under a pruned search.
    Packed,
    /// The bit-sliced sieve, on the widest vectors of this CPU.
    #[default]
    Sliced,
    /// The sieve on 128-bit vectors, which every CPU can run.
    SlicedPortable,
    /// The sieve on AVX2.
    SlicedAvx2,
    /// The sieve on AVX-512 as of Ice Lake and Zen 4.
    SlicedAvx512,
}

impl Kernel {
    /// Every kernel, whether or not this CPU can run it.
    pub const ALL: &[Self] = &[
        Self::Reference,
        Self::Packed,
        Self::Sliced,
        Self::SlicedPortable,
        Self::SlicedAvx2,
        Self::SlicedAvx512,
    ];

    /// The name that `--kernel` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reference => "reference",
            Self::Packed => "packed",
            Self::Sliced => "sliced",
            Self::SlicedPortable => "sliced-portable",
            Self::SlicedAvx2 => "sliced-avx2",
            Self::SlicedAvx512 => "sliced-avx512",
        }
    }

    /// Whether this CPU can run the kernel.
    pub fn is_available(self) -> bool {
        self.level().is_ok()
    }

    /// The instruction set to use, as proof that the CPU has it.
    pub(crate) fn level(self) -> Result<Level> {
        let level = match self {
            Self::Reference | Self::Packed | Self::Sliced => Some(Level::new()),
            Self::SlicedPortable => Some(Level::baseline()),
            #[cfg(target_arch = "x86_64")]
            Self::SlicedAvx2 => Level::new().as_avx2().map(Level::Avx2),
            #[cfg(target_arch = "x86_64")]
            Self::SlicedAvx512 => Level::new().as_avx512().map(Level::Avx512),
            #[cfg(not(target_arch = "x86_64"))]
            Self::SlicedAvx2 | Self::SlicedAvx512 => None,
        };
        level.ok_or_else(|| {
            Error::Refused(format!(
                "this CPU lacks the instructions for the kernel {self}; `sliced` runs on any CPU"
            ))
        })
    }
}

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let spelled =
            |k: &&Self| k.name() == name || k.name().strip_prefix("sliced-") == Some(name);
        match Self::ALL.iter().find(spelled) {
            Some(&kernel) => Ok(kernel),
            None => {
                fail!(Argument, "no kernel {name:?}: choose from {}", Self::ALL.iter().join(", "))
            }
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
