//! The JSON that the page's script reads.

use callstate_dissector::call::{Event, Id};
use callstate_dissector::frame::Stamp;
use callstate_dissector::service::{Crossing, Finding, Outcome, Passage};

use super::messages::Messages;
use super::totals::{ListedCall, Timeline, Totals};
use crate::ladder::{Ladder, Story, Subject, svg};
use crate::output::{Context, Encoder, Json, Record};
use crate::records::{Departure, address_cell, link_for_people, message_in_words, ranges};
use crate::summary::{Line, Scope, on_one_screen};

/// The most file names that the heading lists.
const MAX_FILES: u32 = 20;
/// The most problems, and links, in the summary.
pub const MAX_LINES: usize = 100;

pub fn encode(
    totals: &Totals,
    scope: &Scope,
    lines: &[Line],
    stories: &[Story],
    messages: &Messages<'_>,
) -> Vec<u8> {
    let (mut out, context) = (Vec::new(), &totals.context);
    Json::new(&mut out).object(|json| {
        json.key("version").word(env!("CARGO_PKG_VERSION"));
        json.key("files")
            .list(0..context.file_count().min(MAX_FILES), |json, file| json.text(context.file(file)));
        json.key("fileCount").count(context.file_count().into());
        json.key("frames").count(scope.frames);
        json.key("extent").list(totals.extent.into_iter().flatten(), |json, at| json.time(context.time(at)));
        json.key("isSelection").flag(totals.is_selection());
        json.key("isRedacted").flag(context.is_redacting());
        summary(json, lines, context);
        overview(json, totals);
        json.key("findings").list(totals.findings(), |json, Departure { example, count }| {
            finding(json, example, count.unwrap_or(1), context);
        });
        json.key("events").list(totals.events(), |json, item| json.object(|json| event(json, item, context)));
        json.key("calls").list(totals.calls(), |json, item| json.object(|json| call(json, item, context)));
        json.key("sessions").list(totals.sessions(), |json, session| {
            json.object(|json| {
                session.encode(json, context);
                json.key("errorInWords").optional(session.error_in_words().as_deref(), Json::text);
            });
        });
        let shown = stories.iter().filter(|story| !story.rows.is_empty());
        json.key("details")
            .list(shown, |json, story| json.object(|json| detail(json, story, messages, context)));
        messages.encode(json.key("messages"), context);
    });
    out
}

fn summary(json: &mut Json<'_>, lines: &[Line], context: &Context) {
    let (mut problems, mut links) = (0, 0);
    let kept = lines.iter().zip(on_one_screen(lines)).filter(|(line, is_on_screen)| {
        let count = if line.rank.is_some() { &mut problems } else { &mut links };
        *count += usize::from(line.rank.is_some() || line.figures.is_some());
        *is_on_screen || *count <= MAX_LINES
    });
    json.key("summary").list(kept, |json, (line, is_on_screen)| {
        json.object(|json| {
            line.encode(json, context);
            json.key("isProblem").flag(line.rank.is_some());
            json.key("isSerious").flag(line.is_serious());
            json.key("isOnScreen").flag(is_on_screen);
        });
    });
    json.key("problemCount").count(problems as u64);
    json.key("linkCount").count(links as u64);
}

/// The id of a ladder: that of a session or a call or, with neither, one made from the frame.
fn example(json: &mut Json<'_>, id: Option<Id>, at: Stamp) {
    match id {
        Some(id) => json.id(id),
        None => json.display(format_args!("frame-{}-{}", at.file, at.frame)),
    }
}

fn finding(json: &mut Json<'_>, finding: &Finding, count: u64, context: &Context) {
    json.object(|json| {
        json.key("frame").count(finding.at.frame);
        json.key("file").text(context.file(finding.at.file));
        json.key("count").count(count);
        json.key("severity").word(finding.severity.name());
        json.key("impact").word(finding.impact.name());
        json.key("rule").word(finding.rule.name);
        json.key("clause").words(&[finding.rule.standard, " ", finding.clause]);
        json.key("message").text(&message_in_words(finding, context));
        example(json.key("example"), finding.session.or(finding.call), finding.at);
    });
}

