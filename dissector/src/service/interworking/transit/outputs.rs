//! Each message that leaves the gateway is set beside the one that led to it.

use std::time::Duration;

use smallvec::{SmallVec, smallvec};

use super::debts::{Debt, GRACE};
use super::{CALL, Clearer, Transit};
use crate::call::{CallState, Tick};
use crate::message::Kind;
use crate::message::codes::Notification;
use crate::message::isup::{MessageType as Isup, ParameterId as P};
use crate::service::interworking::duties::{Clearing, Duties, Duty, Force, Owed};
use crate::service::interworking::history::Indicators;
use crate::service::interworking::mapping::Sheet;
use crate::service::interworking::rules::{
    CAUSE, IDENTITY, LEAK, NOT_HELD_BACK, SUBADDRESS, UNPROMPTED, USER_DATA,
};
use crate::service::interworking::signal::{Signal, Stage};
use crate::service::interworking::tables::{self, IN_BAND};
use crate::service::{Crossing, Detail, Entry, Rule};

/// The most messages whose delay a session lists.
const MAX_DELAYS: usize = 32;
/// An output counts as evidence for the pair if it follows its input within this time.
const PROMPT: Duration = Duration::from_secs(1);

impl Transit {
    pub(super) fn send(&mut self, output: Signal, entry: &mut Entry<'_>) {
        let digits = output.dialled();
        let passed_before = self.history.digits_passed;
        let mut sheet = Sheet::new(entry.book.wanted.crossings);
        let mut has_input = output.is_setup();
        if has_input {
            if self.history.attempts == 1 {
                self.history.digits_passed = self.evidence.digits_passed.min(self.history.dialled.len());
            } else if entry.state(CALL) == CALL.idle {
                entry.enter(CALL, CallState::Initiated.name(), output.name);
            }
            sheet.setup(&self.history, &output);
            let setup = self.history.setup.clone();
            self.cross(Some(&setup), &output, sheet.take(), entry);
        } else if !digits.is_empty() {
            sheet.digits(&self.history, &digits);
            self.history.digits_passed = (passed_before + digits.len()).min(self.history.dialled.len());
            self.note_digits(&digits, entry);
        } else if output.kind == Isup::INF
            && output.forward
            && output.parameter(P::CALLING_PARTY_NUMBER).is_some()
        {
            let setup = self.history.setup.clone();
            sheet.fetched_number(&setup, &output);
            self.cross(Some(&setup), &output, sheet.take(), entry);
            has_input = true;
        }
        sheet.any_output(&self.history, &output);
        let (mut paid, mut latest) = (SmallVec::<[Owed; 4]>::new(), None);
        let mut debts = std::mem::take(&mut self.debts);
        for debt in debts.iter_mut().filter(|debt| debt.to == output.side) {
            let count = paid.len();
            for duty in std::mem::take(&mut debt.duties) {
                if paid.contains(&duty.owed) || !duty.is_met_by(&output, self.history.digits_passed) {
                    debt.duties.push(duty);
                    continue;
                }
                paid.push(duty.owed);
                sheet.duty(&self.history, &duty, &debt.input, &output);
                self.count_event(&duty, debt, &output);
            }
            if paid.len() > count {
                (debt.is_shown, has_input, latest) = (true, true, Some(debt.input.tick));
                let input = Some(&debt.input).filter(|input| self.history.is_input(input));
                self.cross(input, &output, sheet.take(), entry);
            }
        }
        debts.retain(|debt| !debt.duties.is_empty() || !debt.is_shown);
        self.debts = debts;
        self.overtake(&output, latest, entry);
        self.note_response(&output);
        if has_input {
            return self.history.note(&output);
        }
        self.send_unprompted(output, sheet, entry);
    }

    fn count_event(&mut self, duty: &Duty, debt: &Debt, output: &Signal) {
        let is_telling =
            matches!(duty.owed, Owed::Alerting | Owed::Answer | Owed::Announcement | Owed::Release(_));
        if is_telling && debt.age(output.at.time) <= PROMPT {
            let count = &mut self.evidence.events[usize::from(debt.input.forward)];
            *count = count.saturating_add(1);
        }
    }

    /// An output shows that the gateway is done with the inputs before the `latest` that it answers.
    fn overtake(&mut self, output: &Signal, latest: Option<Tick>, entry: &mut Entry<'_>) {
        let (stage, now) = (output.stage(), output.at.time);
        let is_earlier = |debt: &Debt| {
            debt.to == output.side
                && (stage == Some(Stage::Release) || latest.is_some_and(|latest| debt.input.tick < latest))
        };
        for debt in &mut self.debts {
            let is_young = debt.age(now) < GRACE;
            if debt.to == output.side && stage.is_some_and(|stage| stage != Stage::Release) && !output.forward
            {
                // The gateway plays an announcement, or has found another way for the call.
                let is_answered = self.history.on(output.side).is_answered;
                debt.excuse(|owed| matches!(owed, Owed::Release(_)) && !is_answered);
            }
            if output.uuie.refuses_hold {
                debt.excuse(|owed| {
                    matches!(owed, Owed::Notice(Notification::REMOTE_HOLD | Notification::REMOTE_RETRIEVAL))
                });
            }
            if is_young && stage == Some(Stage::Release) {
                debt.excuse(|owed| !matches!(owed, Owed::Release(_)));
            } else if is_young && is_earlier(debt) && stage.is_some() {
                debt.excuse(|owed| !matches!(owed, Owed::Notice(_) | Owed::Release(_)));
            }
            debt.is_witnessed |= is_earlier(debt) && !is_young;
        }
        // The notification for an invitation can follow much else.
        let can_wait = |debt: &Debt| debt.input.is_setup() || debt.age(now) < GRACE;
        self.write_off_all(|debt| is_earlier(debt) && !can_wait(debt), entry);
    }

