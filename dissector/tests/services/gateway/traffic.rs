//! Busy traffic through four gateways, among as many calls that pass through none. The benchmarks use it too.

use super::wire::*;

/// With 40 calls a second of both kinds, more than 500 are up through the gateways at a time.
const SPACING_MS: i64 = 50;

/// SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) % limit
    }

    fn within(&mut self, low: i64, high: i64) -> i64 {
        low + self.below((high - low) as u64) as i64
    }

    fn percent(&mut self, chance: u64) -> bool {
        self.below(100) < chance
    }
}

/// One leg, in terms that suit both protocols.
#[derive(Clone, Copy)]
enum Leg {
    H225(Connection),
    Isup(Circuit),
}

#[derive(Clone, Copy)]
enum Event<'a> {
    Setup(Caller<'a>, &'a str),
    Digits(&'a str),
    Alerting,
    Answer,
    Release { forward: bool, cause: u8 },
}

impl Leg {
    fn send(self, time: i64, event: Event<'_>) -> Vec<Sent> {
        match (self, event) {
            (Self::H225(leg), Event::Setup(caller, called)) => {
                let reply = if called.len() < 10 { SETUP_ACKNOWLEDGE } else { CALL_PROCEEDING };
                vec![leg.setup(time, caller, called), leg.send(time + 2, false, reply, &[])]
            }
            (Self::H225(leg), Event::Digits(digits)) => {
                vec![leg.send(time, true, INFORMATION, &called_element(digits))]
            }
            (Self::H225(leg), Event::Alerting) => vec![leg.send(time, false, ALERTING, &[])],
            (Self::H225(leg), Event::Answer) => vec![leg.send(time, false, CONNECT, &[])],
            (Self::H225(leg), Event::Release { forward, cause }) => vec![leg.release(time, forward, cause)],
            (Self::Isup(leg), Event::Setup(caller, called)) => vec![leg.iam(time, caller, called, &[])],
            (Self::Isup(leg), Event::Digits(digits)) => vec![leg.sam(time, digits)],
            (Self::Isup(leg), Event::Alerting) => vec![leg.send(time, false, ACM_FREE)],
            (Self::Isup(leg), Event::Answer) => vec![leg.send(time, false, ANM)],
            (Self::Isup(leg), Event::Release { forward, cause }) => leg.release(time, forward, cause).into(),
        }
    }
}

/// Messages in time order, each with the number of its call. Calls with even numbers pass through a gateway.
pub fn traffic(gateway_calls: u64, seed: u64) -> Vec<(u64, Sent)> {
    let mut random = Random(seed);
    let mut all: Vec<_> = (0..2 * gateway_calls)
        .flat_map(|number| call(number, &mut random).into_iter().map(move |sent| (number, sent)))
        .collect();
    all.sort_by_key(|(_, sent)| sent.millisecond);
    all
}

fn call(number: u64, random: &mut Random) -> Vec<Sent> {
    let (is_unrelated, is_outgoing, gateway) =
        (number % 2 == 1, random.percent(50), random.below(4) as u8 + 1);
    let terminal = (random.below(200) as u8 + 10, false);
    let near = if is_unrelated { (250, false) } else { (gateway, true) };
    let h225 =
        Leg::H225(Connection::new(number, if is_outgoing { [terminal, near] } else { [near, terminal] }));
    let (point, exchange) = (u32::from(near.0), 1000 + (number / 2000) as u32);
    let ends = if is_outgoing { [point, exchange] } else { [exchange, point] };
    let circuit = Circuit { ends, code: (number % 2000) as u16 };
    let [input, output] = if is_outgoing { [h225, Leg::Isup(circuit)] } else { [Leg::Isup(circuit), h225] };

    // One call in ten is to one of five busy numbers, whether or not it passes through a gateway.
    let called = format!(
        "163296{:04}",
        if random.percent(10) { random.below(5) * 1000 } else { random.below(10_000) }
    );
    let calling = format!("207946{:04}", random.below(10_000));
    let caller = Some((&*calling, random.percent(15))).filter(|_| !random.percent(3));
    let (first, rest) = called.split_at(if random.percent(10) { 7 } else { 10 });
    let prefixed = format!("{}{first}", if gateway == 1 && rest.is_empty() { "90" } else { "" });
    let [entering, leaving] = if is_outgoing { [&*prefixed, first] } else { [first, &*prefixed] };

    let mut time = (number / 2) as i64 * SPACING_MS + random.within(0, 2 * SPACING_MS);
    let mut sent = input.send(time, Event::Setup(caller, entering));
    time += random.within(5, 80);
    if is_outgoing && !is_unrelated && random.percent(3) {
        let failed = Circuit { code: circuit.code + 2000, ..circuit };
        sent.push(failed.iam(time, caller, leaving, &[]));
        sent.extend([failed.send(time + 20, false, b"\x12"), failed.send(time + 22, true, RLC)]);
        time += 25;
    }
    if !is_unrelated {
        sent.extend(output.send(time, Event::Setup(caller, leaving)));
    }
    let mut events = Vec::from_iter((!rest.is_empty()).then_some((800, Event::Digits(rest))));
    match random.below(10) {
        0 => events.push((1500, Event::Release { forward: false, cause: 17 })),
        1 => events.extend([(1500, Event::Alerting), (20_000, Event::Release { forward: true, cause: 16 })]),
        _ => {
            let release = Event::Release { forward: random.percent(50), cause: 16 };
            events.extend([(1500, Event::Alerting), (8000, Event::Answer), (50_000, release)]);
        }
    }
    for (longest, event) in events {
        time += random.within(longest / 10, longest);
        let is_forward = matches!(event, Event::Digits(_) | Event::Release { forward: true, .. });
        let [from, to] = if is_forward || is_unrelated { [input, output] } else { [output, input] };
        sent.extend(from.send(time, event));
        if !is_unrelated {
            sent.extend(to.send(time + random.within(2, 40), event));
        }
    }
    sent
}
