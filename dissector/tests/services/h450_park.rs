use crate::Fault;

pub fn faults() -> Vec<Fault> {
    Vec::new()
}
