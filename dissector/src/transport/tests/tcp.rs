use super::*;
use crate::transport::tally::Event;

pub const FIN: u8 = 1;
pub const SYN: u8 = 2;
const RST: u8 = 4;
pub const ACK: u8 = 16;

pub fn header(ports: [u16; 2], sequence: u32, acknowledged: u32, flags: u8) -> Vec<u8> {
    let numbers = [sequence, acknowledged].map(u32::to_be_bytes);
    [ports.map(u16::to_be_bytes).as_flattened(), numbers.as_flattened(), &[0x50, flags, 255, 255, 0, 0, 0, 0]]
        .concat()
}

/// Builds the frames of a connection. Side 0 opens it.
pub struct Wire {
    ports: [u16; 2],
    next: [u32; 2],
    pub frames: Vec<Vec<u8>>,
}

impl Wire {
    pub fn joined(port: u16, first: u32) -> Self {
        Self { ports: [4000, port], next: [first, 7000], frames: Vec::new() }
    }

    pub fn open(port: u16, first: u32) -> Self {
        Self::joined(port, first).flags(0, SYN).flags(1, SYN | ACK).flags(0, ACK)
    }

    pub fn with_own_port(self, port: u16) -> Self {
        Self { ports: [port, self.ports[1]], ..self }
    }

    fn segment(mut self, side: usize, flags: u8, data: &[u8]) -> Self {
        let header =
            header([self.ports[side], self.ports[1 - side]], self.next[side], self.next[1 - side], flags);
        self.frames.push(packet(1 + side as u8, 2 - side as u8, 6, &[&header, data].concat()));
        self.next[side] =
            self.next[side].wrapping_add(data.len() as u32 + u32::from(flags & (SYN | FIN) != 0));
        self
    }

    pub fn flags(self, side: usize, flags: u8) -> Self {
        self.segment(side, flags, &[])
    }

    pub fn send(self, side: usize, data: &[u8]) -> Self {
        self.segment(side, ACK, data)
    }

    pub fn send_in(self, size: usize, side: usize, data: &[u8]) -> Self {
        data.chunks(size).fold(self, |wire, piece| wire.send(side, piece))
    }

    fn back(mut self, side: usize, count: u32) -> Self {
        self.next[side] = self.next[side].wrapping_sub(count);
        self
    }

    pub fn lose(mut self) -> Self {
        self.frames.pop();
        self
    }

    fn swap(mut self) -> Self {
        let last = self.frames.len() - 1;
        self.frames.swap(last - 1, last);
        self
    }

    pub fn run(&self) -> Run {
        Run::of(ETHERNET, &self.frames)
    }
}

pub fn call(first: u32, size: usize) -> Wire {
    let wire = Wire::open(11720, first).send_in(size, 0, &tpkt(SETUP)).send_in(size, 1, &tpkt(CONNECT));
    wire.send_in(size, 0, &tpkt(RELEASE)).flags(0, FIN | ACK).flags(1, FIN | ACK).flags(0, ACK)
}

#[test]
fn any_segment_size_gives_the_same_also_mirrored_wrapped_or_without_the_handshake() {
    for (size, first) in (1..15).flat_map(|size| [(size, 1000), (size, u32::MAX - 9)]) {
        let frames = call(first, size).frames;
        for run in [&frames[..], &twice(&frames), &frames[3..]].map(|frames| Run::of(ETHERNET, frames)) {
            run.assert_clean(&[SETUP, CONNECT, RELEASE]);
            assert_eq!(run.log.closures, [Closure::Finished]);
            assert!(run.verdicts.iter().all(|status| status.carrier == Some(run.log.seen[0].flow)));
        }
    }
}

#[test]
fn segments_in_any_order_end_in_the_last_frame() {
    let frames = Wire::open(1720, 1).send_in(5, 0, &tpkt(SETUP)).frames;
    for order in [[3, 4, 5], [3, 5, 4], [4, 3, 5], [4, 5, 3], [5, 3, 4], [5, 4, 3]] {
        let run = Run::of(ETHERNET, &[&frames[..3], &order.map(|index| frames[index].clone())].concat());
        run.assert_clean(&[SETUP]);
        assert_eq!((run.log.seen[0].frame, &run.log.seen[0].parts[..]), (6, &[4, 5][..]));
    }
}

#[test]
fn a_retransmission_may_add_bytes() {
    let setup = tpkt(SETUP);
    let run =
        Wire::open(1720, 1).send(0, &setup[..9]).back(0, 9).send(0, &setup).back(0, 1).send(0, &[0]).run();
    run.assert_clean(&[SETUP]);
    assert_eq!(run.dispositions()[3..], [Disposition::Used, Disposition::Used, Disposition::Repeated]);
}

