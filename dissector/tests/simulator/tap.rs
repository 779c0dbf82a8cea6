//! The ways in which a capture differs from what went over the wire.

use fastrand::Rng;

use crate::transcript::{Scope, Transcript};
use crate::wire::{MS, Packet, Side, Time};
use crate::world::Run;

#[derive(Clone, Copy)]
pub struct Burst {
    start: Time,
    frames: u8,
    /// `None` for both.
    direction: Option<Side>,
}

#[derive(Clone, Copy)]
pub enum Tap {
    Whole,
    /// Starts in the middle of calls, and may stop in the middle too.
    Midway {
        start: Time,
        stop: Time,
    },
    Bursts([Burst; 2]),
    /// Every frame again, after this time.
    Twice(Time),
    /// The clock of one direction is ahead by this time.
    Skew(Time),
    /// Each direction on an interface of its own.
    Split,
}

impl Tap {
    /// `steps` are the times at which something happens.
    pub fn draw(rng: &mut Rng, steps: &[Time]) -> Self {
        let moment = |rng: &mut Rng| steps[rng.usize(..steps.len())] + rng.i64(0..80 * MS);
        match rng.u8(..10) {
            0..4 => Self::Whole,
            4 => Self::Midway { start: moment(rng), stop: Time::MAX },
            5 => {
                let (one, other) = (moment(rng), moment(rng));
                Self::Midway { start: one.min(other), stop: one.max(other) }
            }
            6 => Self::Bursts([(); 2].map(|()| {
                let direction = rng.bool().then(|| rng.usize(..2));
                Burst { start: moment(rng), frames: rng.u8(1..12), direction }
            })),
            7 => Self::Twice(rng.i64(1..150)),
            8 => Self::Skew(rng.i64(-60 * MS..60 * MS)),
            _ => Self::Split,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Whole => "whole",
            Self::Midway { .. } => "midway",
            Self::Bursts(_) => "bursts",
            Self::Twice(_) => "twice",
            Self::Skew(_) => "skew",
            Self::Split => "split",
        }
    }

    pub fn record(self, Run { packets, mut truth, provisioning }: Run) -> Transcript {
        let count = packets.len();
        let mut frames: Vec<_> = packets.into_iter().enumerate().collect();
        frames.sort_by_key(|(_, packet)| packet.time);
        match self {
            Self::Whole => {}
            Self::Midway { start, stop } => frames.retain(|(_, packet)| (start..stop).contains(&packet.time)),
            Self::Bursts(mut bursts) => {
                frames.retain(|(_, packet)| !bursts.iter_mut().any(|burst| burst.loses(packet)))
            }
            Self::Twice(wait) => {
                let again = |(index, packet): &(usize, Packet)| {
                    (*index, Packet { time: packet.time + wait, ..packet.clone() })
                };
                frames.extend(frames.iter().map(again).collect::<Vec<_>>());
            }
            Self::Skew(skew) => {
                frames.iter_mut().for_each(|(_, packet)| packet.time += skew * packet.direction as Time)
            }
            Self::Split => {
                frames.iter_mut().for_each(|(_, packet)| packet.interface = packet.direction as u32)
            }
        }
        frames.sort_by_key(|(_, packet)| packet.time);

        let scope = match self {
            _ if truth.guilty.is_some() => Scope::Errors,
            Self::Midway { .. } | Self::Bursts(_) => Scope::Errors,
            // Skew can make a call through a gateway look exactly like one in the other direction.
            Self::Skew(_) if truth.sessions.iter().any(|session| session.service == "interworking") => {
                Scope::Errors
            }
            Self::Skew(_) => Scope::Outcomes,
            Self::Whole | Self::Twice(_) | Self::Split => Scope::Endings,
        };
        if scope == Scope::Errors {
            truth.sessions.clear();
        }
        let mut numbers = vec![0; count];
        frames.iter().enumerate().rev().for_each(|(place, (index, _))| numbers[*index] = place + 1);
        truth.sessions.iter_mut().for_each(|session| session.first = numbers[session.first]);
        Transcript {
            frames: frames.into_iter().map(|(_, packet)| packet).collect(),
            truth,
            provisioning,
            scope,
        }
    }
}

impl Burst {
    /// SYN and FIN are kept: nothing could tell a connection that is lost whole from one that was never made.
    fn loses(&mut self, packet: &Packet) -> bool {
        let lost = self.frames > 0
            && (self.start..self.start + 5000 * MS).contains(&packet.time)
            && self.direction.is_none_or(|direction| direction == packet.direction)
            && !matches!(packet.label.name, "SYN" | "FIN");
        self.frames -= u8::from(lost);
        lost
    }
}
