//! From flags to the settings of the engine and of the input.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};
use callstate_dissector::message::{Dialect, Ss7Variant};
use callstate_dissector::{LinkSettings, Settings};

use crate::args::{Overrides, Provisioning};

/// Flags win over the settings file, on every link.
pub fn settings(overrides: &Overrides, provisioning: &Provisioning) -> anyhow::Result<Settings> {
    let mut settings =
        provisioning.config.as_deref().map(crate::config::load).transpose()?.unwrap_or_default();
    let is = |flag: &Option<String>, name| flag.as_ref().is_some_and(|flag| flag.eq_ignore_ascii_case(name));
    let dialect = Dialect::ALL.iter().copied().find(|dialect| is(&overrides.dialect, dialect.name()));
    let ss7 = Ss7Variant::ALL.iter().copied().find(|variant| is(&overrides.ss7, variant.name()));
    let ringback_timer = provisioning.ringback_timer.map(Duration::try_from_secs_f64).transpose();
    let ringback_timer = ringback_timer.ok().context("--ringback-timer takes a number of seconds from 0")?;
    let is_dialled = |code: &str| !code.is_empty() && code.chars().all(|key| "0123456789*#".contains(key));
    if provisioning.retrieve_code.as_deref().is_some_and(|code| !is_dialled(code)) {
        bail!("--retrieve-code takes digits, * and #");
    }
    let apply = |link: &mut LinkSettings| {
        link.dialect = dialect.or(link.dialect);
        link.ss7 = ss7.or(link.ss7);
        link.park_feature = provisioning.park_feature.or(link.park_feature);
        link.retrieve_feature = provisioning.retrieve_feature.or(link.retrieve_feature);
        link.retrieve_code = provisioning.retrieve_code.clone().or(link.retrieve_code.take());
        link.ringback_timer = ringback_timer.or(link.ringback_timer);
    };
    apply(&mut settings.all);
    settings.links.iter_mut().for_each(|(_, link)| apply(link));
    Ok(settings)
}

/// `FILE=SECONDS`, as a path and nanoseconds.
pub fn time_shift(flag: &str) -> anyhow::Result<(PathBuf, i64)> {
    let seconds = |text: &str| text.trim().trim_end_matches('s').parse().ok().filter(|s: &f64| s.abs() < 4e9);
    match flag.rsplit_once('=').and_then(|(file, text)| Some((file, seconds(text)?))) {
        Some((file, seconds)) => Ok((file.into(), (seconds * 1e9).round() as i64)),
        None => bail!("--time-shift takes FILE=SECONDS, such as ss7.pcap=-2.5, and not `{flag}`"),
    }
}
