//! 10.3: the roles and their states.

use crate::call::Call;
use crate::service::{Role, Trigger};

pub const CP_IDLE: &str = "CP-Idle";
pub const CP_REQUESTED: &str = "CP-Requested";
pub const CP_SETUP_REQU: &str = "CP-SetupRequ";
pub const CP_WAIT_FOR_PICKUP: &str = "CP-WaitforPickup";
pub const CP_NOTIFIED_WAIT_FOR_PICKUP: &str = "CP-NotifiedWaitforPickup";
pub const WAIT_FOR_PICKUP: &str = "WaitforPickup";
pub const CPICKUP_IDLE: &str = "CpickupIdle";
pub const CPICKUP_REQUESTED: &str = "CpickupRequested";
pub const CPICKUP_REMOTE_REQUESTED: &str = "CpickupRemoteRequested";
pub const CPICKUP_WAIT_SETUP: &str = "CpickupWaitSetup";
pub const CPICKUP_SETUP_INIT: &str = "CpickupSetupInit";
pub const GP_IDLE: &str = "GP-Idle";
pub const GP_NOTIFY_ON_REQU: &str = "GP-NotifyOnRequ";
pub const GP_NOTIFY_OFF_REQU: &str = "GP-NotifyOffRequ";

pub const PARKING: Role = Role { name: "parking", idle: CP_IDLE };
pub const PARKED: Role = Role { name: "parked", idle: CP_IDLE };
pub const PARKED_TO: Role = Role { name: "parked-to", idle: CP_IDLE };
pub const SERVED: Role = Role { name: "served", idle: GP_IDLE };
pub const PICKING_UP: Role = Role { name: "picking-up", idle: CPICKUP_IDLE };

/// What kind of call a pickup is for. The procedures are alike, under other names and clauses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Waiting {
    Parked,
    /// 7.9.1.
    ParkedLocally,
    Alerting,
    /// The capture does not have the call, or not its beginning.
    Unknown,
}

impl Waiting {
    /// The endpoint at which the call waits, in the state in which a pickup finds it.
    pub fn holder(self) -> Role {
        match self {
            Self::Parked => Role { idle: CP_WAIT_FOR_PICKUP, ..PARKED_TO },
            Self::ParkedLocally => Role { idle: CP_NOTIFIED_WAIT_FOR_PICKUP, ..PARKED_TO },
            Self::Alerting => Role { name: "alerting", idle: WAIT_FOR_PICKUP },
            Self::Unknown => Role { name: "parked-to-or-alerting", idle: CPICKUP_IDLE },
        }
    }

    /// The endpoint that is picked up.
    pub fn retrieved(self) -> Role {
        match self {
            Self::Parked | Self::ParkedLocally => PARKED,
            Self::Alerting => Role { name: "calling", idle: CPICKUP_IDLE },
            Self::Unknown => Role { name: "parked-or-calling", idle: CPICKUP_IDLE },
        }
    }

    pub fn holder_clause(self) -> &'static str {
        match self {
            Self::Parked => "7.3",
            Self::ParkedLocally => "7.9.1",
            Self::Alerting => "7.5",
            Self::Unknown => "7.3, 7.5",
        }
    }

    pub fn retrieved_clause(self) -> &'static str {
        match self {
            Self::Parked | Self::ParkedLocally => "7.2",
            Self::Alerting => "7.4",
            Self::Unknown => "7.2, 7.4",
        }
    }
}

/// What ended a call, as the trigger of a transition.
pub fn clearing(call: &Call) -> Trigger {
    if call.cleared_from.is_some() { "RELEASE COMPLETE" } else { "end of the connection" }.into()
}
