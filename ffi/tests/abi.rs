//! The header, and the built library as a C program sees it.

#[path = "../../dissector/tests/services/gateway/wire.rs"]
#[expect(dead_code, reason = "the library's tests use more of it")]
mod wire;

use std::collections::HashMap;
use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use callstate::callstate_status::{self, *};
use callstate::*;
use callstate_dissector::transport::Route;
use libloading::Library;

type Engine = *mut callstate_engine;
type Buffer = *mut callstate_buffer;
type Text = *const c_char;

/// Cargo builds it beside this test.
static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let path = std::env::current_exe().unwrap().with_file_name(libloading::library_filename("callstate"));
    unsafe { Library::new(path) }.unwrap()
});

macro_rules! exports {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)+) => {$(
        #[allow(clippy::too_many_arguments)]
        fn $name($($argument: $type),*) -> $result {
            let name = concat!("callstate_", stringify!($name)).as_bytes();
            unsafe { LIBRARY.get::<unsafe extern "C" fn($($type),*) -> $result>(name).unwrap()($($argument),*) }
        }
    )+};
}

exports! {
    abi_version() -> u32;
    buffer_new() -> Buffer;
    buffer_free(buffer: Buffer) -> ();
    field_get(index: usize, out: *mut callstate_field) -> callstate_status;
    decode(layer: u32, data: *const u8, length: usize, dialect: Text, ss7: Text, buffer: Buffer,
        out: *mut callstate_description) -> callstate_status;
    engine_new() -> Engine;
    engine_free(engine: Engine) -> ();
    engine_set(engine: Engine, name: Text, value: Text) -> callstate_status;
    engine_feed_frame(engine: Engine, number: u64, time: i64, frame: *const callstate_frame) -> callstate_status;
    engine_feed_message(engine: Engine, number: u64, time: i64, message: *const callstate_message)
        -> callstate_status;
    engine_finish(engine: Engine) -> callstate_status;
    engine_forget(engine: Engine) -> callstate_status;
    engine_describe(engine: Engine, number: u64, detail: u32, buffer: Buffer,
        out: *mut callstate_description) -> callstate_status;
    engine_get_session(engine: Engine, index: usize, buffer: Buffer, out: *mut callstate_session)
        -> callstate_status;
    engine_get_call(engine: Engine, index: usize, buffer: Buffer, out: *mut callstate_call) -> callstate_status;
    engine_get_event(engine: Engine, index: usize, buffer: Buffer, out: *mut callstate_event) -> callstate_status;
    engine_get_finding(engine: Engine, index: usize, buffer: Buffer, out: *mut callstate_finding)
        -> callstate_status;
}

const BEGIN_3PTY: &[u8] = b"\x08\x01\x01\x62\x1c\x09\x91\xa1\x06\x02\x01\x01\x02\x01\x04";
const NOT_SUBSCRIBED: &[u8] = b"\x08\x01\x81\x62\x1c\x09\x91\xa3\x06\x02\x01\x01\x02\x01\x00";

fn got<T>(call: impl FnOnce(*mut T) -> callstate_status) -> Result<T, callstate_status> {
    let mut out = MaybeUninit::uninit();
    match call(out.as_mut_ptr()) {
        CALLSTATE_OK => Ok(unsafe { out.assume_init() }),
        status => Err(status),
    }
}

fn text(text: Text) -> String {
    if text.is_null() { String::new() } else { unsafe { CStr::from_ptr(text) }.to_str().unwrap().into() }
}

fn items(description: &callstate_description, name: &str) -> Vec<callstate_item> {
    let all = unsafe { std::slice::from_raw_parts(description.items, description.item_count) };
    let name_of = |item: &callstate_item| text(got(|out| field_get(item.field as usize, out)).unwrap().name);
    all.iter().copied().filter(|item| name_of(item) == name).collect()
}

fn q931(bytes: &[u8]) -> callstate_message {
    let (data, length) = (bytes.as_ptr(), bytes.len());
    callstate_message { layer: CALLSTATE_LAYER_Q931, data, length, ..unsafe { std::mem::zeroed() } }
}

fn frame(link_type: u32, bytes: &[u8], found: &[callstate_message]) -> callstate_frame {
    let (data, length, found_count) = (bytes.as_ptr(), bytes.len(), found.len());
    callstate_frame { link_type, line: 0, data, length, missing: 0, found: found.as_ptr(), found_count }
}

