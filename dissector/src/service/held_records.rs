//! The records of calls that have ended before it is known whether they are legs of a call through a gateway.

use foldhash::HashMap;

use super::{Service, ServiceSet};
use crate::call::{Call, CallKey, Link};

pub(crate) type CallRecord = (Call, Link, ServiceSet);

#[derive(Default)]
struct Entry {
    is_released: bool,
    is_paired: bool,
    /// Once the engine would have written it.
    record: Option<Box<CallRecord>>,
}

/// The matcher releases every record that it holds, so its limits bound this too.
#[derive(Default)]
pub(crate) struct HeldRecords {
    entries: HashMap<CallKey, Entry>,
    /// These wait for the engine to write them.
    pub released: Vec<CallRecord>,
}

impl HeldRecords {
    pub(super) fn hold(&mut self, call: CallKey) {
        self.entries.insert(call, Entry::default());
    }

    pub(super) fn release(&mut self, call: CallKey, is_paired: bool) {
        let Some(entry) = self.entries.get_mut(&call) else { return };
        (entry.is_released, entry.is_paired) = (true, entry.is_paired || is_paired);
        if let Some(mut record) = entry.record.take() {
            if entry.is_paired {
                record.2.insert(Service::Interworking);
            }
            self.released.push(*record);
            self.entries.remove(&call);
        }
    }

    #[inline]
    pub fn is_held(&self, call: CallKey) -> bool {
        self.entries.get(&call).is_some_and(|entry| !entry.is_released)
    }

    /// Takes the record of a call that is held.
    #[cold]
    pub fn keep(&mut self, call: Call, link: &Link, services: ServiceSet) {
        let entry = self.entries.entry(call.key).or_default();
        entry.record = Some(Box::new((call, link.without_calls(), services)));
    }

    /// For a call that is not held, and is about to be written: gives all its services.
    #[inline]
    pub fn pass(&mut self, call: CallKey, mut services: ServiceSet) -> ServiceSet {
        if !self.entries.is_empty() && self.entries.remove(&call).is_some_and(|entry| entry.is_paired) {
            services.insert(Service::Interworking);
        }
        services
    }
}
