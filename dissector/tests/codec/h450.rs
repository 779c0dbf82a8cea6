//! H.450.1 APDUs, with the arguments and results of H.450.3 to H.450.6.

use callstate_dissector::message::{Layer, Message};
use rasn::prelude::*;

use crate::ber::{Code, Problem, Reading, readings};
use crate::h225::{Absent, Alias, Bmp128, CallIdentifier, Later, NonStandard, Presentation, Screening};
use crate::sample::{Null, Sample, Tape, declare, for_each_tape, items};

#[derive(AsnType, Encode)]
#[rasn(automatic_tags)]
#[non_exhaustive]
struct Apdu {
    extension: Option<FacilityExtension>,
    interpretation: Option<Interpretation>,
    service: Service,
}

#[derive(AsnType, Encode)]
#[rasn(choice, automatic_tags)]
#[non_exhaustive]
enum Service {
    Components(Vec<Component>),
}

/// In PER an open type is encoded as an OCTET STRING is.
#[derive(AsnType, Encode)]
#[rasn(choice, automatic_tags)]
enum Component {
    Invoke { id: u16, linked_id: Option<Integer>, code: Code, argument: Option<OctetString> },
    Result { id: Integer, outcome: Option<Outcome> },
    Error { id: Integer, code: Code, parameter: Option<OctetString> },
    Reject { id: Integer, problem: Problem },
}

#[derive(AsnType, Encode)]
#[rasn(automatic_tags)]
struct Outcome {
    code: Code,
    result: OctetString,
}