#[test]
fn the_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs")).generate();
    let (mut header, path) = (Vec::new(), root.join("include/callstate.h"));
    bindings.unwrap().write(&mut header);
    if std::env::var_os("UPDATE_HEADER").is_some() {
        std::fs::write(&path, &header).unwrap();
    }
    assert!(std::fs::read(path).unwrap() == header, "run UPDATE_HEADER=1 cargo test -p callstate-ffi");
    assert_eq!(abi_version(), CALLSTATE_ABI_VERSION);
}

#[test]
fn field_names_suit_a_filter_and_have_one_type_each() {
    let mut types = HashMap::new();
    for field in (0..).map_while(|index| got(|out| field_get(index, out)).ok()) {
        let name = text(field.name);
        let is_word = |part: &str| {
            !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        };
        assert!(name.split('.').all(is_word), "{name}");
        assert_eq!(*types.entry(name.clone()).or_insert(field.value_type), field.value_type, "{name}");
    }
    // Which of two fields keeps a name depends on the order of their declarations, and must never change.
    let is_suffixed = |name: &&String| {
        name.rsplit_once('_')
            .is_some_and(|(plain, _)| plain.matches('.').count() > 1 && types.contains_key(plain))
    };
    let mut suffixed: Vec<_> =
        types.keys().filter(is_suffixed).map(|name| name.rsplit('.').next().unwrap()).collect();
    suffixed.sort();
    suffixed.dedup();
    let expected = "address_text certificate_bytes cryptoTokens_group destinationEntity_group \
        h245SecurityMode_group interpretationApdu_group language_text nonStandardIdentifier_text nonStandard_bytes \
        privateTypeOfNumber_group publicTypeOfNumber_group sourceEntity_group tokens_group";
    assert_eq!(suffixed.join(" "), expected);
    for name in
        ["q931.cause.value", "isup.cic", "etsi.ectInform.status", "h225.callIdentifier", "rose.invokeId"]
    {
        assert!(types.contains_key(&format!("callstate.{name}")), "{name}");
    }
}

#[test]
fn a_buffer_is_decoded_with_byte_ranges_in_the_dialect_given() {
    let buffer = buffer_new();
    let read = |bytes: &[u8], dialect| {
        got(|out| decode(CALLSTATE_LAYER_Q931, bytes.as_ptr(), bytes.len(), dialect, null(), buffer, out))
            .unwrap()
    };
    let operation = items(&read(BEGIN_3PTY, null()), "callstate.operation")[0];
    assert_eq!((text(operation.text).as_str(), operation.offset + operation.length), ("begin3PTY", 15));
    assert_eq!(text(read(BEGIN_3PTY, c"qsig".as_ptr()).summary), "pathReplacePropose");
    for length in (0..BEGIN_3PTY.len()).filter(|&length| length != 4) {
        assert_eq!(items(&read(&BEGIN_3PTY[..length], null()), "callstate.damage").len(), 1, "{length}");
    }
    buffer_free(buffer);
}

#[test]
fn messages_give_a_session_and_links_both_ways() {
    let (engine, buffer) = (engine_new(), buffer_new());
    let describe =
        |number| got(|out| engine_describe(engine, number, CALLSTATE_DETAIL_ALL, buffer, out)).unwrap();
    assert_eq!(engine_feed_message(engine, 1, 1_000, &q931(BEGIN_3PTY)), CALLSTATE_OK);
    assert!(items(&describe(1), "callstate.outcome").is_empty());
    assert_eq!(engine_feed_message(engine, 5, 1_250, &q931(NOT_SUBSCRIBED)), CALLSTATE_OK);
    assert_eq!(text(describe(1).summary), "begin3PTY, 3pty requested");
    assert_eq!(items(&describe(1), "callstate.answer_in")[0].integer, 5);
    assert_eq!(items(&describe(5), "callstate.invoke_in")[0].integer, 1);
    assert_eq!(items(&describe(5), "callstate.response_time")[0].integer, 250);
    assert_eq!(describe(3).item_count, 0);

    assert_eq!(engine_finish(engine), CALLSTATE_OK);
    let session = got(|out| engine_get_session(engine, 0, buffer, out)).unwrap();
    assert_eq!(
        [session.service, session.outcome, session.error].map(text),
        ["3pty", "failed", "notSubscribed"]
    );
    assert_eq!(unsafe { std::slice::from_raw_parts(session.frames, session.frame_count) }, [1, 5]);
    assert_eq!(text(unsafe { *session.transitions }.trigger), "begin3PTY");

    assert_eq!(engine_forget(engine), CALLSTATE_OK);
    assert_eq!(got(|out| engine_get_session(engine, 0, buffer, out)).err(), Some(CALLSTATE_END));
    assert_eq!(describe(1).item_count, 0);
    engine_free(engine);
    buffer_free(buffer);
}

