//! A park, its pickup and its group indications name each other, and none can be read without the others.

use callstate_dissector::call::Id;
use callstate_dissector::service::{Detail, Service, Session};
use foldhash::HashSet;

/// Finds the relatives of the selected sessions, over as many passes as that takes.
#[derive(Default)]
pub struct Family {
    /// Those that have been seen, and those that have only been named.
    known: HashSet<Id>,
    taken: HashSet<Id>,
    has_grown: bool,
}

fn named_by(session: &Session) -> impl Iterator<Item = Id> {
    session.details().iter().filter_map(|(_, detail)| match detail {
        Detail::Session(id) => Some(*id),
        _ => None,
    })
}

impl Family {
    pub fn add(&mut self, session: &Session) {
        self.taken.insert(session.id());
        let is_new = self.known.insert(session.id());
        // A park need not name those that name it.
        self.has_grown |= is_new && session.service() == Service::Park;
        named_by(session).for_each(|id| self.has_grown |= self.known.insert(id));
    }

    /// Whether `session` is a relative that has not been added.
    pub fn lacks(&self, session: &Session) -> bool {
        !self.taken.contains(&session.id())
            && named_by(session).chain([session.id()]).any(|id| self.known.contains(&id))
    }

    /// Whether another pass could find more.
    pub fn take_growth(&mut self) -> bool {
        std::mem::take(&mut self.has_grown)
    }
}
