//! The kernels by name, and which of them this CPU can run.

use crate::error::{Error, Result, choose, error};
use fearless_simd::Level;
use std::str::FromStr;

/// A way to find the machines among strings. All kernels give the same output.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, strum::Display, strum::IntoStaticStr,
)]
#[strum(serialize_all = "kebab-case")]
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

    /// The name that it prints as, and parses from.
    pub fn name(self) -> &'static str {
        self.into()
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
            error!(
                Refused,
                "this CPU lacks the instructions for the kernel {self}; `sliced` runs on any CPU"
            )
        })
    }
}

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        // An instruction set may stand for the sieve on it.
        let named = |name: &str| choose("kernel", name, Self::ALL.iter().copied());
        named(&format!("sliced-{name}")).or_else(|_| named(name))
    }
}
