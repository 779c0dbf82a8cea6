//! The `interworking` session: the input of a gateway, and each attempt that the gateway made for it.

use compact_str::ToCompactString;
use slotmap::SecondaryMap;
use smallvec::{SmallVec, smallvec};

use super::annex_c::AnnexC;
use super::d_channel::DChannel;
use super::pairing::{CALLED_END, CALLING_END, LegKey, Matcher, Offset, Pairing};
use super::recorded::RecordedLeg;
use super::report::{INPUT, OUTPUT, Report};
use super::rules::STANDARD;
use super::signal::{Failure, Signal, Stage};
use crate::call::{CallState, Id};
use crate::frame::Timestamp;
use crate::message::Protocol;
use crate::service::{Detail, Machine, Role, Service, SessionContext, SessionHandle, SessionKey, Step};

pub(super) type Recordings = SecondaryMap<LegKey, RecordedLeg>;

const CALL: Role = Role { name: "gateway", idle: "Null" };

pub(super) fn is_annex_c(protocols: [Protocol; 2]) -> bool {
    !protocols.contains(&Protocol::Q931)
}

fn direction(protocols: [Protocol; 2]) -> &'static str {
    match protocols {
        [Protocol::H225, Protocol::Isup] => "h225-to-isup",
        [Protocol::H225, _] => "h225-to-q931",
        [Protocol::Isup, Protocol::H225] => "isup-to-h225",
        [Protocol::Isup, _] => "isup-to-q931",
        [Protocol::Q931, Protocol::H225] => "q931-to-h225",
        [Protocol::Q931, _] => "q931-to-isup",
    }
}

/// Every message of its legs belongs to the session. All else is done from the recorded legs.
struct EveryMessage;

impl Machine for EveryMessage {
    fn message(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        handle.touch(step);
    }
}

/// A leg, with how many of its messages the session has shown, and has checked.
#[derive(Clone, Copy)]
struct SessionLeg {
    key: LegKey,
    shown: usize,
    checked: usize,
}

enum Rules {
    AnnexC(Box<AnnexC>),
    DChannel(Box<DChannel>),
}

pub(super) struct GatewaySession {
    key: SessionKey,
    /// The input, and then the attempts in order.
    legs: SmallVec<[SessionLeg; 2]>,
    /// Once the pairing is decided.
    rules: Option<Rules>,
}

impl Rules {
    fn report(&mut self) -> &mut Report {
        match self {
            Self::AnnexC(rules) => &mut rules.report,
            Self::DChannel(rules) => &mut rules.report,
        }
    }
}

impl GatewaySession {
    pub fn open(
        input: LegKey,
        output: LegKey,
        recordings: &mut Recordings,
        context: &mut SessionContext<'_>,
    ) -> Self {
        let [entering, leaving] = [input, output].map(|key| recordings[key].position);
        let later = if entering.opened < leaving.opened { output } else { input };
        let derived = Id(entering.id.0.wrapping_add(leaving.id.0));
        let id = recordings[later].session_id.take().unwrap_or(derived);
        let protocols = [entering.protocol, leaving.protocol];
        let standard = if is_annex_c(protocols) { STANDARD } else { "Q.931" };
        let key = context.open_empty(id, Service::Interworking, standard, EveryMessage);
        // Only the matcher closes it, which can be after its calls have ended.
        context.handle(key).wake_at(Some(Timestamp(i64::MAX)));
        let legs = smallvec![SessionLeg { key: input, shown: 0, checked: 0 }];
        let mut session = Self { key, legs, rules: None };
        // `calls` lists the first attempt before the input, as in the first release.
        session.add_attempt(output, recordings, context);
        session.attach(input, recordings, context);
        session
    }

    pub fn outputs(&self) -> impl Iterator<Item = LegKey> {
        self.legs[1..].iter().map(|leg| leg.key)
    }

    pub fn is_only(&self, input: LegKey, output: LegKey) -> bool {
        self.legs.iter().map(|leg| leg.key).eq([input, output])
    }

    /// The same two legs, as a call in the other direction.
    pub fn reversed(mut self) -> Self {
        self.legs.reverse();
        self
    }

    pub fn add_attempt(&mut self, output: LegKey, recordings: &Recordings, context: &mut SessionContext<'_>) {
        let opened = |key: LegKey| recordings[key].position.opened;
        let place = 1 + self.legs[1..].partition_point(|leg| opened(leg.key) < opened(output));
        self.legs.insert(place, SessionLeg { key: output, shown: 0, checked: 0 });
        self.attach(output, recordings, context);
    }

    /// Makes the call of one of its legs part of the session.
    pub fn attach(&self, key: LegKey, recordings: &Recordings, context: &mut SessionContext<'_>) {
        if !context.is_open(self.key) {
            return;
        }
        let (leg, mut handle) = (&recordings[key], context.handle(self.key));
        match handle.calls.get(leg.position.call).filter(|_| !leg.has_ended) {
            Some(call) => handle.attach(call),
            None => {
                handle.include_call(leg.position.id);
                handle.table.held_records.release(leg.position.call, true);
            }
        }
        // The annex maps services, so that one which is seen on both legs is one session.
        let ends = [self.legs[0], self.legs[self.legs.len() - 1]].map(|leg| recordings[leg.key].position);
        if self.legs.len() > 1 && is_annex_c(ends.map(|position| position.protocol)) {
            handle.pair(ends[0].call, ends[1].call);
        }
    }

