use crate::Fault;

pub fn faults() -> Vec<Fault> {
    Vec::new()
}

/// The provisioning that a sample needs.
pub fn settings(_path: &str) -> callstate_dissector::Settings {
    Default::default()
}
