//! H.450.10: call offer.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Operation, operation};

pub(crate) const STANDARD: &str = "H.450.10";

pub(super) const OPERATIONS: &[&Operation] = &[&CALL_OFFER_REQUEST, &REMOTE_USER_ALERTING, &CFB_OVERRIDE];

static ONLY_EXTENSIONS: Type = open_sequence(&[EXTENSIONS], &[]);
const ARGUMENT: Field = optional("argument", &ONLY_EXTENSIONS);

pub(crate) static CALL_OFFER_REQUEST: Operation =
    operation("callOfferRequest", Local(34), STANDARD).takes_field(ARGUMENT);

pub(crate) static REMOTE_USER_ALERTING: Operation =
    operation("remoteUserAlerting", Local(115), STANDARD).takes_field(ARGUMENT);

pub(crate) static CFB_OVERRIDE: Operation =
    operation("cfbOverride", Local(49), STANDARD).takes_field(ARGUMENT);