fn event(json: &mut Json<'_>, event: &Event, context: &Context) {
    json.key("frame").count(event.at.frame);
    json.key("time").time(context.time(event.at));
    json.key("link").text(&link_for_people(&event.link, event.is_ansi, context));
    json.key("event").word(event.name);
    json.key("isOutage").flag(event.is_outage);
    json.key("party")
        .optional(event.party, |json, party| json.text(&address_cell(party, event.is_ansi, context)));
    json.key("circuits").text(&ranges(&event.circuits));
    json.key("ended").count(event.calls.len() as u64);
    example(json.key("example"), event.calls.first().copied(), event.at);
    json.key("detail").text(&context.sentence(&event.detail));
}

fn call(json: &mut Json<'_>, ListedCall { verdict, link, talk }: &ListedCall, context: &Context) {
    json.key("id").id(verdict.id);
    json.key("file").text(context.file(verdict.first.file));
    json.key("first_frame").count(verdict.first.frame);
    json.key("start").time(context.time(verdict.first));
    json.key("parties").text(&verdict.parties);
    json.key("result").word(verdict.result.name());
    json.key("why").text(&verdict.why);
    json.key("link").text(link);
    json.key("talk").optional(*talk, Json::seconds);
}

fn timeline(json: &mut Json<'_>, timeline: &Timeline) {
    json.key("seconds").integer(timeline.seconds);
    json.key("bars").list(&timeline.bars, |json, (start, counts)| {
        json.object(|json| {
            json.key("start").integer(*start);
            json.key("counts").list(*counts, Json::count);
        });
    });
}

fn overview(json: &mut Json<'_>, totals: &Totals) {
    json.key("outcomes").list(Outcome::ALL, |json, outcome| json.word(outcome.name()));
    json.key("services").object(|json| {
        totals
            .services
            .iter()
            .for_each(|(service, counts)| json.key(service.name()).list(*counts, Json::count));
    });
    json.key("results").object(|json| {
        totals.results.iter().for_each(|(result, count)| json.key(result.name()).count(*count))
    });
    json.key("severities").object(|json| {
        totals.severities.iter().for_each(|(severity, count)| json.key(severity.name()).count(*count))
    });
    json.key("eventCount").count(totals.event_count);
    json.key("timelines").list(&totals.timelines, |json, item| json.object(|json| timeline(json, item)));
    json.key("responses").list(&totals.responses, |json, (operation, times)| {
        json.object(|json| {
            json.key("operation").word(operation);
            json.key("count").count(times.count());
            json.key("seconds")
                .list([times.percentile(50), times.percentile(95), times.longest], Json::seconds);
        });
    });
}

fn detail(json: &mut Json<'_>, story: &Story, messages: &Messages<'_>, context: &Context) {
    match &story.subject {
        Subject::Sessions(sessions) => json.key("id").id(sessions[0].id()),
        Subject::Call(call) => json.key("id").id(call.id),
        Subject::Frame { at, .. } => example(json.key("id"), None, *at),
    }
    json.key("ladder").text(&svg::draw(&[Ladder::new(story, context)], false));
    json.key("omitted").count(story.omitted);
    json.key("findings").list(&story.findings, |json, item| finding(json, item, 1, context));
    json.key("rows").list(&story.rows, |json, row| json.count(messages.place(row) as u64));
    json.key("crossings")
        .list(&story.crossings, |json, item| json.object(|json| crossing(json, item, context)));
}

fn crossing(json: &mut Json<'_>, crossing: &Crossing, context: &Context) {
    let side = |json: &mut Json<'_>, side: Passage| {
        json.display(format_args!("{} (frame {})", side.message, side.at.frame))
    };
    json.key("input").optional(crossing.input, side);
    json.key("output").optional(crossing.output, side);
    json.key("fields").list(&crossing.fields, |json, field| {
        let values = [&field.input, &field.output, &field.expected].map(|value| value.as_deref());
        json.list([Some(field.field), Some(field.table)].into_iter().chain(values), |json, text| {
            json.optional(text, |json, text| json.text(&context.sentence(text)));
        });
    });
}
