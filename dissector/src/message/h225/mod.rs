mod bodies;
pub(crate) mod common;
mod security;
