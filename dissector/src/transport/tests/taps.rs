//! Faults of the recording, not of the parties.

use super::lapd::{NETWORK, USER, call, information, ready};
use super::sctp::{between, data, exchange, sack};
use super::ss7::{answer, unit};
use super::tcp::{ACK, SYN, Wire};
use super::*;
use crate::frame::Direction;
use crate::frame::link_type::{LAPD, MTP2, WIRESHARK_UPPER_PDU};
use crate::transport::change::State;
use crate::transport::tally::Event;

/// A time in milliseconds, an interface and a frame.
type Recorded = (i64, u32, Vec<u8>);

/// The senders of the frames of `lapd::call`.
const SIDES: [u32; 7] = [0, 1, 0, 1, 1, 0, 1];

/// Frames 10 ms apart.
fn timed(start: i64, frames: Vec<Vec<u8>>, interface: impl Fn(usize) -> u32) -> Vec<Recorded> {
    frames.into_iter().enumerate().map(|(n, frame)| (start + 10 * n as i64, interface(n), frame)).collect()
}

fn read(link_type: u32, may_wait: bool, mut frames: Vec<Recorded>) -> Run {
    frames.sort_by_key(|frame| frame.0);
    let mut run = Run::default();
    for (time, interface, data) in frames {
        run.at = Stamp { file: 0, frame: run.at.frame + 1, time: Timestamp(time * 1_000_000) };
        run.transport
            .frame(&Frame { interface, may_wait, ..Frame::new(run.at, link_type, &data) }, &mut run.log);
    }
    run.finish()
}

fn flows(run: &Run) -> Vec<u64> {
    run.log.seen.iter().map(|seen| seen.flow.0).collect()
}

fn joined(run: &Run) -> Vec<[u64; 2]> {
    let mut pairs: Vec<_> =
        run.transport.tally().joined().iter().map(|pair| pair.map(|flow| flow.0)).collect();
    pairs.iter_mut().for_each(|pair| pair.sort());
    pairs.sort();
    pairs
}

/// Calls on a link whose numbers begin at `first`, with its two directions on `interfaces`.
fn mid_stream(start: i64, first: u8, interfaces: [u32; 2]) -> Vec<Recorded> {
    let frames = (first..first + 3).flat_map(|n| {
        [
            information(USER, n, n, SETUP),
            ready(NETWORK, n + 1),
            information(NETWORK, n, n + 1, RELEASE),
            ready(USER, n + 1),
        ]
    });
    timed(start, frames.collect(), |n| interfaces[[0, 1, 1, 0][n % 4]])
}

#[test]
fn the_halves_of_a_d_channel_are_joined_also_without_waiting() {
    for may_wait in [true, false] {
        let run = read(LAPD, may_wait, timed(0, call(), |n| SIDES[n]));
        run.assert_clean(&[SETUP, CONNECT, RELEASE]);
        assert_eq!((flows(&run), joined(&run)), (vec![0; 3], vec![[0, 1]]));
    }
}

#[test]
fn each_half_finds_its_own_among_several() {
    let by_numbers = [mid_stream(0, 5, [0, 3]), mid_stream(1, 40, [1, 2]), mid_stream(2, 80, [4, 4])];
    let by_time = [mid_stream(0, 5, [0, 3]), mid_stream(15, 5, [1, 2]), mid_stream(2, 5, [4, 4])];
    for links in [by_numbers, by_time] {
        let run = read(LAPD, true, links.concat());
        assert_eq!(joined(&run), [[0, 3], [1, 2]]);
        assert_eq!([0, 1, 4].map(|flow| flows(&run).iter().filter(|&&own| own == flow).count()), [6; 3]);
        assert_eq!(run.log.gaps, []);
    }
}

#[test]
fn halves_of_different_links_and_halves_that_cannot_be_told_apart_are_not_joined() {
    let mut lone = [mid_stream(0, 5, [0, 9]), mid_stream(1, 40, [9, 1])].concat();
    lone.retain(|frame| frame.1 != 9);
    let alike = [mid_stream(0, 5, [0, 1]), mid_stream(1, 5, [2, 3])].concat();
    let whole = [mid_stream(0, 5, [0, 0]), mid_stream(1, 5, [1, 1])].concat();
    for (frames, messages) in [(lone, 6), (alike, 12), (whole, 12)] {
        let run = read(LAPD, true, frames);
        assert_eq!((joined(&run), run.log.seen.len()), (vec![], messages));
    }
}

#[test]
fn the_halves_of_an_mtp2_link_are_joined_and_then_show_losses() {
    let units =
        (0..20).flat_map(|n| [unit(69 + n, 10 + n, &answer(n)), unit(10 + n, 70 + n, &answer(100 + n))]);
    let mut frames = timed(0, units.collect(), |n| n as u32 % 2);
    let run = read(MTP2, true, frames.clone());
    assert_eq!((joined(&run).len(), run.log.seen.len(), run.log.gaps.len()), (1, 40, 0));
    assert!(run.log.seen[10..].iter().all(|seen| seen.sequenced));
    frames.remove(38);
    assert_eq!(read(MTP2, true, frames).count(Event::Gap), 1);
}

