//! What a run is to do: everything on which its result depends.

mod command;
pub mod domain;
pub mod shard;
pub mod state;
pub mod task;

use domain::Domain;
use shard::Shard;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    /// The kind of job, which the runner only stores and prints.
    pub name: String,
    /// Its options that format version 1 had, in one fixed spelling.
    pub options: String,
    /// Its later options, by name. One that is at its default is left out.
    pub settings: Vec<(String, String)>,
    /// What else `merge` needs to finish the job. The options must identify it.
    pub attachment: Arc<[u8]>,
    pub domain: Domain,
    pub shard: Shard,
}

impl Job {
    pub fn new(name: &str, options: String, domain: Domain, shard: Shard) -> Self {
        let (settings, attachment) = Default::default();
        Self { name: name.into(), options, settings, attachment, domain, shard }
    }

    /// The job of which this is a shard.
    pub fn whole(&self) -> Self {
        Self { shard: Shard::WHOLE, ..self.clone() }
    }

    pub fn len(&self) -> u128 {
        self.domain.len()
    }

    /// The value of a setting, or of one of the options.
    pub fn option(&self, name: &str) -> Option<&str> {
        let setting = self.settings.iter().find(|(key, _)| key == name);
        let mut words =
            self.options.split(' ').skip_while(|word| word.strip_prefix("--") != Some(name));
        setting.map(|(_, value)| value.as_str()).or_else(|| words.nth(1))
    }

    /// The options without β under a prior that has none. It is stored all the same.
    fn options_in_effect(&self) -> String {
        match (self.option("prior"), self.option("beta")) {
            (Some("balanced"), Some(beta)) => self.options.replace(&format!(" --beta {beta}"), ""),
            _ => self.options.clone(),
        }
    }

    /// Whether the two have the same result.
    pub fn is_like(&self, other: &Self) -> bool {
        let in_effect = |job: &Self| Self { options: job.options_in_effect(), ..job.clone() };
        in_effect(self) == in_effect(other)
    }
}
