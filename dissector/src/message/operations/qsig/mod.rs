//! QSIG. The first editions sent each code N as the object identifier 1.3.12.9.N.

use super::{Error, Operation};

pub(crate) mod aoc;
pub(crate) mod common;
pub(crate) mod completion;
pub(crate) mod diversion;
pub(crate) mod mwi;
pub(crate) mod name;
pub(crate) mod named;
pub(crate) mod path_replacement;
pub(crate) mod single_step;
pub(crate) mod transfer;

pub(super) static OPERATIONS: &[&[&Operation]] = &[
    name::OPERATIONS,
    transfer::OPERATIONS,
    single_step::OPERATIONS,
    diversion::OPERATIONS,
    path_replacement::OPERATIONS,
    completion::OPERATIONS,
    mwi::OPERATIONS,
    aoc::OPERATIONS,
    named::OPERATIONS,
];

/// The errors that no operation lists.
pub(super) static ERRORS: &[&Error] = named::ERRORS;