#[test]
fn a_late_direction_is_put_back_in_order() {
    let tcp =
        Wire::open(1720, 1).send(0, &tpkt(SETUP)).send(1, &tpkt(CONNECT)).send(0, &tpkt(RELEASE)).frames;
    let tcp_sides = [0, 1, 0, 0, 1, 0, 9];
    for (late, skew) in [(0, 15), (1, 15), (0, 400), (1, 400)] {
        let delayed = |frames: Vec<Recorded>, apart: u32| {
            let delay =
                |(time, side, frame): Recorded| (time + skew * i64::from(side == late), side * apart, frame);
            frames.into_iter().map(delay).collect()
        };
        for (link_type, frames, sides, apart) in
            [(LAPD, call(), SIDES, 0), (LAPD, call(), SIDES, 1), (ETHERNET, tcp.clone(), tcp_sides, 0)]
        {
            let run = read(link_type, true, delayed(timed(0, frames, |n| sides[n]), apart));
            assert_eq!(run.messages(), [SETUP, CONNECT, RELEASE], "{link_type} {late} {skew} {apart}");
            assert_eq!(run.log.gaps, [], "{link_type} {late} {skew} {apart}");
        }
    }
}

/// Host 2 passes a SETUP on over an older connection, before it acknowledges it. The frames of host 1 are `skew` late.
fn relayed(skew: i64) -> Vec<Recorded> {
    let onward = Wire::open(1720, 1).send(1, &tpkt(CONNECT)).frames;
    let inward = Wire::joined(1720, 500).with_own_port(4001).flags(0, SYN).flags(1, SYN | ACK);
    let inward = inward.flags(0, ACK).send(0, &tpkt(SETUP)).flags(1, ACK).frames;
    let times = [(0, 0), (1, 1), (2, 0), (2010, 1), (1000, 0), (1001, 1), (1002, 0), (2000, 0), (2020, 1)];
    let frames = onward.into_iter().chain(inward).zip(times);
    frames.map(|(frame, (time, side))| (time + skew * (1 - side), 0, frame)).collect()
}

#[test]
fn a_late_message_is_put_before_its_effect_on_another_connection() {
    for skew in [0, 5, 15, 400, -15] {
        let run = read(ETHERNET, true, relayed(skew));
        assert_eq!((run.messages(), &run.log.gaps[..]), (vec![SETUP, CONNECT], &[][..]), "{skew}");
        assert_eq!(run.transport.shared.delays.is_empty(), skew == 0, "{skew}");
    }
}

#[test]
fn delays_are_forgotten_an_hour_after_the_skew() {
    let later = Wire::joined(1720, 9).with_own_port(5000).send(0, &tpkt(RELEASE)).frames;
    for (wait, is_kept) in [(3_000_000, true), (4_000_000, false)] {
        let run = read(ETHERNET, true, [relayed(15), timed(wait, later.clone(), |_| 0)].concat());
        assert_eq!(run.messages(), [SETUP, CONNECT, RELEASE]);
        assert_eq!(run.transport.shared.delays.is_empty(), !is_kept);
    }
}

#[test]
fn a_late_broadcast_is_put_before_its_answer() {
    let broadcast = [&[2, 0xff, 3], SETUP].concat();
    let [sabme, ua, ..] = &call()[..] else { unreachable!() };
    let frames = vec![sabme.clone(), information(USER, 0, 0, CONNECT), broadcast, ua.clone()];
    assert_eq!(read(LAPD, true, timed(0, frames, |_| 0)).messages(), [SETUP, CONNECT]);
}

#[test]
fn late_data_goes_back_among_the_messages_of_other_connections() {
    let first = Wire::joined(1720, 1).send(0, &tpkt(SETUP)).send(1, &tpkt(CONNECT));
    let [setup, late, release] = &first.send(0, &tpkt(RELEASE)).frames[..] else { unreachable!() };
    let other = Wire::joined(1720, 1).with_own_port(5000).send(1, &tpkt(SETUP)).frames.remove(0);
    let run =
        read(ETHERNET, true, timed(0, vec![setup.clone(), release.clone(), other, late.clone()], |_| 0));
    assert_eq!(run.messages(), [SETUP, CONNECT, RELEASE, SETUP]);
    assert_eq!(
        run.log.seen.iter().map(|seen| seen.sequenced).collect::<Vec<_>>(),
        [true, false, false, false]
    );
}

#[test]
fn a_sack_waits_for_the_data_that_it_acknowledges() {
    let packets = [(1, 49, 1), (2, 1, 50), (2, 2, 51), (1, 50, 2)];
    let frames = packets.map(|(from, received, tsn)| between(from, 3 - from, &[sack(received), data(tsn)]));
    let run = read(ETHERNET, true, timed(0, frames.into(), |_| 0));
    assert_eq!(run.messages().iter().map(|message| message[0]).collect::<Vec<_>>(), [1, 50, 2, 51]);
    assert_eq!((run.log.gaps.len(), run.transport.tally().reordered()), (0, 1));
}