#[test]
fn another_payload_with_the_same_number_is_a_new_message() {
    let run = Wire::open(1720, 1).send(0, &tpkt(SETUP)).back(0, 14).send(0, &tpkt(RELEASE)).run();
    assert_eq!(run.messages(), [SETUP, RELEASE]);
    assert!(!run.log.seen[1].sequenced);
}

#[test]
fn keep_alives_are_passed_over() {
    for filler in [[3, 0, 0, 4], [0, 3, 4, 0], [3, 0, 0, 0], [3, 0, 0, 2]] {
        let bundle = [&filler[..], &tpkt(SETUP), &filler, &tpkt(RELEASE)].concat();
        let run = Wire::open(1720, 1).send(0, &filler).send(0, &bundle).run();
        run.assert_clean(&[SETUP, RELEASE]);
        assert_eq!(run.dispositions()[3], Skip::LinkControl.into());
    }
}

#[test]
fn a_header_that_came_alone_still_finds_its_message() {
    let header = || Wire::open(1720, 1).send(0, &tpkt(RELEASE)).send(0, &tpkt(SETUP)[..4]);
    header().send(0, &[&[3, 0, 0, 4], SETUP].concat()).run().assert_clean(&[RELEASE, SETUP]);
    assert_eq!(header().send(0, &[0; 8]).lose().send(0, SETUP).run().messages(), [RELEASE, SETUP]);
    let run = header().send(0, &SETUP[..5]).lose().send(0, &SETUP[5..]).run();
    assert_eq!((run.messages(), run.count(Event::Incomplete)), (vec![RELEASE], 1));
}

#[test]
fn a_capture_may_start_inside_a_message() {
    let h225 = [SETUP, &[0x7e, 0, 9, 5, 0x20, 0x80, 6, 0, 8, 0x91, 0x4a, 0]].concat();
    for port in [1720, 5555] {
        let run = Wire::joined(port, 1)
            .send(0, &[&SETUP[3..], &tpkt(&h225)].concat())
            .send(0, &tpkt(RELEASE))
            .run();
        run.assert_clean(&[&h225, RELEASE]);
    }
}

#[test]
fn losses_show_and_the_stream_finds_its_way_again() {
    for size in [5, 8, 100] {
        assert_losses_show(ETHERNET, &call(1, size).frames);
    }
    let stream = [tpkt(SETUP), tpkt(CONNECT), tpkt(RELEASE)].concat();
    let wire =
        Wire::open(1720, 1).send(0, &stream[..16]).send(0, &stream[16..20]).lose().send(0, &stream[20..]);
    for run in [wire.run(), wire.flags(1, ACK).run()] {
        assert_eq!(run.messages(), [SETUP, RELEASE]);
        assert_eq!((run.count(Event::Gap), run.count(Event::Incomplete), run.log.seen[1].frame), (1, 1, 5));
    }
}

#[test]
fn an_acknowledgement_or_a_fin_shows_that_the_last_segment_was_lost() {
    for (side, flags) in [(1, ACK), (0, FIN | ACK)] {
        let wire = Wire::open(1720, 1).send(0, &tpkt(SETUP)).send(0, &tpkt(RELEASE)).lose();
        assert_eq!(wire.flags(side, flags).run().count(Event::Gap), 1);
    }
}

#[test]
fn a_lost_first_segment_is_reported_once_the_connection_is_known() {
    let run = Wire::open(1720, 1).send(0, &tpkt(SETUP)).lose().send(1, &tpkt(CONNECT)).run();
    assert_eq!(run.log.gaps, [(run.log.seen[0].flow, 0)]);
}

#[test]
fn data_that_is_captured_after_its_acknowledgement_is_still_read() {
    let run = Wire::open(1720, 1).send(0, &tpkt(SETUP)).send(0, &tpkt(RELEASE)).flags(1, ACK).swap().run();
    assert_eq!(run.messages(), [SETUP, RELEASE]);
}

#[test]
fn a_hole_is_waited_for_only_so_long_and_its_bytes_may_come_later() {
    let frames =
        Wire::open(1720, 1).send(0, &tpkt(SETUP)).send(0, &tpkt(CONNECT)).send(0, &tpkt(RELEASE)).frames;
    let mut run = Run::default();
    for index in [0, 1, 2, 3, 5] {
        run.feed(ETHERNET, &frames[index]);
    }
    run.wait(3);
    assert_eq!(
        [4, 4].map(|index| run.feed(ETHERNET, &frames[index])),
        [Disposition::Used, Disposition::Repeated]
    );
    assert_eq!(run.messages(), [SETUP, RELEASE, CONNECT]);
}

