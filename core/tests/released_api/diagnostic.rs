//! `stklos_core::diagnostic`.

use std::borrow::Cow;
use std::fmt::Debug;
use std::hash::Hash;

use stklos_core::diagnostic::{Diagnostic, Fix, Severity, harmless};
use stklos_core::source::{FileId, Source, Span};

fn severity_type(it: &Severity) {
    match it {
        Severity::Hint | Severity::Warning | Severity::Error => {}
    }
    implements!(Severity: Send + Sync + Clone + Copy + PartialEq + Eq + PartialOrd + Ord + Hash + Debug);
}

fn diagnostic_type(it: &Diagnostic) {
    let Diagnostic { span, severity, code, message, help, related, fix } = it;
    let _: &Span = span;
    let _: &Severity = severity;
    let _: &&'static str = code;
    let _: &String = message;
    let _: &Option<String> = help;
    let _: &Vec<(Span, String)> = related;
    let _: &Option<Box<Fix>> = fix;
    implements!(Diagnostic: Send + Sync + Clone + PartialEq + Eq + Hash + Debug);
    let _: fn(&Diagnostic, &dyn Fn(FileId) -> Option<Source>, bool) -> String = Diagnostic::render;
    fn error(span: Span, code: &'static str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(span, code, message)
    }
    let _: fn(Diagnostic, Option<Fix>) -> Diagnostic = Diagnostic::with_fix;
    fn with_help(it: Diagnostic, help: impl Into<String>) -> Diagnostic {
        Diagnostic::with_help(it, help)
    }
    fn with_related(it: Diagnostic, span: Span, note: impl Into<String>) -> Diagnostic {
        Diagnostic::with_related(it, span, note)
    }
    let _: fn(stklos_core::Diagnostic) -> Diagnostic = |it| it;
}

fn fix_type(it: &Fix) {
    let Fix { title, edits, is_safe } = it;
    let _: &String = title;
    let _: &Vec<(Span, String)> = edits;
    let _: &bool = is_safe;
    implements!(Fix: Send + Sync + Clone + PartialEq + Eq + Hash + Debug);
}

fn free_items() {
    let _: fn(&str) -> Cow<'_, str> = harmless;
}