#[test]
fn waiting_for_a_lost_frame_changes_nothing() {
    for (link_type, frames) in [(LAPD, call()), (ETHERNET, tcp::call(1, 100).frames), (ETHERNET, exchange())]
    {
        for lost in 0..frames.len() {
            let mut frames = timed(0, frames.clone(), |_| 0);
            frames.remove(lost);
            let [waited, direct] = [true, false].map(|may_wait| read(link_type, may_wait, frames.clone()));
            assert_eq!((&waited.log.seen, &waited.log.gaps), (&direct.log.seen, &direct.log.gaps));
            assert_eq!(waited.transport.tally(), direct.transport.tally());
        }
    }
}

#[test]
fn few_frames_wait_where_the_clock_stands_still_and_none_once_it_steps_back() {
    let begun = || {
        let mut run = Run::of(LAPD, &[information(USER, 0, 0, SETUP)]);
        run.feed_waiting(&information(NETWORK, 0, 2, CONNECT));
        assert_eq!(run.log.seen.len(), 1);
        run
    };
    let mut run = begun();
    (0..5000).for_each(|_| run.feed_waiting(&ready(NETWORK, 2)));
    assert_eq!(run.log.seen.len(), 2);
    let mut run = begun();
    run.wait(-3600);
    run.feed_waiting(&ready(NETWORK, 2));
    assert_eq!(run.log.seen.len(), 2);
}

impl Run {
    fn feed_waiting(&mut self, data: &[u8]) {
        self.at.frame += 1;
        self.transport.frame(&Frame { may_wait: true, ..Frame::new(self.at, LAPD, data) }, &mut self.log);
    }
}

#[test]
fn a_capture_that_is_merged_from_both_ends_has_each_message_and_change_once() {
    for apart in [3, 25, 300] {
        let merged =
            |frames: Vec<Vec<u8>>| [timed(0, frames.clone(), |_| 0), timed(apart, frames, |_| 0)].concat();
        read(ETHERNET, true, merged(tcp::call(1, 100).frames)).assert_clean(&[SETUP, CONNECT, RELEASE]);
        let run = read(LAPD, true, merged(call()));
        run.assert_clean(&[SETUP, CONNECT, RELEASE]);
        assert_eq!(run.log.changes.iter().map(|change| change.state).collect::<Vec<_>>(), [State::Up]);
    }
}

#[test]
fn a_retransmission_is_a_repeat_although_its_check_sequence_differs() {
    let kept = |frame: Vec<u8>, sum: u8| [frame, vec![sum; 2]].concat();
    let frames = [
        kept(ready(NETWORK, 0), 1),
        kept(information(USER, 0, 0, SETUP), 2),
        kept(information(USER, 0, 0, SETUP), 3),
    ];
    Run::of(LAPD, &frames).assert_clean(&[SETUP]);
}

#[test]
fn the_direction_of_the_file_tells_the_side_of_bare_q931() {
    let mut run = Run::default();
    let data = [b"\0\x0c\0\x04q931\0\0\0\0", SETUP].concat();
    let frame =
        Frame { direction: Some(Direction::Inbound), ..Frame::new(run.at, WIRESHARK_UPPER_PDU, &data) };
    run.transport.frame(&frame, &mut run.log);
    assert_eq!(run.log.seen[0].route, Route::DChannel { tei: 0, from_network: true });
}

#[test]
fn an_association_may_have_a_path_for_each_direction() {
    for answers_first in [false, true] {
        let mut frames =
            vec![between(1, 2, &[data(1)]), between(12, 1, &[sack(1)]), between(12, 1, &[data(50)])];
        frames.swap(1, 1 + usize::from(answers_first));
        frames.extend([between(1, 2, &[sack(50), data(2)]), between(12, 1, &[sack(2), data(51)])]);
        let run = Run::of(ETHERNET, &frames);
        assert_eq!((run.log.seen.len(), run.log.gaps.len()), (4, 0));
        assert!(run.log.seen[2..].iter().all(|seen| seen.sequenced && seen.flow == run.log.seen[0].flow));
        frames.remove(3);
        assert_eq!(Run::of(ETHERNET, &frames).count(Event::Gap), 1);
    }
}

#[test]
fn a_connection_whose_messages_are_all_lost_has_a_gap_if_its_port_takes_h225() {
    let emptied =
        |port| Wire::open(port, 1).send(0, &tpkt(SETUP)).lose().flags(0, tcp::FIN | tcp::ACK).frames;
    assert_eq!([1720, 80].map(|port| Run::of(ETHERNET, &emptied(port)).log.gaps.len()), [1, 0]);
    let known =
        [Wire::joined(1721, 9).with_own_port(5000).send(0, &tpkt(SETUP)).frames, emptied(1721)].concat();
    assert_eq!(Run::of(ETHERNET, &known).log.gaps.len(), 1);
}

#[test]
fn a_connection_that_is_first_seen_in_mid_call_may_have_lost_its_start() {
    let gaps = |message| Wire::joined(1720, 9).send(0, &tpkt(message)).run().log.gaps.len();
    assert_eq!([SETUP, RELEASE].map(gaps), [0, 1]);
}
