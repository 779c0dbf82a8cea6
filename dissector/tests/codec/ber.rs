//! ROSE components in a Facility element, with ETSI and QSIG arguments.

use callstate_dissector::message::{Dialect, Layer, Message};
use rasn::prelude::*;

use crate::sample::{Null, Sample, Tape, declare, for_each_tape, hex, quoted, show};

#[derive(AsnType, Encode)]
#[rasn(choice)]
enum Component {
    #[rasn(tag(1))]
    Invoke(Invoke),
    #[rasn(tag(2))]
    Result(ReturnResult),
    #[rasn(tag(3))]
    Error(ReturnError),
    #[rasn(tag(4))]
    Reject(Reject),
}

#[derive(AsnType, Encode)]
struct Invoke {
    id: i16,
    #[rasn(tag(0))]
    linked_id: Option<i16>,
    code: Code,
    argument: Option<Any>,
}

#[derive(AsnType, Encode)]
struct ReturnResult {
    id: i16,
    outcome: Option<Outcome>,
}

#[derive(AsnType, Encode)]
struct Outcome {
    code: Code,
    result: Any,
}

#[derive(AsnType, Encode)]
struct ReturnError {
    id: i16,
    code: Code,
}

#[derive(AsnType, Encode)]
struct Reject {
    id: RejectedId,
    problem: Problem,
}

#[derive(AsnType, Encode)]
#[rasn(choice)]
enum RejectedId {
    Known(i16),
    Unknown(()),
}

#[derive(AsnType, Encode)]
#[rasn(choice, automatic_tags)]
pub enum Problem {
    General(Integer),
    Invoke(Integer),
    Result(Integer),
    Error(Integer),
}

impl Problem {
    /// A problem of each kind, with its name in X.880.
    pub fn draw(tape: &mut Tape<'_>) -> (Self, &'static str) {
        match tape.index(4) {
            0 => (Self::General(2.into()), "badlyStructuredComponent"),
            1 => (Self::Invoke(2.into()), "mistypedArgument"),
            2 => (Self::Result(2.into()), "mistypedResult"),
            _ => (Self::Error(2.into()), "unrecognizedError"),
        }
    }
}

declare! {
    choice Code { Local(Integer), Global(ObjectIdentifier), }

    #[rasn(size("1..=20"))]
    struct Digits(NumericString) = |tape| tape.text(1, 20, "0123456789").try_into().unwrap(), |this| quoted(this.as_bytes());
    struct Octets20(OctetString) = |tape| tape.octets(1, 20).into(), |this| hex(this);
    struct LinkId(u8) = |tape| tape.within(1, 127) as u8, |this| this.show();

    enum PublicType {
        Unknown = 0, InternationalNumber = 1, NationalNumber = 2, NetworkSpecificNumber = 3,
        SubscriberNumber = 4, AbbreviatedNumber = 6,
    }
    enum PrivateType {
        Unknown = 0, Level2RegionalNumber = 1, Level1RegionalNumber = 2, PtnSpecificNumber = 3,
        LocalNumber = 4, AbbreviatedNumber = 6,
    }
    struct PublicNumber { public_type_of_number: PublicType, public_number_digits: Digits, }
    struct PrivateNumber { private_type_of_number: PrivateType, private_number_digits: Digits, }
    choice PartyNumber {
        #[rasn(tag(0))] UnknownPartyNumber(Digits),
        #[rasn(tag(1))] PublicPartyNumber(PublicNumber),
        #[rasn(tag(2))] NsapEncodedNumber(FixedOctetString<20>),
        #[rasn(tag(3))] DataPartyNumber(Digits),
        #[rasn(tag(4))] TelexPartyNumber(Digits),
        #[rasn(tag(5))] PrivatePartyNumber(PrivateNumber),
        #[rasn(tag(8))] NationalStandardPartyNumber(Digits),
    }
    choice PresentedNumber {
        #[rasn(tag(explicit(0)))] PresentationAllowedNumber(PartyNumber),
        #[rasn(tag(1))] PresentationRestricted(Null),
        #[rasn(tag(2))] NumberNotAvailableDueToInterworking(Null),
        #[rasn(tag(explicit(3)))] PresentationRestrictedNumber(PartyNumber),
    }
    struct UserSubaddress { subaddress_information: Octets20, odd_count_indicator: Option<bool>, }
    choice Subaddress { UserSpecifiedSubaddress(UserSubaddress), NsapSubaddress(Octets20), }

    enum Status { Alerting = 0, Active = 1, }
    struct EctInform { status: Status, redirection_number: Option<PresentedNumber>, }
    enum LoopResult { InsufficientInformation = 0, NoLoopExists = 1, SimultaneousTransfer = 2, }

    struct NameData(OctetString) = |tape| tape.text(1, 50, "Ann O'Neil-2").into_bytes().into(), |this| quoted(this);
    struct Latin1(u8) = |_tape| 1, |_this| "iso88591".into();
    struct NameSet { name_data: NameData, character_set: Option<Latin1>, }
    choice Name {
        #[rasn(tag(0))] NamePresentationAllowedSimple(NameData),
        #[rasn(tag(1))] NamePresentationAllowedExtended(NameSet),
        #[rasn(tag(2))] NamePresentationRestrictedSimple(NameData),
        #[rasn(tag(3))] NamePresentationRestrictedExtended(NameSet),
        #[rasn(tag(4))] NameNotAvailable(Null),
        #[rasn(tag(7))] NamePresentationRestrictedNull(Null),
    }
}