    /// The post-dial delay ends when the caller first hears how the call fares.
    fn note_response(&mut self, output: &Signal) {
        let tells = match output.stage() {
            Some(Stage::Progress) => output.has_in_band_information() || Indicators::of(output).has(IN_BAND),
            stage => stage.is_some(),
        };
        if tells && !output.forward {
            self.post_dial_delay.get_or_insert(output.at.time.since(self.last_digit));
        }
    }

    fn send_unprompted(&mut self, output: Signal, mut sheet: Sheet, entry: &mut Entry<'_>) {
        let (stage, other) = (output.stage(), output.side.other());
        let (told, known) = (self.history.on(output.side), self.history.on(other));
        let table = match stage {
            _ if known.is_released || known.is_answered => None,
            Some(Stage::Alerting) if !known.is_alerted && !told.is_alerted => {
                Some(["Table C.8", "C.7.1.3.2.1"])
            }
            Some(Stage::Answer) => Some(tables::ANSWER),
            _ => None,
        };
        if let Some(table) = table.map(|tables| self.history.table(tables)) {
            let event = if stage == Some(Stage::Answer) { "an answer" } else { "alerting" };
            let breach = UNPROMPTED.broken_by(self.lane(output.side).gateway).at(output.at).under(table);
            self.verdicts.hold(
                breach,
                format!("reported {event} in {} before the called side had", output.name),
                false,
            );
        }
        sheet.alone(&output, false);
        self.cross(None, &output, sheet, entry);
        if stage == Some(Stage::Release) && !told.is_released {
            self.begin_clearing(Clearer::Gateway, &output, entry);
            // C.6.2.9.1: when a user does not resume, nothing need be sent on the H.225.0 side.
            let is_alone = self.history.may_end_alone || self.history.suspended_by_user;
            let force = if is_alone { Force::May } else { Force::Shall };
            let duties: Duties = smallvec![Duty::new(
                Owed::Release(Clearing::Own),
                force,
                self.history.table(tables::OWN_RELEASE)
            )];
            self.owe(output.clone(), duties, true, entry);
        }
        self.history.note(&output);
        if stage.is_some() || !output.notices.is_empty() {
            self.stray = Some(Box::new(output));
        }
    }

    /// Whether two messages prove a breach of the rule, whatever the capture missed around them.
    fn stands_alone(&self, rule: &Rule, input: Option<&Signal>, output: &Signal) -> bool {
        if output.is_setup() {
            // A COT, or an INF with the calling number, may have come between them.
            let has_number = self.history.setup.parameter(P::CALLING_PARTY_NUMBER).is_some();
            return *rule != NOT_HELD_BACK && (self.history.is_outgoing() || has_number);
        }
        let is_prompt =
            |input: &Signal| input.kind != Kind::Absent && output.at.time.since(input.at.time) < GRACE;
        input.is_some_and(is_prompt) && [&LEAK, &IDENTITY, &SUBADDRESS, &USER_DATA, &CAUSE].contains(&rule)
    }

    /// Reports what a comparison found.
    fn cross(&mut self, input: Option<&Signal>, output: &Signal, sheet: Sheet, entry: &mut Entry<'_>) {
        let is_whole = output.is_whole && input.is_none_or(|input| input.is_whole);
        for fault in sheet.faults {
            let breach =
                fault.rule.broken_by(self.lane(output.side).gateway).at(output.at).under(fault.table);
            let stands_alone = self.stands_alone(fault.rule, input, output);
            self.verdicts.hold(breach.proven(is_whole), fault.words(input, output), stands_alone);
        }
        if let Some(input) = input.filter(|_| self.delays.len() < MAX_DELAYS) {
            self.delays.push(Detail::Record(vec![
                ("input", Detail::Word(input.name)),
                ("output", Detail::Word(output.name)),
                ("frame", Detail::Integer(output.at.frame.try_into().unwrap_or(i64::MAX))),
                ("delay", Detail::Duration(output.at.time.since(input.at.time))),
            ]));
        }
        let session = entry.get().id();
        let (input, output) = (input.map(Signal::passage), Some(output.passage()));
        entry.compare(|| Crossing { session, input, output, fields: sheet.rows });
    }
}
