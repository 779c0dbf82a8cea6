//! From bytes to fields: Q.931, H.225.0, ISUP, and the remote operations that they carry.

pub(crate) mod codec;
pub(crate) mod codes;
pub(crate) mod h225;
pub(crate) mod isup;
pub(crate) mod operations;
pub(crate) mod q931;

pub use codec::damage::{Damage, Flaw};
pub use codec::schema::{Field, Shape};
pub use codec::text::Text;
pub use codec::tree::{Node, Nodes, Tree, Value};
pub use operations::{Dialect, Operation};