#[test]
fn a_message_that_overtakes_a_hole_elsewhere_is_preceded_by_a_warning() {
    let stalled =
        Wire::open(1720, 1).send(0, &tpkt(SETUP)).send(0, &tpkt(CONNECT)).lose().send(0, &tpkt(RELEASE));
    let run = Run::of(ETHERNET, &[stalled.frames, Wire::open(1721, 1).send(0, &tpkt(SETUP)).frames].concat());
    assert_eq!(run.log.gaps[0], (run.log.seen[0].flow, 1));
}

#[test]
fn a_message_cut_by_the_snap_length_is_marked_and_the_next_is_read() {
    let mut run = Run::default();
    for frame in call(1, 100).frames {
        run.feed_cut(ETHERNET, &frame, frame.len().min(64));
    }
    assert_eq!(run.messages(), [&SETUP[..6], CONNECT, &RELEASE[..6]]);
    assert_eq!(run.log.seen.iter().map(|seen| seen.cut).collect::<Vec<_>>(), [true, false, true]);
    assert_eq!(run.log.gaps, []);
}

#[test]
fn a_reset_or_a_new_connection_closes_the_old_one() {
    let opened = || Wire::open(1720, 1).send(0, &tpkt(SETUP));
    assert_eq!(opened().flags(1, RST).run().log.closures, [Closure::Reset]);
    let run =
        Run::of(ETHERNET, &[opened().frames, Wire::open(1720, 900).send(0, &tpkt(SETUP)).frames].concat());
    run.assert_clean(&[SETUP, SETUP]);
    assert_eq!(run.log.closures, [Closure::Reset]);
    let again = call(1, 100).frames;
    Run::with_pauses(ETHERNET, &[&again, &again]).assert_clean(&[SETUP, CONNECT, RELEASE].repeat(2));
}

#[test]
fn rdp_and_iso_tsap_yield_nothing() {
    let request = tpkt(&[8, 0xe0, 0, 0, 0, 1, 0, 0xc1, 0]);
    for port in [3389, 102, 1720] {
        let run = Wire::open(port, 1).send(0, &request).send(1, &tpkt(&[2, 0xf0, 0x80, 8, 2, 0, 1, 5])).run();
        run.assert_clean(&[]);
        assert_eq!(run.dispositions()[3..], [Skip::OtherTcp.into(); 2]);
    }
}

#[test]
fn h245_is_known_by_its_bytes() {
    let capability_set = b"\x02\xf0\x80\x06\x00\x08\x81\x75\x00\x0f\x80";
    let h245: [&[u8]; 3] = [capability_set, b"\x01\x00\x32\x80\x01\x02\x03", b"\x4a\x40"];
    let x224: [&[u8]; 2] = [b"\x02\xf0\x80\x32\x01\x00\x00\x04\x00", b"\x06\xe0\x00\x00\x00\x01\x00"];
    for message in h245.iter().chain(&x224) {
        let packet = tpkt(message);
        for split in [5, packet.len() - 1] {
            let run = Wire::open(1232, 1).send(0, &packet[..split]).send(0, &packet[split..]).run();
            let is_read = matches!(run.log.seen[..], [Seen { route: Route::H245 { .. }, .. }]);
            assert_eq!(is_read, h245.contains(message), "{message:02x?}");
        }
    }
}

fn from_port(port: u16, flags: u8, data: &[u8]) -> Vec<u8> {
    packet(1, 2, 6, &[&header([port, 1720], 1, 1, flags), data].concat())
}

#[test]
fn connections_are_bounded_and_idle_ones_expire() {
    let mut run = Run::default();
    for port in 0..32770 {
        run.feed(ETHERNET, &from_port(port, ACK, &tpkt(SETUP)));
    }
    assert_eq!(run.count(Event::Connections), 2);
    run.wait(5 * 3600);
    for port in 40000..40100 {
        run.feed(ETHERNET, &from_port(port, ACK, &tpkt(SETUP)));
    }
    assert_eq!((run.log.seen.len(), run.count(Event::Connections)), (32870, 2));
}

#[test]
fn buffers_are_bounded() {
    let unfinished = [&[3, 0, 255, 255], SETUP, &[0; 60000]].concat();
    let mut run = Run::default();
    for port in 0..200 {
        run.feed(ETHERNET, &from_port(port, ACK, &unfinished));
        assert!(run.transport.shared.held <= 8 << 20);
    }
    assert!(run.count(Event::Reassembly) > 0);
    assert_eq!(run.finish().count(Event::Incomplete), 200);
}

#[test]
fn a_keep_alive_and_its_answer_confirm_that_nothing_is_missing() {
    let opened = || Wire::open(1720, 1).send(0, &tpkt(SETUP)).flags(1, ACK);
    let probed = |wire: Wire| wire.back(0, 1).send(0, &[0]).flags(1, ACK).run().log.confirmations;
    assert_eq!(probed(opened()), [7]);
    assert_eq!(probed(opened().send(1, &tpkt(CONNECT)).lose()), []);
}
