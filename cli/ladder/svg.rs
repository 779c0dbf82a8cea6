//! A ladder as SVG. Its font is monospaced, so the width of a text is known without measuring it.

use std::fmt::{self, Write};

use callstate_dissector::service::Severity;
use unicode_width::UnicodeWidthStr;

use super::{Ladder, Rung};
use crate::output::wrap;

pub const STYLE: &str = include_str!("ladder.css");

/// In pixels.
const CHARACTER: f32 = 7.25;
const LINE: f32 = 15.0;
const EDGE: f32 = 14.0;

struct Canvas {
    body: String,
    /// The bottom of what has been drawn.
    y: f32,
    width: f32,
    stands_alone: bool,
}

/// One picture with the ladders one above the other. In a page that has [`STYLE`], it need not `stand_alone`.
pub fn draw(ladders: &[Ladder], stand_alone: bool) -> String {
    let mut canvas = Canvas { body: String::new(), y: 0.0, width: 0.0, stands_alone: stand_alone };
    for ladder in ladders {
        if stand_alone {
            canvas.y += EDGE + LINE;
            canvas.text(EDGE, canvas.y, "strong", &ladder.title);
            canvas.y += LINE;
            canvas.text(EDGE, canvas.y, "soft", &ladder.subtitle);
        }
        canvas.ladder(ladder);
    }
    let (width, height, body) = ((canvas.width + EDGE).ceil(), canvas.y.ceil(), canvas.body);
    let style = if stand_alone { format!("<style>{STYLE}</style>") } else { String::new() };
    let title = escaped(ladders.first().map_or("", |ladder| &ladder.title));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"ladder\" role=\"img\" aria-label=\"{title}\" width=\"{width}\" \
         height=\"{height}\" viewBox=\"0 0 {width} {height}\">{style}<rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n{body}</svg>\n"
    )
}

fn pixels(characters: usize) -> f32 {
    (characters as f32 * CHARACTER).ceil()
}

/// Where a ladder's parts lie from left to right.
struct Grid {
    times: [f32; 2],
    first: f32,
    /// In characters.
    lane: usize,
    last: usize,
}

impl Grid {
    fn rail(&self, column: usize) -> f32 {
        self.first + column as f32 * pixels(self.lane)
    }
}

