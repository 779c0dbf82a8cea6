//! H.225.0 user information, as a version later than 8 might send it.

use callstate_dissector::message::{Layer, Message};
use rasn::prelude::*;

use crate::sample::{Null, Sample, Tape, declare, for_each_tape, hex, quoted, show};

#[derive(Debug, AsnType, Encode)]
#[rasn(delegate)]
pub struct Absent(());

impl Sample for Absent {
    const ABSENT: bool = true;

    fn draw(_: &mut Tape<'_>) -> Self {
        Self(())
    }

    fn show(&self) -> String {
        String::new()
    }
}

pub fn draw_bmp(tape: &mut Tape<'_>, max: i64) -> BmpString {
    let units = tape.text(1, max, "Zoë Ωж中1").encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    units.try_into().unwrap()
}

pub fn show_bmp(text: &BmpString) -> String {
    let units: Vec<_> = text.to_bytes().as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
    format!("'{}'", String::from_utf16_lossy(&units))
}

type Octets4 = FixedOctetString<4>;
type Octets16 = FixedOctetString<16>;

declare! {
    /// An addition that the decoder does not know, and must keep as the one octet that encodes it.
    struct Later(Octet) = |tape| tape.draw(), |this| hex(&[this.value]);
    struct Octet { value: u8, }

    #[rasn(size("1..=128"), from("#", "*", ",", "0..=9"))]
    struct Digits(Ia5String) =
        |tape| tape.text(1, 128, "0123456789#*,").try_into().unwrap(), |this| quoted(this.as_iso646_bytes());
    #[rasn(size("1..=512"))]
    struct Url(Ia5String) =
        |tape| tape.text(1, 512, "h323:a@example.org").try_into().unwrap(), |this| quoted(this.as_iso646_bytes());
    #[rasn(size("1..=256"))]
    struct H323Id(BmpString) = |tape| draw_bmp(tape, 256), |this| show_bmp(this);
    #[rasn(size("1..=128"))]
    struct Bmp128(BmpString) = |tape| draw_bmp(tape, 128), |this| show_bmp(this);
    #[rasn(size("1..=80"))]
    struct Bmp80(BmpString) = |tape| draw_bmp(tape, 80), |this| show_bmp(this);
    #[rasn(size("1..=256"))]
    struct Product(OctetString) = |tape| tape.text(1, 256, "Gateway 1.0").into_bytes().into(), |this| quoted(this);
    #[rasn(size("1..=131"))]
    struct UserOctets(OctetString) = |tape| tape.octets(1, 131).into(), |this| hex(this);
    #[rasn(value("1..=31"))]
    struct HopCount(u8) = |tape| tape.within(1, 31) as u8, |this| this.show();

    #[rasn(automatic_tags)] #[non_exhaustive]
    struct CallIdentifier { guid: Octets16, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct H221 { t35_country_code: u8, t35_extension: u8, manufacturer_code: u16, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    choice NonStandardId { Object(ObjectIdentifier), H221NonStandard(H221), }
    #[rasn(automatic_tags)]
    struct NonStandard { non_standard_identifier: NonStandardId, data: OctetString, }

    #[rasn(automatic_tags)]
    struct Ip4 { ip: Octets4, port: u16, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Ip6 { ip: Octets16, port: u16, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    choice TransportAddress {
        IpAddress(Ip4), IpSourceRoute(Absent), IpxAddress(Absent), Ip6Address(Ip6),
        NetBios(Octets16), Nsap(Absent), NonStandardAddress(NonStandard),
    }

    #[rasn(automatic_tags)] #[non_exhaustive]
    choice PublicType {
        Unknown(Null), InternationalNumber(Null), NationalNumber(Null), NetworkSpecificNumber(Null),
        SubscriberNumber(Null), AbbreviatedNumber(Null),
    }
    #[rasn(automatic_tags)]
    struct PublicNumber { public_type_of_number: PublicType, public_number_digits: Digits, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    choice PartyNumber {
        E164Number(PublicNumber), DataPartyNumber(Digits), TelexPartyNumber(Digits), PrivateNumber(Absent),
        NationalStandardPartyNumber(Digits),
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    choice Alias {
        DialedDigits(Digits),
        H323Id(H323Id),
        #[rasn(extension_addition)] UrlId(Url),
        #[rasn(extension_addition)] TransportId(TransportAddress),
        #[rasn(extension_addition)] EmailId(Url),
        #[rasn(extension_addition)] PartyNumber(PartyNumber),
        #[rasn(extension_addition)] MobileUim(Absent),
        #[rasn(extension_addition)] IsupNumber(Absent),
        #[rasn(extension_addition)] UnknownExtension(Later),
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    choice Presentation { PresentationAllowed(Null), PresentationRestricted(Null), AddressNotAvailable(Null), }
    #[non_exhaustive]
    enum Screening {
        UserProvidedNotScreened = 0, UserProvidedVerifiedAndPassed = 1, UserProvidedVerifiedAndFailed = 2,
        NetworkProvided = 3,
    }
    #[rasn(automatic_tags)]
    struct DisplayName { language: Option<Absent>, name: Bmp80, }

    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Vendor { vendor: H221, product_id: Option<Product>, version_id: Option<Product>, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct NodeInfo { non_standard_data: Option<NonStandard>, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct EndpointType {
        non_standard_data: Option<NonStandard>, vendor: Option<Vendor>, gatekeeper: Option<NodeInfo>,
        gateway: Option<Absent>, mcu: Option<NodeInfo>, terminal: Option<NodeInfo>, mc: bool, undefined_node: bool,
    }

    #[rasn(automatic_tags)] #[non_exhaustive]
    choice Goal {
        Create(Null), Join(Null), Invite(Null),
        #[rasn(extension_addition)] CapabilityNegotiation(Null),
        #[rasn(extension_addition)] CallIndependentSupplementaryService(Null),
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    choice CallType { PointToPoint(Null), OneToN(Null), NToOne(Null), NToN(Null), }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Setup {
        protocol_identifier: ObjectIdentifier, h245_address: Option<TransportAddress>,
        source_address: Option<Vec<Alias>>, source_info: EndpointType, destination_address: Option<Vec<Alias>>,
        dest_call_signal_address: Option<TransportAddress>, dest_extra_call_info: Option<Vec<Alias>>,
        dest_extra_crv: Option<Vec<u16>>, active_mc: bool, conference_id: Octets16, conference_goal: Goal,
        call_services: Option<Absent>, call_type: CallType,
        #[rasn(extension_addition)] source_call_signal_address: Option<TransportAddress>,
        #[rasn(extension_addition)] remote_extension_address: Option<Alias>,
        #[rasn(extension_addition)] call_identifier: Option<CallIdentifier>,
        #[rasn(extension_addition)] h245_security_capability: Option<Absent>,
        #[rasn(extension_addition)] tokens: Option<Absent>,
        #[rasn(extension_addition)] crypto_tokens: Option<Absent>,
        #[rasn(extension_addition)] fast_start: Option<Vec<OctetString>>,
        #[rasn(extension_addition)] media_wait_for_connect: Option<bool>,
        #[rasn(extension_addition)] can_overlap_send: Option<bool>,
        // On an addition, rasn applies only the constraints that are repeated here.
        #[rasn(extension_addition, size("1..=128"))] endpoint_identifier: Option<Bmp128>,
        #[rasn(extension_addition)] multiple_calls: Option<bool>,
        #[rasn(extension_addition)] maintain_connection: Option<bool>,
        #[rasn(extension_addition)] connection_parameters: Option<Absent>,
        #[rasn(extension_addition)] language: Option<Absent>,
        #[rasn(extension_addition)] presentation_indicator: Option<Presentation>,
        #[rasn(extension_addition)] screening_indicator: Option<Screening>,
        #[rasn(extension_addition)] service_control: Option<Absent>,
        #[rasn(extension_addition)] symmetric_operation_required: Option<Null>,
        #[rasn(extension_addition)] capacity: Option<Absent>,
        #[rasn(extension_addition)] circuit_info: Option<Absent>,
        #[rasn(extension_addition)] desired_protocols: Option<Absent>,
        #[rasn(extension_addition)] needed_features: Option<Absent>,
        #[rasn(extension_addition)] desired_features: Option<Absent>,
        #[rasn(extension_addition)] supported_features: Option<Absent>,
        #[rasn(extension_addition)] parallel_h245_control: Option<Vec<OctetString>>,
        #[rasn(extension_addition)] additional_source_addresses: Option<Absent>,
        #[rasn(extension_addition, value("1..=31"))] hop_count: Option<HopCount>,
        #[rasn(extension_addition)] display_name: Option<Vec<DisplayName>>,
        #[rasn(extension_addition)] unknown_extension: Option<Later>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Connect {
        protocol_identifier: ObjectIdentifier, h245_address: Option<TransportAddress>,
        destination_info: EndpointType, conference_id: Octets16,
        #[rasn(extension_addition)] call_identifier: Option<CallIdentifier>,
        #[rasn(extension_addition)] h245_security_mode: Option<Absent>,
        #[rasn(extension_addition)] tokens: Option<Absent>,
        #[rasn(extension_addition)] crypto_tokens: Option<Absent>,
        #[rasn(extension_addition)] fast_start: Option<Vec<OctetString>>,
        #[rasn(extension_addition)] multiple_calls: Option<bool>,
        #[rasn(extension_addition)] maintain_connection: Option<bool>,
        #[rasn(extension_addition)] language: Option<Absent>,
        #[rasn(extension_addition)] connected_address: Option<Vec<Alias>>,
        #[rasn(extension_addition)] presentation_indicator: Option<Presentation>,
        #[rasn(extension_addition)] screening_indicator: Option<Screening>,
        #[rasn(extension_addition)] fast_connect_refused: Option<Null>,
        #[rasn(extension_addition)] service_control: Option<Absent>,
        #[rasn(extension_addition)] capacity: Option<Absent>,
        #[rasn(extension_addition)] feature_set: Option<Absent>,
        #[rasn(extension_addition)] display_name: Option<Vec<DisplayName>>,
        #[rasn(extension_addition)] unknown_extension: Option<Later>,
    }
    /// Of version 2, in which Alerting and Call Proceeding are the same.
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Alerting {
        protocol_identifier: ObjectIdentifier, destination_info: EndpointType,
        h245_address: Option<TransportAddress>,
        #[rasn(extension_addition)] call_identifier: Option<CallIdentifier>,
        #[rasn(extension_addition)] h245_security_mode: Option<Absent>,
        #[rasn(extension_addition)] tokens: Option<Absent>,
        #[rasn(extension_addition)] crypto_tokens: Option<Absent>,
        #[rasn(extension_addition)] fast_start: Option<Vec<OctetString>>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Information {
        protocol_identifier: ObjectIdentifier,
        #[rasn(extension_addition)] call_identifier: Option<CallIdentifier>,
    }

    #[rasn(automatic_tags)] #[non_exhaustive]
    choice ReleaseReason {
        NoBandwidth(Null), GatekeeperResources(Null), UnreachableDestination(Null), DestinationRejection(Null),
        InvalidRevision(Null), NoPermission(Null), UnreachableGatekeeper(Null), GatewayResources(Null),
        BadFormatAddress(Null), AdaptiveBusy(Null), InConf(Null), UndefinedReason(Null),
        #[rasn(extension_addition)] FacilityCallDeflection(Null),
        #[rasn(extension_addition)] SecurityDenied(Null),
        #[rasn(extension_addition)] CalledPartyNotRegistered(Null),
        #[rasn(extension_addition)] CallerNotRegistered(Null),
        #[rasn(extension_addition)] NewConnectionNeeded(Null),
        #[rasn(extension_addition)] NonStandardReason(NonStandard),
        #[rasn(extension_addition)] ReplaceWithConferenceInvite(Octets16),
        #[rasn(extension_addition)] GenericDataReason(Null),
        #[rasn(extension_addition)] NeededFeatureNotSupported(Null),
        #[rasn(extension_addition)] TunnelledSignallingRejected(Null),
        #[rasn(extension_addition)] InvalidCid(Null),
        #[rasn(extension_addition)] SecurityError(Absent),
        #[rasn(extension_addition)] HopCountExceeded(Null),
        #[rasn(extension_addition)] UnknownExtension(Later),
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct ReleaseComplete {
        protocol_identifier: ObjectIdentifier, release_complete_reason: Option<ReleaseReason>,
        #[rasn(extension_addition)] call_identifier: Option<CallIdentifier>,
        #[rasn(extension_addition)] tokens: Option<Absent>,
        #[rasn(extension_addition)] crypto_tokens: Option<Absent>,
        #[rasn(extension_addition)] busy_address: Option<Vec<Alias>>,
        #[rasn(extension_addition)] presentation_indicator: Option<Presentation>,
        #[rasn(extension_addition)] screening_indicator: Option<Screening>,
    }

    #[rasn(automatic_tags)] #[non_exhaustive]
    choice FacilityReason {
        RouteCallToGatekeeper(Null), CallForwarded(Null), RouteCallToMc(Null), UndefinedReason(Null),
        #[rasn(extension_addition)] ConferenceListChoice(Null),
        #[rasn(extension_addition)] StartH245(Null),
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Facility {
        protocol_identifier: ObjectIdentifier, alternative_address: Option<TransportAddress>,
        alternative_alias_address: Option<Vec<Alias>>, conference_id: Option<Octets16>,
        facility_reason: FacilityReason,
        #[rasn(extension_addition)] call_identifier: Option<CallIdentifier>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Status {
        protocol_identifier: ObjectIdentifier, call_identifier: CallIdentifier, tokens: Option<Absent>,
        crypto_tokens: Option<Absent>,
    }

    #[rasn(automatic_tags)] #[non_exhaustive]
    choice Body {
        Setup(Box<Setup>), CallProceeding(Alerting), Connect(Box<Connect>), Alerting(Alerting),
        Information(Information), ReleaseComplete(ReleaseComplete), Facility(Facility),
        #[rasn(extension_addition)] Progress(Absent),
        #[rasn(extension_addition)] Empty(Null),
        #[rasn(extension_addition)] Status(Status),
        #[rasn(extension_addition)] StatusInquiry(Status),
        #[rasn(extension_addition)] SetupAcknowledge(Status),
        #[rasn(extension_addition)] Notify(Status),
        #[rasn(extension_addition)] UnknownExtension(Later),
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct Pdu {
        h323_message_body: Body, non_standard_data: Option<NonStandard>,
        #[rasn(extension_addition)] h4501_supplementary_service: Option<Absent>,
        #[rasn(extension_addition)] h245_tunneling: Option<bool>,
        #[rasn(extension_addition)] h245_control: Option<Vec<OctetString>>,
    }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct UserData { protocol_discriminator: u8, user_information: UserOctets, }
    #[rasn(automatic_tags)] #[non_exhaustive]
    struct UserInformation {
        h323_uu_pdu: Pdu, user_data: Option<UserData>,
        #[rasn(extension_addition)] unknown_extension: Option<Later>,
    }
}

#[test]
fn user_information() {
    for_each_tape(|tape| {
        let value: UserInformation = tape.draw();
        let encoded = rasn::aper::encode(&value).unwrap();
        let length = u16::try_from(encoded.len() + 1).unwrap().to_be_bytes();
        let bytes = [b"\x08\x02\x00\x01\x62\x7e", &length[..], b"\x05", &encoded].concat();

        let tree = Message::decode(&bytes, Layer::H225, None, None).tree();
        let read = tree.roots(&bytes).find_map(|root| root.find("h323-UserInformation")).unwrap();
        assert_eq!((show(read), tree.damage()), (value.show(), None), "in {encoded:02x?}");
        assert_eq!(read.range(), bytes.len() - encoded.len()..bytes.len());
    });
}