    pub fn withdraw(self, context: &mut SessionContext<'_>) {
        if context.is_open(self.key) {
            context.table.withdraw(self.key);
        }
    }

    /// Gives the session the frames and the states of the messages that it has not had. These do not depend on the
    /// direction of the call, which may be unknown so far.
    pub fn catch_up(
        &mut self,
        step: Option<&Step<'_>>,
        matcher: &Matcher,
        recordings: &mut Recordings,
        context: &mut SessionContext<'_>,
    ) {
        if !context.is_open(self.key) {
            return;
        }
        let mut handle = context.handle(self.key);
        if let Some(step) = step.filter(|step| handle.legs().contains(&step.call.key)) {
            handle.touch(step);
        }
        let mut signals = SmallVec::<[(usize, &Signal); 8]>::new();
        for (place, leg) in self.legs.iter_mut().enumerate() {
            let recorded = &recordings[leg.key];
            signals.extend(recorded.since(leg.shown).iter().map(|signal| (place, signal)));
            leg.shown = recorded.count();
        }
        signals.sort_by_key(|(_, signal)| signal.tick);
        for (place, signal) in signals {
            if handle.get().frames().last() != Some(&signal.at) {
                handle.include(signal.at);
            }
            let next_attempt = self.legs.get(place + 1).filter(|_| place > 0);
            let is_replaced =
                next_attempt.is_some_and(|next| recordings[next.key].position.opened < signal.tick);
            let is_in_order = handle
                .get()
                .transitions()
                .last()
                .is_none_or(|last| last.at.file != signal.at.file || last.at.frame <= signal.at.frame);
            if let Some(state) = next_state(signal, place, &handle).filter(|_| !is_replaced && is_in_order) {
                handle.enter_at(CALL, state, signal.name, signal.at);
            }
        }
        let [input, output] = [self.legs[0], self.legs[self.legs.len() - 1]].map(|leg| matcher.leg(leg.key));
        if input.answer.is_some() && output.answer.is_some() {
            handle.succeed();
        }
        self.check(recordings, &mut handle);
    }

    pub fn decide(
        &mut self,
        pairing: Pairing,
        matcher: &Matcher,
        recordings: &mut Recordings,
        context: &mut SessionContext<'_>,
    ) {
        self.legs.iter().for_each(|leg| recordings[leg.key].refresh(context.calls));
        let [input, output] = [0, 1].map(|place| &recordings[self.legs[place].key]);
        let Some(setup) = input.log.first().filter(|_| context.is_open(self.key)) else { return };
        let (mut handle, entering) = (context.handle(self.key), matcher.leg(self.legs[0].key));
        let protocols = [input, output].map(|leg| leg.position.protocol);
        let is_ansi = setup.is_ansi || output.log.first().is_some_and(|setup| setup.is_ansi);
        handle.party("calling", entering.calling.numbers.first().cloned());
        handle.party("called", Some(entering.called()).filter(|digits| !digits.is_empty()));
        handle.detail("direction", Detail::Word(direction(protocols)));
        handle.detail("confidence", Detail::Word(pairing.confidence.name()));
        handle.detail("evidence", Detail::List(pairing.reasons.iter().copied().map(Detail::Word).collect()));
        handle
            .detail("entered_at", Detail::Text(input.position.name(CALLED_END, is_ansi).to_compact_string()));
        handle.detail(
            "left_from",
            Detail::Text(output.position.name(CALLING_END, is_ansi).to_compact_string()),
        );
        if pairing.offset != Offset::NONE {
            handle.detail("clock_offset_us", Detail::Integer(pairing.offset.middle() / 1000));
        }
        let prefixes = pairing
            .rewrite
            .iter()
            .flat_map(|it| [("prefix_removed", &it.removed), ("prefix_added", &it.added)]);
        for (name, prefix) in prefixes.filter(|(_, prefix)| !prefix.is_empty()) {
            handle.detail(name, Detail::Text(prefix.clone()));
        }
        handle.detail("attempts", Detail::Integer(self.legs.len() as i64 - 1));
        // A loss misleads about one call, but a tap that delays one direction can reverse them all.
        let is_ordered =
            |leg: &RecordedLeg| if pairing.has_many_calls { leg.is_sequenced } else { leg.is_intact };
        let may_be_reversed = is_annex_c(protocols)
            && pairing.is_direction_by_order
            && !(is_ordered(input) && is_ordered(output));
        let mut report = Report::new(pairing, [input.position, output.position], setup);
        report.is_direction_proven = !may_be_reversed;
        self.rules = Some(if is_annex_c(protocols) {
            let behind_gatekeeper = self.outputs().any(|key| recordings[key].goes_to_gatekeeper);
            Rules::AnnexC(Box::new(AnnexC::new(report, setup.clone(), behind_gatekeeper)))
        } else {
            Rules::DChannel(Box::new(DChannel::new(report)))
        });
        self.check(recordings, &mut handle);
    }

