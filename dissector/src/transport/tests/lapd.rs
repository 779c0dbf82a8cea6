use super::*;
use crate::transport::tally::Event;

use crate::frame::link_type::LAPD;
pub const USER: bool = false;
pub const NETWORK: bool = true;

pub fn information(side: bool, sent: u8, received: u8, message: &[u8]) -> Vec<u8> {
    [&[u8::from(side) << 1, 1, sent << 1, received << 1], message].concat()
}

pub fn ready(side: bool, received: u8) -> Vec<u8> {
    vec![u8::from(!side) << 1, 1, 1, received << 1]
}

pub fn call() -> Vec<Vec<u8>> {
    vec![
        vec![0, 1, 0x7f],
        vec![0, 1, 0x73],
        information(USER, 0, 0, SETUP),
        ready(NETWORK, 1),
        information(NETWORK, 0, 1, CONNECT),
        information(USER, 1, 1, RELEASE),
        ready(NETWORK, 2),
    ]
}

fn cooked(outgoing: bool, frame: &[u8]) -> Vec<u8> {
    [&[0, u8::from(outgoing) * 4, 0x20, 0xfd, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0x30], frame].concat()
}

fn sides(run: &Run) -> Vec<bool> {
    run.log.seen.iter().map(|seen| matches!(seen.route, Route::DChannel { from_network: true, .. })).collect()
}

#[test]
fn the_command_bit_tells_the_side_without_a_flag_or_with_a_constant_one() {
    let flagged = |outgoing| call().iter().map(|frame| cooked(outgoing, frame)).collect::<Vec<_>>();
    for run in [Run::of(LAPD, &call()), Run::of(177, &flagged(false)), Run::of(177, &flagged(true))] {
        run.assert_clean(&[SETUP, CONNECT, RELEASE]);
        assert_eq!(sides(&run), [USER, NETWORK, USER]);
    }
}

#[test]
fn the_flag_tells_the_side_where_the_command_bit_is_constant() {
    let frames =
        [cooked(false, &information(USER, 0, 0, SETUP)), cooked(true, &information(USER, 0, 1, CONNECT))];
    assert_eq!(sides(&Run::of(177, &frames)), [USER, NETWORK]);
}

#[test]
fn only_a_link_that_came_up_before_its_first_message_is_established() {
    let established = |frames: &[Vec<u8>]| Run::of(LAPD, frames).log.seen.last().unwrap().established;
    assert!(established(&call()) && established(&call()[1..]));
    assert!(!established(&call()[2..]) && !established(&[&call()[2..], &call()].concat()));
    assert!(!established(&[vec![ready(USER, 5)], call()].concat()));
}

#[test]
fn repeats_count_once() {
    let run = Run::of(LAPD, &twice(&call()));
    run.assert_clean(&[SETUP, CONNECT, RELEASE]);
    assert_eq!(run.transport.tally().count(Disposition::Repeated), 3);
}

#[test]
fn the_same_message_is_new_when_the_numbers_wrap_or_start_again() {
    let frames: Vec<_> = (0..300).map(|n| information(USER, (n % 128) as u8, 0, SETUP)).collect();
    Run::of(LAPD, &frames).assert_clean(&[SETUP; 300]);
    Run::with_pauses(LAPD, &[&call(), &call()]).assert_clean(&[SETUP, CONNECT, RELEASE].repeat(2));
}

#[test]
fn losses_show() {
    assert_losses_show(LAPD, &call());
    let last_lost = Run::of(LAPD, &[information(USER, 0, 0, SETUP), ready(NETWORK, 2)]);
    assert_eq!(last_lost.log.gaps, [(FlowId(0), 1)]);
}

#[test]
fn polls_on_an_idle_link_show_only_true_losses() {
    let with_poll = |received: u8| Run::of(LAPD, &[call(), vec![vec![2, 1, 1, received << 1 | 1]]].concat());
    assert_eq!([1, 2, 3].map(|received| with_poll(received).count(Event::Gap)), [0, 0, 1]);
}

#[test]
fn constant_numbers_prove_nothing() {
    let run = Run::of(LAPD, &[information(USER, 0, 0, SETUP), information(USER, 0, 0, RELEASE)]);
    assert_eq!(run.messages(), [SETUP, RELEASE]);
    assert!(!run.log.seen[1].sequenced);
}

