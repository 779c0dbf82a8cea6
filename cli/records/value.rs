//! Values whose shape varies, as JSON: the arguments of operations and the details of sessions.

use callstate_dissector::message::{Node, Nodes, Value};
use callstate_dissector::service::Detail;
use compact_str::CompactString;

use crate::output::{Context, Encoder, Json, Quoting, hexadecimal};

pub fn node(json: &mut Json<'_, impl Quoting>, value: Node<'_>, context: &Context) {
    match (value.value(), value.label()) {
        (Value::Choice, Some(name)) if value.children().all(|chosen| chosen.value() == Value::Null) => {
            json.word(name)
        }
        (Value::Record | Value::Choice, _) => members(json, value.children(), context),
        (Value::List, _) => json.list(value.children(), |json, item| node(json, item, context)),
        (Value::Boolean(flag), _) => json.flag(flag),
        (Value::Integer(_), Some(name)) => json.text(name),
        (Value::Integer(number), None) => json.integer(number),
        (Value::Bytes(bytes), _) => json.text(&context.personal(&hexadecimal(bytes, ""))),
        (Value::Text(text), _) => json.text(&context.personal(&CompactString::from(text))),
        _ => json.null(),
    }
}

/// A name that comes more than once gets a list, since the keys of an object are unique.
fn members(json: &mut Json<'_, impl Quoting>, mut children: Nodes<'_>, context: &Context) {
    let mut written = smallvec::SmallVec::<[&str; 16]>::new();
    json.object(|json| {
        while let Some(child) = children.next() {
            let name = child.name();
            if written.contains(&name) {
                continue;
            }
            let is_namesake = |other: &Node<'_>| other.name() == name;
            if children.clone().any(|later| is_namesake(&later)) {
                written.push(name);
                let namesakes = std::iter::once(child).chain(children.clone().filter(is_namesake));
                json.key(name).list(namesakes, |json, item| node(json, item, context));
            } else {
                node(json.key(name), child, context);
            }
        }
    });
}

pub fn details(json: &mut Json<'_, impl Quoting>, named: &[(&'static str, Detail)], context: &Context) {
    json.object(|json| named.iter().for_each(|(name, value)| detail(json.key(name), value, context)));
}

fn detail(json: &mut Json<'_, impl Quoting>, value: &Detail, context: &Context) {
    match value {
        Detail::Word(word) => json.text(word),
        Detail::Text(text) => json.text(&context.personal(text)),
        Detail::Integer(number) => json.integer(*number),
        Detail::Flag(flag) => json.flag(*flag),
        Detail::Duration(duration) => json.seconds(*duration),
        Detail::Session(id) => json.id(*id),
        Detail::List(items) => json.list(items, |json, item| detail(json, item, context)),
        Detail::Record(named) => details(json, named, context),
        _ => json.null(),
    }
}