    /// Gives the rules the messages that they have not had, on the clock of the input.
    fn check(&mut self, recordings: &mut Recordings, handle: &mut SessionHandle<'_>) {
        let Some(rules) = &mut self.rules else { return };
        self.legs.iter().for_each(|leg| recordings[leg.key].refresh(handle.calls));
        let (report, legs) = (rules.report(), || self.legs.iter().map(|leg| &recordings[leg.key]));
        let (input, last) = (&recordings[self.legs[0].key], &recordings[self.legs[self.legs.len() - 1].key]);
        let offset = report.pairing.offset;
        let corrected = |time: Timestamp| Timestamp(time.0.saturating_sub(offset.middle()));
        let is_intact = |leg: &RecordedLeg| leg.is_intact && !leg.lacks_release;
        report.is_intact = [is_intact(input), legs().skip(1).all(is_intact)];
        report.watched = [input.watched[CALLED_END], last.watched[CALLING_END].map(corrected)];
        // While both legs go on, or if the capture stops, the other probe may not have shown a message's counterpart.
        let is_cut = legs().any(|leg| leg.has_ended && !leg.is_end_shown);
        report.is_order_proven &= offset == Offset::NONE || (input.has_ended || last.has_ended) && !is_cut;

        let mut outputs = Vec::new();
        for (place, leg) in self.legs.iter().enumerate().skip(1) {
            let replaced = self.legs.get(place + 1).map(|next| recordings[next.key].position.opened);
            let own = recordings[leg.key].since(leg.checked).iter().cloned();
            outputs.extend(own.filter(|signal| replaced.is_none_or(|tick| signal.tick < tick)));
        }
        outputs.iter_mut().for_each(|signal| signal.time = corrected(signal.time));
        let mut sides =
            [input.since(self.legs[0].checked).to_vec(), outputs].map(|it| it.into_iter().peekable());
        loop {
            let side = match sides.each_mut().map(|side| side.peek()) {
                [Some(input), Some(output)] if comes_first(input, output, offset) => INPUT,
                [_, Some(_)] => OUTPUT,
                [_, None] => INPUT,
            };
            let Some(signal) = sides[side].next() else { break };
            // A SETUP that is sent again when T303 runs out says nothing new.
            if signal.is_setup() && legs().all(|leg| leg.position.opened != signal.tick) {
                continue;
            }
            match rules {
                Rules::AnnexC(rules) => rules.take(signal, handle),
                Rules::DChannel(rules) => rules.take(signal, side, handle),
            }
        }
        rules.report().write_findings(handle);
        self.legs.iter_mut().for_each(|leg| leg.checked = recordings[leg.key].count());
    }

    pub fn conclude(mut self, recordings: &mut Recordings, context: &mut SessionContext<'_>) {
        if !context.is_open(self.key) {
            return;
        }
        let mut handle = context.handle(self.key);
        self.check(recordings, &mut handle);
        let is_shown = self.legs.iter().all(|leg| recordings[leg.key].is_end_shown);
        match &mut self.rules {
            Some(Rules::AnnexC(rules)) => rules.finish(is_shown, &mut handle),
            Some(Rules::DChannel(rules)) => rules.finish(is_shown, &mut handle),
            None => {}
        }
        match &mut self.rules {
            Some(rules) => rules.report().conclude(is_shown, &mut handle),
            None => handle.close(),
        }
    }
}

/// Whether a message on the input leg comes before one on the output leg. Where the offset of the clocks leaves that open,
/// the one that the gateway received comes first.
fn comes_first(input: &Signal, output: &Signal, offset: Offset) -> bool {
    if offset == Offset::NONE {
        return input.tick <= output.tick;
    }
    let doubt = (offset.most - offset.least) / 2;
    let lead = match (input.forward, output.forward) {
        (true, true) => doubt,
        (false, false) => -doubt,
        _ => 0,
    };
    input.is_setup() || input.time.0.saturating_sub(output.time.0) <= lead
}

/// The first message of each step, on either leg, moves the state.
fn next_state(signal: &Signal, place: usize, handle: &SessionHandle<'_>) -> Option<&'static str> {
    let state = handle.state(CALL);
    let [initiated, delivered, active] =
        [CallState::Initiated, CallState::Delivered, CallState::Active].map(CallState::name);
    // An active call can outlive its signalling connection (H.323 7.3.1).
    let has_failed = signal.failure.is_some_and(|failure| failure != Failure::Transport || state != active);
    match signal.stage() {
        _ if state == CALL.idle => {
            (signal.is_setup() && (place > 1 || handle.get().transitions().is_empty())).then_some(initiated)
        }
        Some(Stage::Alerting) if state == initiated => Some(delivered),
        Some(Stage::Answer) if state != active => Some(active),
        stage => (stage == Some(Stage::Release) || has_failed).then_some(CALL.idle),
    }
}