/// What a component says: kind, invoke id, operation, error and argument.
pub type Reading = (&'static str, Option<i64>, Option<String>, Option<String>, Option<String>);

pub fn readings(message: &Message<'_>) -> Vec<Reading> {
    assert_eq!(message.tree().damage(), None, "in {:02x?}", message.bytes());
    let components = message.components().map(|component| {
        let [operation, error] =
            [component.operation_name(), component.error()].map(|name| Some(name?.to_string()));
        (component.kind().name(), component.invoke_id(), operation, error, component.argument().map(show))
    });
    components.collect()
}

/// How a value is written: BER's definite lengths, or CER's indefinite ones.
#[derive(Clone, Copy)]
struct Rules(bool);

impl Rules {
    fn encode(self, value: &impl Encode) -> Vec<u8> {
        if self.0 { rasn::cer::encode(value) } else { rasn::ber::encode(value) }.unwrap()
    }

    fn payload<T: Sample + Encode>(self, tape: &mut Tape<'_>) -> (Any, String) {
        let value: T = tape.draw();
        (Any::new(self.encode(&value)), value.show())
    }
}

fn ect(arc: u32) -> Code {
    Code::Global(ObjectIdentifier::new(vec![0, 4, 0, 369, 1, arc]).unwrap())
}

fn etsi_component(tape: &mut Tape<'_>, rules: Rules) -> (Component, Reading) {
    let id = i16::from_be_bytes(tape.array()) >> tape.index(16);
    let linked_id = tape.draw::<Option<i8>>().map(i16::from);
    let invoke = |name: &str, code, payload: Option<(Any, String)>| {
        let (argument, shown) = payload.unzip();
        let reading = ("invoke", Some(id.into()), Some(name.into()), None, shown);
        (Component::Invoke(Invoke { id, linked_id, code, argument }), reading)
    };
    let result = |name: &str, code, (result, shown)| {
        let reading = ("result", Some(id.into()), Some(name.into()), None, Some(shown));
        (Component::Result(ReturnResult { id, outcome: Some(Outcome { code, result }) }), reading)
    };
    let error = |name: &str, code| {
        (
            Component::Error(ReturnError { id, code }),
            ("error", Some(id.into()), None, Some(name.into()), None),
        )
    };
    match tape.index(13) {
        0 => invoke("ectExecute", Code::Local(6.into()), None),
        1 => invoke("explicitEctExecute", ect(1), Some(rules.payload::<LinkId>(tape))),
        2 => invoke("subaddressTransfer", ect(3), Some(rules.payload::<Subaddress>(tape))),
        3..=5 => invoke("ectInform", ect(5), Some(rules.payload::<EctInform>(tape))),
        6 => invoke("ectLoopTest", ect(6), Some(rules.payload::<i8>(tape))),
        7 => result("ectLinkIdRequest", ect(4), rules.payload::<LinkId>(tape)),
        8 => result("ectLoopTest", ect(6), rules.payload::<LoopResult>(tape)),
        9 => (
            Component::Result(ReturnResult { id, outcome: None }),
            ("result", Some(id.into()), None, None, None),
        ),
        10 => error("invalidCallState", Code::Local(7.into())),
        11 => error("linkIdNotAssignedByNetwork", ect(21)),
        _ => {
            let (known, (problem, name)) = (tape.draw::<bool>().then_some(id), Problem::draw(tape));
            let reject = Reject { id: known.map_or(RejectedId::Unknown(()), RejectedId::Known), problem };
            (Component::Reject(reject), ("reject", known.map(i64::from), None, Some(name.into()), None))
        }
    }
}

fn read(components: &[Component], rules: Rules, dialect: Dialect) -> Vec<Reading> {
    let encoded = components.iter().flat_map(|component| rules.encode(component));
    let contents: Vec<u8> = std::iter::once(0x91).chain(encoded).collect();
    readings(&Message::decode(&contents, Layer::Facility, Some(dialect), None))
}

#[test]
fn etsi_components_of_every_kind() {
    for_each_tape(|tape| {
        let rules = Rules(tape.draw());
        let (components, expected): (Vec<_>, Vec<_>) =
            (0..=tape.index(5)).map(|_| etsi_component(tape, rules)).unzip();
        assert_eq!(read(&components, rules, Dialect::Etsi), expected);
    });
}

#[test]
fn qsig_names() {
    for_each_tape(|tape| {
        let (rules, operation) = (Rules(tape.draw()), tape.index(4));
        let (argument, shown) = rules.payload::<Name>(tape);
        let invoke =
            Invoke { id: 1, linked_id: None, code: Code::Local(operation.into()), argument: Some(argument) };
        let name = ["callingName", "calledName", "connectedName", "busyName"][operation];
        let expected = ("invoke", Some(1), Some(name.into()), None, Some(format!("{{name: {shown}}}")));
        assert_eq!(read(&[Component::Invoke(invoke)], rules, Dialect::Qsig), [expected]);
    });
}

#[test]
fn an_unknown_operation_keeps_its_code() {
    for_each_tape(|tape| {
        let (code, name) = match tape.draw() {
            Code::Local(code) => (Code::Local(code.clone()), format!("local:{code}")),
            Code::Global(code) => {
                (Code::Global(code.clone()), format!("global:{}", code.show().trim_matches('\'')))
            }
        };
        let invoke = Component::Invoke(Invoke { id: 1, linked_id: None, code, argument: None });
        // Every dialect's own local codes are small.
        if name.len() > "local:999".len() {
            assert_eq!(
                read(&[invoke], Rules(false), Dialect::Etsi),
                [("invoke", Some(1), Some(name), None, None)]
            );
        }
    });
}
