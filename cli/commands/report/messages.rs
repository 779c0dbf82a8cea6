//! The messages of all ladders, each once, with its fields and its lines of a log.

use std::collections::BTreeMap;
use std::ptr;

use foldhash::HashMap;

use crate::input::excerpt;
use crate::job::Job;
use crate::ladder::{MessageRow, Story};
use crate::output::{Context, Encoder, Json};

/// The most bytes that are quoted from logs.
const MAX_QUOTED: usize = 4 << 20;

#[derive(Default)]
pub struct Messages<'a> {
    rows: Vec<&'a MessageRow>,
    places: HashMap<*const MessageRow, usize>,
    /// By file, and then by number.
    lines: BTreeMap<u32, BTreeMap<u64, String>>,
}

impl<'a> Messages<'a> {
    pub fn new(stories: &'a [Story], job: &Job, context: &Context) -> Self {
        let mut messages = Self::default();
        for row in stories.iter().flat_map(|story| &story.rows) {
            messages.places.entry(ptr::from_ref(&**row)).or_insert_with(|| {
                messages.rows.push(row);
                messages.rows.len() - 1
            });
        }
        // The text of a log has numbers and names in places that nothing knows.
        if !context.is_redacting() {
            let mut wanted = BTreeMap::<_, Vec<_>>::new();
            for (row, lines) in messages.rows.iter().filter_map(|row| Some((row, row.lines.get()?))) {
                wanted.entry(row.at.file).or_default().push(lines.clone());
            }
            let mut room = MAX_QUOTED;
            for (file, lines) in wanted {
                let path = job.path_of(context.file(file));
                messages.lines.insert(file, excerpt::read(path, lines.into_iter(), &mut room));
            }
        }
        messages
    }

    /// Of a row of one of the stories.
    pub fn place(&self, row: &MessageRow) -> usize {
        self.places[&ptr::from_ref(row)]
    }

    pub fn encode(&self, json: &mut Json<'_>, context: &Context) {
        json.list(&self.rows, |json, row| {
            json.object(|json| {
                json.key("frame").count(row.at.frame);
                json.key("file").text(context.file(row.at.file));
                json.key("name").word(row.name);
                json.key("contents").text(&row.contents.join("; "));
                json.key("outline").optional(row.outline.as_deref(), Json::encoded);
                json.key("line").optional(row.lines.get().map(|lines| *lines.start()), Json::count);
                let quoted = self.lines.get(&row.at.file).zip(row.lines.get());
                let quoted = quoted.filter(|(_, lines)| !lines.is_empty());
                let quoted = quoted.into_iter().flat_map(|(text, lines)| text.range(lines.clone()));
                json.key("log").list(quoted, |json, (&number, text)| {
                    json.object(|json| {
                        json.key("number").count(number);
                        json.key("text").text(text);
                    });
                });
            });
        });
    }
}
