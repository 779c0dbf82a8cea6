//! What every front end says alike about calls and sessions.

use crate::call::CallResult;
use crate::message::cause_name;
use crate::service::{Service, Session};

impl Session {
    /// [`error`](Self::error), with a cause in words.
    pub fn error_in_words(&self) -> Option<String> {
        self.error().map(|error| with_cause_names(error, self.standard()))
    }
}

/// Whether a call that `failed` was only taken elsewhere by one of its `services`. Such a call is cleared normally
/// while it rings, and is no problem.
pub fn has_moved(result: CallResult, cause: Option<u8>, services: impl IntoIterator<Item = Service>) -> bool {
    result == CallResult::Failed
        && matches!(cause, Some(16 | 31))
        && services
            .into_iter()
            .any(|it| matches!(it, Service::Transfer | Service::Pickup | Service::Diversion))
}

/// `cause 17 or 19` becomes `cause 17 (user busy) or 19 (no answer from user)`. `standard` is that of the text.
pub fn with_cause_names(text: &str, standard: &str) -> String {
    if !text.as_bytes().windows(5).any(|letters| letters.eq_ignore_ascii_case(b"cause")) {
        return text.into();
    }
    let (mut named, mut is_expected, mut is_in_list) = (Vec::new(), false, false);
    let mut words = text.split(' ').peekable();
    while let Some(word) = words.next() {
        let digits = word.trim_end_matches(['.', ',', ';', ':', ')']);
        let rest = &word[digits.len()..];
        let value = digits.parse().ok().filter(|&value| is_expected && value < 128);
        let has_name = rest.is_empty() && words.peek().is_some_and(|next| next.starts_with('('));
        named.push(match value.filter(|_| !has_name) {
            // ANSI's services send these two under the national coding standard.
            Some(51) if standard.starts_with("ATIS") => {
                format!("51 (call type incompatible with service request){rest}")
            }
            Some(53) if standard.starts_with("ATIS") => format!("53 (service operation violated){rest}"),
            Some(value) => format!("{value} ({}){rest}", cause_name(value)),
            None => word.into(),
        });
        is_expected =
            word.trim_start_matches('(').eq_ignore_ascii_case("cause") || is_in_list && word == "or";
        is_in_list = value.is_some();
    }
    named.join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bare_cause_gets_its_name_once() {
        assert_eq!(
            with_cause_names("sent cause 17, cause 16 (normal) and no cause because 2 failed", "Q.931"),
            "sent cause 17 (user busy), cause 16 (normal) and no cause because 2 failed"
        );
        assert_eq!(
            with_cause_names("Cause 17 or 21.", "Q.931"),
            "Cause 17 (user busy) or 21 (call rejected)."
        );
        assert_eq!(with_cause_names("cause 53", "ATIS-1000653"), "cause 53 (service operation violated)");
    }
}
