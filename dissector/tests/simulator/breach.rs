//! The deliberate breaches, one "shall" each. The models commit them where they call `commits`.

use crate::family::{self, Family};

pub struct Breach {
    pub family: &'static Family,
    /// Of the standard that the family follows.
    pub clause: &'static str,
    /// The rule under which the party is to be blamed.
    pub rule: &'static str,
    /// The share of runs, in percent, in which that must happen. Raise it when the tracker catches more.
    pub floor: usize,
    pub party: &'static str,
    pub what: &'static str,
}

macro_rules! breaches {
    ($($name:ident: $family:ident $clause:literal $rule:literal $floor:literal, $party:literal $what:literal;)+) => {
        $(pub static $name: Breach =
            Breach { family: &family::$family, clause: $clause, rule: $rule, floor: $floor, party: $party, what: $what };)+
        pub static ALL: &[&Breach] = &[$(&$name),+];
    };
}

breaches! {
    THREE_PARTY_IN_WRONG_STATE: THREE_PARTY "9.2.1.2" "3pty-accepted-in-wrong-state" 95, "network" "accepts begin3PTY in the wrong state";
    THREE_PARTY_REFUSED: THREE_PARTY "9.2.1.2" "3pty-refused-in-right-state" 100, "network" "returns invalidCallState in the right state";
    SECOND_BRIDGE: THREE_PARTY "9.2.1.2" "3pty-second-bridge" 100, "network" "accepts begin3PTY on a call that has a bridge";
    ACCEPTED_OUTSIDE_FACILITY: THREE_PARTY "9.2.1.2" "3pty-request-outside-facility" 100, "network" "accepts begin3PTY in INFORMATION";
    RESULT_OUTSIDE_FACILITY: THREE_PARTY "9.2.1.1" "3pty-result-outside-facility" 100, "network" "sends the result in INFORMATION";
    THREE_PARTY_ON_WRONG_CALL: THREE_PARTY "9.2.1.1" "3pty-answer-on-wrong-call" 100, "network" "sends the result on the idle call";
    THREE_PARTY_UNANSWERED: THREE_PARTY "9.2.1.1" "3pty-answer-missing" 100, "network" "does not answer begin3PTY";
    THREE_PARTY_WRONG_ERROR: THREE_PARTY "9.2.1.2" "3pty-wrong-error" 100, "network" "returns basicServiceNotProvided";
    END_WITHOUT_CONVERSATION: THREE_PARTY "9.2.4.2" "3pty-end-accepted-without-conversation" 100, "network" "accepts end3PTY with no conversation";
    END_REFUSED: THREE_PARTY "9.2.4.1" "3pty-end-refused" 100, "network" "refuses end3PTY in a conversation";
    RETRIEVE_NOT_REJECTED: THREE_PARTY "9.2.1.2" "3pty-retrieve-not-rejected" 100, "network" "accepts RETRIEVE in a conversation";
    RETRIEVE_OMITTED: THREE_PARTY "9.2.2.1" "3pty-retrieve-omitted" 100, "user" "does not retrieve the remaining call";
    HOLD_OMITTED: THREE_PARTY "9.2.4.1" "3pty-hold-omitted" 100, "user" "does not hold the other call";
    HOLD_OR_RETRIEVE_REFUSED: THREE_PARTY "9.2.2.1" "3pty-hold-or-retrieve-refused" 100, "network" "refuses the HOLD or RETRIEVE that ends a conversation";

    ECT_OUTSIDE_FACILITY: ECT "9.2.1.1" "ect-request-outside-facility" 100, "user" "asks for a transfer in INFORMATION";
    ECT_RESULT_IN_FACILITY: ECT "9.2.3.1" "ect-answer-in-wrong-message" 100, "network" "sends the result in FACILITY";
    ECT_ON_WRONG_CALL: ECT "9.2.3.1" "ect-answer-on-wrong-call" 100, "network" "sends the result on the idle call";
    ECT_UNANSWERED: ECT "9.2.3.1" "ect-answer-missing" 95, "network" "does not answer a transfer request";
    ECT_WRONG_ERROR: ECT "9.2.1.2" "ect-wrong-error" 100, "network" "returns basicServiceNotProvided";
    ECT_CALL_NOT_CLEARED: ECT "9.2.3.1" "ect-call-not-cleared" 100, "network" "does not clear the idle call";
    ECT_ABNORMAL_CLEARING: ECT "9.2.3.1" "ect-call-cleared-without-disconnect" 100, "network" "clears the idle call with RELEASE";
    ECT_IN_WRONG_STATE: ECT "9.2.1.2" "ect-accepted-in-wrong-state" 100, "network" "accepts a transfer outside table 4";
    ECT_REFUSED: ECT "9.2.1.2" "ect-refused-in-right-state" 100, "network" "returns invalidCallState within table 4";
    LINK_ID_MISJUDGED: ECT "9.2.2.2.2" "ect-link-id-misjudged" 100, "network" "denies a LinkId that it assigned";
    LINK_ID_NOT_UNIQUE: ECT "9.2.2.1.1" "ect-link-id-not-unique" 100, "network" "assigns a LinkId that is in use";
    LINK_ID_CHANGED: ECT "9.2.2.1.2" "ect-link-id-changed" 100, "network" "gives a call a second LinkId";
    LINK_ID_INVALID: ECT "7.1" "ect-link-id-invalid" 100, "network" "assigns LinkId 200";

    REDIRECTION_NUMBER_MISSING: REMOTE "9.3" "ect-redirection-number-missing" 100, "network" "notifies with no Redirection number";
    SUBADDRESS_NOT_REQUESTED: REMOTE "9.2.4.1" "ect-subaddress-not-requested" 100, "network" "notifies an active call in NOTIFY";
    NOTIFICATION_MISSING: REMOTE "9.2.4.1" "ect-notification-missing" 100, "network" "sends requestSubaddress with no notification";
    REPORT_IN_WRONG_MESSAGE: REMOTE "9.2.5.1" "ect-report-in-wrong-message" 100, "network" "notifies an alerting user in FACILITY";
    ALERTED_USER_TOLD_ALERTING: REMOTE "9.2.5.1" "ect-alerted-user-told-alerting" 100, "network" "tells an alerting user that the other is alerting";
    RESTRICTED_SUBADDRESS: REMOTE "9.2.5.1" "ect-restricted-subaddress-shown" 100, "network" "passes on a restricted subaddress";
    TERMINAL_NOT_NOTIFIED: REMOTE "9.2.5.1" "ect-terminal-not-notified" 100, "network" "leaves out one alerting terminal";

    LOOP_RESULT_MISSING: PRIVATE "10.3.1.1" "ect-loop-result-invalid" 100, "tested side" "returns a result with no LoopResult";
    INFORM_WITHOUT_NUMBER: PRIVATE "10.1.1" "ect-redirection-number-missing" 100, "serving side" "sends ectInform 'active' with no number";
    INFORM_IN_WRONG_MESSAGE: PRIVATE "10.1.1" "ect-report-in-wrong-message" 100, "serving side" "sends ectInform in NOTIFY";

    PARK_UNANSWERED: ANSI_PARK "6.3.2.1 a" "park-request-unanswered" 100, "network" "ignores the Call Park key";
    PROMPT_WITHOUT_INDICATION: ANSI_PARK "6.3.2.1 a" "park-prompt-without-indication" 100, "network" "prompts with no Feature indication";
    DIALLING_NOT_COMPLETED: ANSI_PARK "6.3.2.1 a" "park-dialling-not-completed" 100, "network" "does not complete its prompt";
    CONFIRMATION_MISSING: ANSI_PARK "6.3.2.1 a" "park-confirmation-missing" 75, "network" "clears with no PROGRESS";
    PARKED_CALL_NOT_CLEARED: ANSI_PARK "6.3.2.1 a" "park-call-not-cleared" 100, "network" "does not clear a parked call";
    REFUSAL_INCOMPLETE: ANSI_PARK "6.3.2.2 a" "park-refusal-incomplete" 100, "network" "refuses with no Feature indication";
    REFUSED_CALL_CLEARED: ANSI_PARK "6.3.2.2 a" "park-refused-call-cleared" 100, "network" "refuses by clearing the call";
    PARK_NOT_REFUSED: ANSI_PARK "6.3.2.2 a" "park-not-refused" 100, "network" "goes on with a held, alerting or data call";
    PARK_WRONG_CAUSE: ANSI_PARK "6.3.2.2 a" "park-wrong-cause" 100, "network" "gives a long-term denial for a call";
    CAUSE_MISCODED: ANSI_PARK "6.1.3" "park-cause-miscoded" 100, "network" "codes cause 53 as an ITU cause";
    DN_OCCUPIED: ANSI_PARK "6.3" "park-dn-occupied" 60, "network" "parks a second call against a DN";
    REFUSAL_IN_WRONG_MESSAGE: ANSI_PARK "6.3.2.2 b" "park-refusal-in-wrong-message" 100, "network" "refuses a data retrieve in INFORMATION";
    REFUSAL_WITHOUT_TONE: ANSI_PARK "6.3.2.2 b" "park-retrieve-refusal-tone" 100, "network" "refuses a retrieve with no Signal";
    PROCEEDING_MISSING: ANSI_PARK "6.3.2.1 b" "park-retrieve-proceeding-missing" 100, "network" "connects with no CALL PROCEEDING";
    RETRIEVE_INDICATION: ANSI_PARK "6.3.2.1 b" "park-retrieve-indication" 100, "network" "indicates 'active' for the DN that it empties";
    INDICATOR_LEFT_ON: ANSI_PARK "6.3.2.1 b, c" "park-indicator-left-on" 100, "network" "leaves an indicator active";
    RING_BACK_SIGNAL: ANSI_PARK "6.3.2.1 c" "park-ring-back-signal" 95, "network" "rings back with alerting pattern 0";
    RING_BACK_CALLING: ANSI_PARK "6.3.2.1 c" "park-ring-back-number" 40, "network" "rings back with another calling number";
    RING_BACK_NOT_REDIRECTED: ANSI_PARK "6.3.2.1 c" "park-ring-back-number" 95, "network" "rings back with no Redirecting number";
    RESTRICTED_NUMBER_SHOWN: ANSI_PARK "6.4.7" "park-restricted-number-shown" 70, "network" "shows a restricted number in a ring-back";
    RING_BACK_EARLY: ANSI_PARK "6.2.3.2" "park-ring-back-timer" 100, "network" "rings back after 12 s";
    ANSWER_TIMER_LONG: ANSI_PARK "6.2.3.2" "park-answer-timer" 100, "network" "lets a ring-back last 60 s";
    FOURTH_RING_BACK: ANSI_PARK "6.3.2.1 c" "park-ring-back-after-end" 95, "network" "rings back a fourth time";

    WRONG_DESTINATION: H450 "6" "park-nfe-destination" 100, "invoking endpoint" "addresses anyEntity";
    WRONG_INTERPRETATION: H450 "6" "park-wrong-interpretation" 100, "parked endpoint" "lets cpSetup or pickExe be discarded";
    PARK_OF_INACTIVE_CALL: H450 "7.1" "park-of-inactive-call" 100, "parking endpoint" "parks an alerting call";
    PARK_OF_HELD_CALL: H450 "8.2.2" "park-of-held-call" 100, "parking endpoint" "parks a call that it holds";
    PARK_ARGUMENT_CHANGED: H450 "7.2" "park-argument-changed" 100, "parked endpoint" "changes the parkingNumber";
    RESULT_WITHOUT_PARKED_CALL: H450 "7.2" "park-result-without-confirmation" 100, "parked endpoint" "confirms before the cpSetup result";
    REFUSED_AFTER_CONFIRMATION: H450 "7.2" "park-refused-after-confirmation" 100, "parked endpoint" "refuses after the cpSetup result";
    ERROR_NOT_RELAYED: H450 "7.2" "park-error-not-relayed" 100, "parked endpoint" "passes on another error";
    PARK_RESULT_CHANGED: H450 "7.1" "park-result-changed" 100, "parked endpoint" "reports another position";
    ABANDONED_CALL_NOT_CLEARED: H450 "7.2" "park-abandoned-call-not-cleared" 100, "parked endpoint" "keeps the parked call of a cleared primary call";
    CALL_IDENTIFIER_CHANGED: H450 "8.3" "park-call-identifier-changed" 100, "parked endpoint" "gives the parked call a new CallIdentifier";
    CP_SETUP_UNANSWERED: H450 "7.3" "park-answer-missing" 100, "parked-to endpoint" "sends PROGRESS with no result";
    CP_SETUP_RESULT_IN_FACILITY: H450 "7.3" "park-apdu-in-wrong-message" 100, "parked-to endpoint" "sends the cpSetup result in FACILITY";
    ID_NOT_OF_THE_CALL: H450 "11" "pickup-id-not-of-the-call" 100, "served endpoint" "sends pickup with another callPickupId";
    OTHER_CALL_PICKED_UP: H450 "11" "pickup-of-other-call" 100, "served endpoint" "hands over another call than was named";
    PICKING_UP_NUMBER_CHANGED: H450 "7.3" "pickup-argument-changed" 100, "served endpoint" "changes the picking-upNumber";
    GRANTED_WITHOUT_CONFIRMATION: H450 "7.3" "pickup-result-without-confirmation" 100, "served endpoint" "confirms before the pickup result";
    PICKUP_NOT_CARRIED_OUT: H450 "7.3" "pickup-not-carried-out" 100, "served endpoint" "accepts pickrequ and does nothing";
    GRANTED_TWICE: H450 "7.3" "pickup-granted-twice" 100, "served endpoint" "accepts pickrequ for a call that was picked up and released";
    HELD_CALL_PICKED_UP: H450 "8.2.2" "pickup-of-call-not-waiting" 100, "served endpoint" "sends pickup on a call that it holds";
    NOT_CALL_INDEPENDENT: H450 "7.6, 7.8" "pickup-connection-not-call-independent" 100, "invoking endpoint" "uses an ordinary call";
    PICKUP_NOT_NOTIFIED: H450 "7.9.1" "pickup-not-notified" 100, "parking endpoint" "sends no cpickupNotify";
    CALL_IDENTIFIER_REUSED: H450 "8.3" "pickup-call-identifier-reused" 100, "calling endpoint" "sends pickExe with the old CallIdentifier";
    OLD_CALL_NOT_RELEASED: H450 "7.2" "pickup-old-call-not-released" 100, "calling endpoint" "keeps the old call after pickExe";
    INDICATION_OF_WRONG_TYPE: H450 "7.6" "pickup-group-indication-wrong" 100, "served endpoint" "indicates the wrong retrieveCallType";
    INDICATION_OFF_MISSING: H450 "7.6" "pickup-group-indication-off-missing" 100, "served endpoint" "leaves out groupIndicationOff for one member";

    WITHHELD_NUMBER_REVEALED: GATEWAY "Table C.56" "interworking-restricted-number-leaked" 100, "gateway" "presents a restricted number";
    WRONG_MEDIUM: GATEWAY "Table C.3" "interworking-bearer" 95, "gateway" "asks for another transmission medium";
    CAUSE_CHANGED: GATEWAY "Tables C.14, C.52" "interworking-cause" 90, "gateway" "turns busy into congestion";
    ANSWER_NOT_PASSED_ON: GATEWAY "C.6.1.5, C.7.1.5" "interworking-message-missing" 85, "gateway" "does not pass on the answer";
    RELEASE_NOT_PASSED_ON: GATEWAY "Tables C.14, C.15" "interworking-message-missing" 75, "gateway" "does not pass on a release";
}