impl Canvas {
    fn add(&mut self, markup: fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.body, "{markup}");
    }

    fn text(&mut self, x: f32, y: f32, class: &str, text: &str) {
        self.width = self.width.max(x + pixels(text.width()));
        self.add(format_args!(r#"<text x="{x}" y="{y}" class="{class}">{}</text>"#, escaped(text)));
    }

    fn centred(&mut self, x: f32, y: f32, class: &str, text: &str) {
        self.text(x - pixels(text.width()) / 2.0, y, class, text);
    }

    fn ladder(&mut self, ladder: &Ladder) {
        let longest = |text: fn(&Rung) -> usize| ladder.rungs.iter().map(text).max().unwrap_or(0);
        let frames = EDGE + pixels(longest(|rung| rung.frame.len()).max(5));
        let times = [frames, frames + pixels(longest(|rung| rung.time.len()).max(7) + 2)];
        let lane = if ladder.columns.len() <= 2 { 46 } else { (120 / ladder.columns.len()).clamp(26, 36) };
        let heads: Vec<Vec<_>> = (ladder.columns.iter())
            .map(|column| {
                let part = |text, class| wrap(text, lane - 4).map(move |line| (line, class));
                part(&column.role, "strong").chain(part(&column.name, "soft")).collect()
            })
            .collect();
        let head_width =
            |lines: &[(&str, &str)]| pixels(lines.iter().map(|line| line.0.width()).max().unwrap_or(0) + 2);
        let first = times[1] + EDGE + heads.first().map_or(0.0, |head| head_width(head) / 2.0);
        let grid = Grid { times, first, lane, last: heads.len().saturating_sub(1) };

        let (top, height) =
            (self.y + EDGE, heads.iter().map(Vec::len).max().unwrap_or(1) as f32 * LINE + 10.0);
        for (column, lines) in heads.iter().enumerate() {
            let (width, x) = (head_width(lines), grid.rail(column));
            self.add(format_args!(
                r#"<rect class="head" x="{}" y="{top}" width="{width}" height="{height}" rx="4"/>"#,
                x - width / 2.0
            ));
            for (row, (line, class)) in lines.iter().enumerate() {
                self.centred(
                    x,
                    top + (height - lines.len() as f32 * LINE) / 2.0 + 11.0 + row as f32 * LINE,
                    class,
                    line,
                );
            }
        }
        self.y = top + height;
        self.gutter(&grid, self.y - 8.0, "frame", "seconds");
        // The rails lie beneath the rungs, which settle their length.
        let beneath = self.body.len();
        ladder.rungs.iter().for_each(|rung| self.rung(rung, &grid));
        self.notes(&ladder.verdicts, &grid);
        self.y += EDGE;
        let rails: String = (0..heads.len())
            .map(|column| format!("M{} {}V{}", grid.rail(column), top + height, self.y))
            .collect();
        self.body.insert_str(beneath, &format!("<path class=\"rail\" d=\"{rails}\"/>\n"));
        self.y += EDGE;
    }

    fn gutter(&mut self, grid: &Grid, y: f32, frame: &str, time: &str) {
        for (right, text) in grid.times.into_iter().zip([frame, time]) {
            self.text(right - pixels(text.len()), y, "soft", text);
        }
    }

    fn rung(&mut self, rung: &Rung, grid: &Grid) {
        let (from, to) = rung.arrow.unwrap_or((0, grid.last));
        let (start, end, room) = (grid.rail(from), grid.rail(to), from.abs_diff(to).max(1) * grid.lane - 3);
        let middle = (start + end) / 2.0;
        let class = match rung {
            Rung { is_context: true, .. } => "label context",
            Rung { is_refusal: true, .. } => "label refusal",
            _ => "label",
        };
        let (beneath, top) = (self.body.len(), self.y + 6.0);
        self.add(format_args!(r#"<g class="{class}">"#));
        self.y += 6.0;
        for line in wrap(&rung.label, room) {
            self.y += LINE;
            self.centred(middle, self.y, "strong", line);
        }
        let level = self.y + 5.0;
        if rung.arrow.is_some() {
            let back = if end < start { 8 } else { -8 };
            self.add(format_args!(
                r#"<path class="arrow" d="M{start} {level}H{end}M{end} {level}l{back} -3v6z"/>"#
            ));
        } else {
            self.add(format_args!(r#"<path class="timer" d="M{start} {level}H{end}"/>"#));
        }
        self.y = level;
        for line in wrap(&rung.contents.join("; "), room) {
            self.y += LINE;
            self.centred(middle, self.y, "", line);
        }
        self.add(format_args!("</g>"));
        self.gutter(grid, level + 4.0, &rung.frame, &rung.time);
        // In a page, a click on it opens the message.
        if let Some(row) = rung.row.filter(|_| !self.stands_alone) {
            let (width, height) = (grid.rail(grid.last) + EDGE / 2.0, self.y + 6.0 - top);
            let area = format!(r#"<rect data-row="{row}" y="{top}" width="{width}" height="{height}"/>"#);
            self.body.insert_str(beneath, &area);
        }
        for (row, state) in rung.states.iter().enumerate() {
            let y = level + 4.0 + row as f32 * LINE;
            self.text(grid.rail(grid.last) + EDGE, y, "state", state);
            self.y = self.y.max(y - 8.0);
        }
        self.notes(&rung.findings, grid);
    }

    fn notes(&mut self, notes: &[(Severity, String)], grid: &Grid) {
        for (severity, words) in notes {
            let room = (grid.last * grid.lane).clamp(72, 110);
            let lines: Vec<_> = wrap(words, room).collect();
            let (x, top, height) = (grid.first - EDGE, self.y + 14.0, lines.len() as f32 * LINE + 10.0);
            let (class, width) = (severity.name(), pixels(room + 2));
            self.add(format_args!(r#"<g class="finding {class}"><rect x="{x}" y="{top}" width="{width}" height="{height}" rx="4"/>"#));
            for (row, line) in lines.iter().enumerate() {
                self.text(x + 7.0, top + 16.0 + row as f32 * LINE, "", line);
            }
            self.add(format_args!("</g>"));
            (self.y, self.width) = (top + height, self.width.max(x + width));
        }
    }
}

fn escaped(text: &str) -> String {
    let escape = |c| match c {
        '<' | '>' | '&' | '"' => format!("&#{};", u32::from(c)),
        '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.into(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}
