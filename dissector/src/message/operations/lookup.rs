//! From a code on the wire to its declaration.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::{Code, Dialect, Error, Operation, etsi, global, h450, qsig};

/// A global code means the same in every dialect, so it is listed without one.
type Key<'a> = (Option<Dialect>, Code<'a>);

static OPERATIONS: LazyLock<HashMap<Key<'static>, &'static Operation>> = LazyLock::new(|| {
    let declared = |dialect: Dialect| {
        dialect.operations().map(move |operation| (dialect.key(operation.code), operation))
    };
    Dialect::ALL.iter().copied().flat_map(declared).collect()
});

const ROOTS: [(Code<'static>, Dialect); 3] = [
    (global!(0, 4, 0), Dialect::Etsi),
    (QSIG_ROOT, Dialect::Qsig),
    (global!(1, 2, 840, 10005), Dialect::Ni2),
];
const QSIG_ROOT: Code<'static> = global!(1, 3, 12, 9);

impl<'a> Code<'a> {
    /// The encoded arcs that follow `root`.
    fn below(self, root: Code<'_>) -> Option<&'a [u8]> {
        match (self, root) {
            (Self::Global(arcs), Code::Global(root)) => arcs.strip_prefix(root),
            _ => None,
        }
    }
}

impl Dialect {
    /// The dialect whose root a global code has.
    pub(crate) fn of_root(code: Code<'_>) -> Option<Self> {
        ROOTS.iter().find(|(root, _)| code.below(*root).is_some()).map(|&(_, dialect)| dialect)
    }

    /// Early editions of QSIG wrote each local code as one arc below ECMA's root.
    fn key(self, code: Code<'_>) -> Key<'_> {
        match (code, code.below(QSIG_ROOT)) {
            (_, Some(&[arc])) => (Some(Self::Qsig), Code::Local(arc.into())),
            (_, Some(&[high @ 0x80..=0xff, low])) => {
                (Some(Self::Qsig), Code::Local(i64::from(high & 0x7f) << 7 | i64::from(low)))
            }
            (Code::Local(_), _) => (Some(self), code),
            (Code::Global(_), _) => (None, code),
        }
    }

    pub(crate) fn operation(self, code: Code<'_>) -> Option<&'static Operation> {
        let operations: &HashMap<Key<'_>, &'static Operation> = &OPERATIONS;
        let find = |dialect: Self| operations.get(&dialect.key(code)).copied();
        // North American switches send names as QSIG does.
        find(self).or_else(|| find(Self::Qsig).filter(|_| matches!(self, Self::Ni2 | Self::Dms100)))
    }

    /// Services reuse error codes, so the operation's own list comes first.
    pub(crate) fn error(self, code: Code<'_>, operation: Option<&Operation>) -> Option<&'static Error> {
        let (dialect, code) = self.key(code);
        let dialect = dialect.or(Self::of_root(code)).unwrap_or(self);
        let unlisted = match dialect {
            Self::Etsi => etsi::ERRORS,
            Self::Qsig => qsig::ERRORS,
            Self::H450 => h450::ERRORS,
            Self::Ni2 | Self::Dms100 => &[],
        };
        let of_others = dialect.operations().filter_map(|operation| operation.errors).flatten();
        let own = operation.and_then(|operation| operation.errors).unwrap_or_default();
        own.iter().chain(unlisted).chain(of_others).find(|error| error.code == code).copied()
    }
}