#[test]
fn each_broadcast_is_a_message() {
    let run = Run::of(LAPD, &twice(&[[&[2, 0xff, 3], SETUP].concat()]));
    assert_eq!(run.messages(), [SETUP; 2]);
    assert_eq!(run.log.seen[0].route, Route::DChannel { tei: 127, from_network: true });
}

#[test]
fn a_check_sequence_is_no_part_of_a_message() {
    let frames: Vec<_> = call().iter().map(|frame| [frame, &[0xab, 0xcd][..]].concat()).collect();
    Run::of(LAPD, &frames).assert_clean(&[SETUP, CONNECT, RELEASE]);
}

#[test]
fn a_check_sequence_is_found_on_a_data_link_that_begins_with_a_message() {
    let broadcast = [&[2, 0xff, 3], SETUP, &[0xc2, 0x86]].concat();
    let numbered = [&information(USER, 5, 9, RELEASE)[..], &[0x4b, 0xd6]].concat();
    assert_eq!(Run::of(LAPD, &[broadcast, numbered]).messages(), [SETUP, RELEASE]);
}

#[test]
fn a_message_that_ends_in_its_check_sequence_by_chance_is_whole() {
    let (frame, shown) = ([&information(USER, 5, 9, RELEASE)[..], &[0x4b, 0xd6]].concat(), ready(NETWORK, 5));
    assert_eq!(Run::of(LAPD, &[shown, frame]).messages(), [[RELEASE, &[0x4b, 0xd6]].concat()]);
}

#[test]
fn abis_is_not_q931() {
    let channel_activation = information(NETWORK, 0, 0, &[8, 0x21, 1, 0x0a, 3, 0]);
    let maintenance = vec![0xfa, 0x33, 3, 0x80, 0x80, 0, 5];
    assert_eq!(Run::of(LAPD, &[channel_activation, maintenance]).dispositions(), [Skip::OtherLapd.into(); 2]);
}

#[test]
fn segments_are_joined() {
    let segment = |sent, count, body: &[u8]| {
        information(USER, sent, 0, &[&[8, 2, 0, 1, 0x60, 0, 2, count, 5], body].concat())
    };
    let frames = [segment(0, 0x82, &SETUP[5..7]), segment(1, 1, &SETUP[7..9]), segment(2, 0, &SETUP[9..])];
    let run = Run::of(LAPD, &frames);
    run.assert_clean(&[SETUP]);
    assert_eq!(run.log.seen[0].parts, [1, 2]);
    for kept in [[0, 1], [0, 2]] {
        let run = Run::of(LAPD, &kept.map(|index| frames[index].clone()));
        assert_eq!((run.log.seen.len(), run.count(Event::Incomplete)), (0, 1));
    }
}

#[test]
fn the_number_of_data_links_is_bounded() {
    let (mut run, data) = (Run::default(), information(USER, 0, 0, SETUP));
    for interface in 0..4100 {
        run.transport.frame(&Frame { interface, ..Frame::new(run.at, LAPD, &data) }, &mut run.log);
    }
    assert_eq!((run.log.seen.len(), run.count(Event::DataLinks)), (4100, 4));
}

#[test]
fn a_message_that_does_not_acknowledge_the_other_side_has_crossed() {
    let frames =
        [information(USER, 0, 0, SETUP), information(NETWORK, 0, 0, SETUP), information(USER, 1, 1, RELEASE)];
    let run = Run::of(LAPD, &frames);
    assert_eq!(run.log.seen.iter().map(|seen| seen.crossed).collect::<Vec<_>>(), [false, true, false]);
}

#[test]
fn a_reset_may_lose_the_frames_that_were_not_acknowledged() {
    assert_eq!(Run::with_pauses(LAPD, &[&call()[..3], &call()]).log.gaps, [(FlowId(0), 1)]);
}

#[test]
fn a_poll_and_its_answer_confirm_that_nothing_is_missing() {
    let confirmations = |numbers: &[u8]| {
        let polls = numbers.iter().map(|received| vec![0, 1, 1, received << 1 | 1]).collect();
        Run::of(LAPD, &[call(), polls].concat()).log.confirmations
    };
    assert_eq!(confirmations(&[1, 2]), [9]);
    for numbers in [&[1][..], &[2], &[1, 1], &[1, 3], &[2, 2]] {
        assert_eq!(confirmations(numbers), [], "{numbers:?}");
    }
}