#[test]
fn a_call_has_its_verdict_and_a_restart_its_event() {
    let (engine, buffer) = (engine_new(), buffer_new());
    let messages: [&[u8]; 3] =
        [b"\x08\x01\x01\x05\x04\x02\x88\x90", b"\x08\x01\x81\x07", b"\x08\x01\x00\x46\x79\x01\x87"];
    for (number, bytes) in (1..).zip(messages) {
        assert_eq!(engine_feed_message(engine, number, number as i64 * 1000, &q931(bytes)), CALLSTATE_OK);
    }
    let call = got(|out| engine_get_call(engine, 0, buffer, out)).unwrap();
    assert_eq!(
        (text(call.result).as_str(), call.cause, call.talk, call.last_frame),
        ("dropped", -1, 1000, 3)
    );
    let id = text(call.id);
    let event = got(|out| engine_get_event(engine, 0, buffer, out)).unwrap();
    assert_eq!(
        (text(event.name).as_str(), event.call_count, text(unsafe { *event.calls })),
        ("restart", 1, id)
    );
    let said = got(|out| engine_describe(engine, 3, CALLSTATE_DETAIL_BRIEF, buffer, out)).unwrap();
    assert!(text(items(&said, "callstate.call_dropped")[0].text).contains("a RESTART from the user"));
    engine_free(engine);
    buffer_free(buffer);
}

#[test]
fn what_another_dissector_found_counts_only_where_the_frame_gave_nothing() {
    let (engine, buffer) = (engine_new(), buffer_new());
    let lapd = [b"\x00\x01\x00\x00", BEGIN_3PTY].concat();
    let found = [q931(&lapd[4..])];
    let places = |number, frame| {
        assert_eq!(engine_feed_frame(engine, number, 0, &frame), CALLSTATE_OK);
        let description =
            got(|out| engine_describe(engine, number, CALLSTATE_DETAIL_BRIEF, buffer, out)).unwrap();
        items(&description, "callstate.message").iter().map(|item| item.integer).collect::<Vec<_>>()
    };
    assert_eq!(places(1, frame(203, &lapd, &found)), [4]);
    assert_eq!(places(2, frame(203, &lapd, &found)), [0; 0], "a repeat");
    assert_eq!(places(3, frame(147, &lapd, &found)), [4]);
    assert_eq!(places(4, frame(147, b"elsewhere", &found)), [-1]);
    assert_eq!(places(4, frame(147, b"", &[])), [0; 0], "the number is used again");
    engine_free(engine);
    buffer_free(buffer);
}

fn gateway_message(sent: &wire::Sent) -> callstate_message {
    let host = |end: SocketAddr| {
        let IpAddr::V4(ip) = end.ip() else { panic!("{end}") };
        callstate_address { ip: ip.to_ipv6_mapped().octets(), port: end.port(), point_code: 0 }
    };
    let exchange = |point_code| callstate_address { ip: [0; 16], port: 0, point_code };
    let (layer, source, destination) = match sent.route {
        Route::H225 { source, destination } => (CALLSTATE_LAYER_H225, host(source), host(destination)),
        Route::Isup { opc, dpc, .. } => (CALLSTATE_LAYER_ISUP, exchange(opc), exchange(dpc)),
        route => panic!("{route:?}"),
    };
    callstate_message { layer, source, destination, ..q931(&sent.bytes) }
}