declare! {
    #[rasn(automatic_tags)] #[non_exhaustive]
    choice Entity { Endpoint(Null), AnyEntity(Null), }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct FacilityExtension {
        source_entity: Entity, source_entity_address: Option<Alias>,
        destination_entity: Entity, destination_entity_address: Option<Alias>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    choice Interpretation { Discard(Null), ClearCall(Null), Reject(Null), }

    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Address {
        destination_address: Vec<Alias>, remote_extension_address: Option<Alias>,
        #[rasn(extension_addition)] destination_address_presentation_indicator: Option<Presentation>,
        #[rasn(extension_addition)] destination_address_screening_indicator: Option<Screening>,
        #[rasn(extension_addition)] remote_extension_address_presentation_indicator: Option<Presentation>,
        #[rasn(extension_addition)] remote_extension_address_screening_indicator: Option<Screening>,
        #[rasn(extension_addition)] unknown_extension: Option<Later>,
    }
    #[rasn(automatic_tags)]
    struct Extension { extension_id: ObjectIdentifier, extension_argument: OctetString, }
    #[rasn(automatic_tags)]
    choice Mixed { Extension(Extension), NonStandardData(NonStandard), }
    #[rasn(size("0..=255"))]
    struct Extensions(Vec<Mixed>) = |tape| tape.draw(), |this| items(this.iter().map(Mixed::show));

    // H.450.3
    #[non_exhaustive]
    enum Reason { Unknown = 0, Cfu = 1, Cfb = 2, Cfnr = 3, }
    #[non_exhaustive]
    enum Subscription { NoNotification = 0, NotificationWithoutDivertedToNr = 1, NotificationWithDivertedToNr = 2, }
    #[rasn(value("1..=15"))]
    struct Counter(u8) = |tape| tape.within(1, 15) as u8, |this| this.show();
    #[rasn(automatic_tags)]
    choice DiversionExtension { ExtensionSeq(Vec<Extension>), NonStandardData(NonStandard), }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Rerouting {
        rerouting_reason: Reason, original_rerouting_reason: Option<Reason>, called_address: Address,
        diversion_counter: Counter, h225_info_element: OctetString, last_rerouting_nr: Address,
        subscription_option: Subscription, calling_party_subaddress: Option<Absent>, calling_number: Address,
        calling_info: Option<Bmp128>, original_called_nr: Option<Address>, redirecting_info: Option<Bmp128>,
        original_called_info: Option<Bmp128>, extension: Option<DiversionExtension>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Leg1 {
        diversion_reason: Reason, subscription_option: Subscription, nominated_nr: Address,
        nominated_info: Option<Bmp128>, redirecting_nr: Option<Address>, redirecting_info: Option<Bmp128>,
        extension: Option<DiversionExtension>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Leg2 {
        diversion_counter: Counter, diversion_reason: Reason, original_diversion_reason: Option<Reason>,
        diverting_nr: Option<Address>, original_called_nr: Option<Address>, redirecting_info: Option<Bmp128>,
        original_called_info: Option<Bmp128>, extension: Option<DiversionExtension>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Leg3 {
        presentation_allowed_indicator: bool, redirection_nr: Option<Address>, redirection_info: Option<Bmp128>,
        extension: Option<DiversionExtension>,
    }

    // H.450.4
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct PlainArgument {
        extension_arg: Option<Extensions>,
        #[rasn(extension_addition)] unknown_extension: Option<Later>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct PlainResult { extension_res: Option<Extensions>, }

    // H.450.5
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Park {
        parking_number: Address, parked_number: Address, parked_to_number: Address,
        parked_to_position: Option<u16>, extension_arg: Option<Extensions>,
    }
    #[non_exhaustive]
    enum Condition { Unspecified = 0, ParkedToUserIdle = 1, ParkedToUserBusy = 2, ParkedToGroup = 3, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Parked {
        parked_to_number: Address, parked_to_position: Option<u16>, park_condition: Condition,
        extension_res: Option<Extensions>,
    }
    #[non_exhaustive]
    enum CallType { ParkedCall = 0, AlertingCall = 1, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct IndicationOn {
        call_pickup_id: CallIdentifier, group_member_user_nr: Address, retrieve_call_type: CallType,
        party_to_retrieve: Address, retrieve_address: Address, park_position: Option<u16>,
        extension_arg: Option<Extensions>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct PickRequest {
        picking_up_number: Address, call_pickup_id: Option<CallIdentifier>, party_to_retrieve: Option<Address>,
        retrieve_address: Address, park_position: Option<u16>, extension_arg: Option<Extensions>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct PickExe {
        call_pickup_id: CallIdentifier, picking_up_number: Address, party_to_retrieve: Address,
        extension_arg: Option<Extensions>,
    }

    // H.450.6
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Waiting { nb_of_add_waiting_calls: Option<u8>, extension_arg: Option<Extensions>, }
}

type Payload = fn(&mut Tape<'_>) -> (OctetString, String);

fn payload<T: Sample + Encode>(tape: &mut Tape<'_>) -> (OctetString, String) {
    let value: T = tape.draw();
    (rasn::aper::encode(&value).unwrap().into(), value.show())
}

const INVOKES: &[(&str, u8, Payload)] = &[
    ("callRerouting", 19, payload::<Rerouting>),
    ("divertingLegInformation1", 20, payload::<Leg1>),
    ("divertingLegInformation2", 21, payload::<Leg2>),
    ("divertingLegInformation3", 22, payload::<Leg3>),
    ("holdNotific", 101, payload::<PlainArgument>),
    ("remoteHold", 103, payload::<PlainArgument>),
    ("callWaiting", 105, payload::<Waiting>),
    ("cpRequest", 106, payload::<Park>),
    ("groupIndicationOn", 108, payload::<IndicationOn>),
    ("pickrequ", 110, payload::<PickRequest>),
    ("pickExe", 112, payload::<PickExe>),
];

const RESULTS: &[(&str, u8, Payload)] =
    &[("remoteRetrieve", 104, payload::<PlainResult>), ("cpSetup", 107, payload::<Parked>)];

fn component(tape: &mut Tape<'_>) -> (Component, Reading) {
    let id: u16 = tape.draw();
    let reading = |kind, operation: Option<&str>, error: Option<&str>, argument| {
        (kind, Some(id.into()), operation.map(String::from), error.map(String::from), argument)
    };
    match tape.index(8) {
        0..=3 => {
            let (name, code, payload) = INVOKES[tape.index(INVOKES.len())];
            let (code, (argument, shown)) = (Code::Local(code.into()), payload(tape));
            let invoke = Component::Invoke { id, linked_id: tape.draw(), code, argument: Some(argument) };
            (invoke, reading("invoke", Some(name), None, Some(shown)))
        }
        4 => {
            let (name, code, payload) = RESULTS[tape.index(RESULTS.len())];
            let (result, shown) = payload(tape);
            let outcome = Some(Outcome { code: Code::Local(code.into()), result });
            (Component::Result { id: id.into(), outcome }, reading("result", Some(name), None, Some(shown)))
        }
        5 => (Component::Result { id: id.into(), outcome: None }, reading("result", None, None, None)),
        6 => {
            let (parameter, shown) = tape.draw::<bool>().then(|| payload::<Extensions>(tape)).unzip();
            let error = Component::Error { id: id.into(), code: Code::Local(2002.into()), parameter };
            (error, reading("error", None, Some("undefined"), shown))
        }
        _ => {
            let (problem, name) = Problem::draw(tape);
            (Component::Reject { id: id.into(), problem }, reading("reject", None, Some(name), None))
        }
    }
}

#[test]
fn apdus_with_components_of_every_kind() {
    for_each_tape(|tape| {
        let (extension, interpretation) = (tape.draw(), tape.draw());
        let (components, expected): (Vec<_>, Vec<_>) = (0..=tape.index(3)).map(|_| component(tape)).unzip();
        let apdu = Apdu { extension, interpretation, service: Service::Components(components) };
        let bytes = rasn::aper::encode(&apdu).unwrap();
        assert_eq!(readings(&Message::decode(&bytes, Layer::H450, None, None)), expected, "in {bytes:02x?}");
    });
}
