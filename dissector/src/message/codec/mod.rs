//! Declarations, the three walkers that follow them, and the tree that they fill.

pub(crate) mod ber;
mod ber_tlv;
pub(crate) mod damage;
pub(crate) mod layout;
mod layout_walk;
pub(crate) mod per;
mod per_bits;
pub(crate) mod schema;
pub(crate) mod text;
pub(crate) mod tree;