#[test]
fn a_withdrawn_pair_keeps_its_index_until_the_end_and_is_then_not_listed() {
    let (engine, buffer) = (engine_new(), buffer_new());
    let (caller, called) = (Some(("2079460001", false)), "1632960002");
    let circuit = wire::Circuit { ends: [2, 1], code: 1 };
    let [wrong, right] = [1, 2].map(|number| wire::Connection::new(number, [(1, true), (10, false)]));
    let sent = [
        circuit.iam(0, caller, called, &[]),
        wrong.setup(10, caller, called),
        right.setup(20, caller, called),
        right.send(500, false, wire::ALERTING, &[]),
        circuit.send(510, false, wire::ACM_FREE),
        right.send(3000, false, wire::CONNECT, &[]),
        circuit.send(3010, false, wire::ANM),
    ];
    for (number, sent) in (1..).zip(&sent) {
        let time = sent.millisecond * 1_000_000;
        assert_eq!(engine_feed_message(engine, number, time, &gateway_message(sent)), CALLSTATE_OK);
    }
    let outcomes = || {
        let sessions =
            (0..).map_while(|index| got(|out| engine_get_session(engine, index, buffer, out)).ok());
        sessions.map(|session| text(session.outcome)).collect::<Vec<_>>()
    };
    let of_answer = || {
        let said = got(|out| engine_describe(engine, 7, CALLSTATE_DETAIL_BRIEF, buffer, out)).unwrap();
        unsafe { std::slice::from_raw_parts(said.sessions, said.session_count) }.to_vec()
    };
    assert_eq!((outcomes(), of_answer()), (vec!["withdrawn".into(), "succeeded".into()], vec![1]));
    assert_eq!(engine_finish(engine), CALLSTATE_OK);
    assert_eq!((outcomes(), of_answer()), (vec!["succeeded".into()], vec![0]));
    engine_free(engine);
    buffer_free(buffer);
}

#[test]
fn bad_arguments_give_error_codes() {
    let (engine, buffer) = (engine_new(), buffer_new());
    let set = |name: &CStr, value: &CStr| engine_set(engine, name.as_ptr(), value.as_ptr());
    let feed = |message| engine_feed_message(engine, 2, 0, &message);
    let good = || q931(BEGIN_3PTY);
    let nulls = [
        engine_set(null_mut(), c"ss7".as_ptr(), c"".as_ptr()),
        engine_set(engine, null(), null()),
        engine_feed_frame(engine, 1, 0, null()),
        engine_feed_frame(null_mut(), 1, 0, &frame(1, b"", &[])),
        engine_feed_frame(engine, 1, 0, &callstate_frame { found: null(), ..frame(1, b"", &[good()]) }),
        engine_feed_message(engine, 1, 0, null()),
        feed(callstate_message { data: null(), ..good() }),
        engine_finish(null_mut()),
        engine_forget(null_mut()),
        engine_describe(engine, 1, CALLSTATE_DETAIL_ALL, buffer, null_mut()),
        engine_get_session(engine, 0, buffer, null_mut()),
        got(|out| engine_get_finding(engine, 0, null_mut(), out)).err().unwrap(),
        got(|out| decode(CALLSTATE_LAYER_Q931, null(), 1, null(), null(), buffer, out)).err().unwrap(),
        field_get(0, null_mut()),
    ];
    assert_eq!(nulls, [CALLSTATE_ERROR_NULL; _]);
    assert_eq!(feed(callstate_message { length: usize::MAX, ..good() }), CALLSTATE_ERROR_LENGTH);
    let values = [
        feed(callstate_message { layer: 0, ..good() }),
        feed(callstate_message { from: 3, ..good() }),
        set(c"dialect", c"h450"),
        set(c"park_feature", c"-1"),
        set(c"retrieve_code", c"\xff"),
        set(c"ringback_timer", c"nan"),
        set(c"colour", c"red"),
    ];
    assert_eq!(values, [CALLSTATE_ERROR_VALUE; _]);
    assert_eq!([set(c"dialect", c"QSIG"), feed(good())], [CALLSTATE_OK; _]);
    assert_eq!(
        [set(c"dialect", c"etsi"), engine_feed_message(engine, 1, 0, &good())],
        [CALLSTATE_ERROR_ORDER; _]
    );
    engine_free(engine);
    engine_free(null_mut());
    buffer_free(buffer);
    buffer_free(null_mut());
}
