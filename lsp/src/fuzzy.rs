//! Fuzzy matching for completion and search, and edit distance for "did you mean".

/// How well a name fits the letters typed so far. The best comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub(crate) enum MatchKind {
    Prefix,
    Substring,
    /// The letters come in order, and the first starts a word: `cwcc` for `call-with-current-continuation`.
    Scattered,
}

/// Ignores the case of ASCII letters.
pub(crate) fn match_kind(typed: &str, name: &str) -> Option<MatchKind> {
    let (typed, name) = (typed.as_bytes(), name.as_bytes());
    let mut rest = name.iter();
    if !typed.iter().all(|letter| rest.any(|it| it.eq_ignore_ascii_case(letter))) {
        return None;
    }
    if name[..typed.len()].eq_ignore_ascii_case(typed) {
        return Some(MatchKind::Prefix);
    }
    if name.windows(typed.len()).any(|part| part.eq_ignore_ascii_case(typed)) {
        return Some(MatchKind::Substring);
    }
    let mut words = name.split(u8::is_ascii_punctuation);
    let starts_word =
        words.any(|it| it.first().is_some_and(|it| it.eq_ignore_ascii_case(&typed[0])));
    (starts_word || name[0] == typed[0]).then_some(MatchKind::Scattered)
}

/// The edit distance between the two, if it is small enough for `written` to be a typo of `name`.
pub(crate) fn typo_distance(written: &str, name: &str) -> Option<usize> {
    let most = (written.len() / 3).clamp(1, 3);
    if written.len() < 2 || written.len().abs_diff(name.len()) > most {
        return None;
    }
    Some(strsim::osa_distance(written, name)).filter(|distance| (1..=most).contains(distance))
}
