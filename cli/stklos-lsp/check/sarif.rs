//! Findings as a SARIF 2.1.0 log.

use serde_json::{Value, json};
use stklos_core::Diagnostic;
use stklos_core::diagnostic::{Fix, Severity};
use stklos_core::source::{FileId, Span};
use stklos_language_server::lint::Rule;
use stklos_os::path::uri;

use super::output::{Place, Report, message_and_help};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

pub fn log(report: &Report) -> Value {
    let results: Vec<Value> = report.findings.iter().map(|it| result(report, it)).collect();
    json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": "stklos-lsp",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": Rule::all().map(descriptor).collect::<Value>(),
            }},
            "invocations": [{"executionSuccessful": report.is_complete}],
            "columnKind": "unicodeCodePoints",
            "results": results,
        }],
    })
}

fn descriptor(rule: &Rule) -> Value {
    let severity = rule.level.severity();
    json!({
        "id": rule.name,
        "shortDescription": {"text": rule.summary},
        "fullDescription": {"text": format!("{} {}", rule.summary, rule.explanation)},
        "help": {"text": rule.explanation, "markdown": rule.page()},
        "defaultConfiguration": {
            "enabled": severity.is_some(),
            "level": level(severity.unwrap_or(Severity::Warning)),
        },
    })
}

fn level(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Hint => "note",
    }
}

fn result(report: &Report, finding: &Diagnostic) -> Value {
    let mut result = json!({
        "ruleId": finding.code,
        "level": level(finding.severity),
        "message": message(&message_and_help(finding)),
        "locations": [{"physicalLocation": location(report, finding.span)}],
    });
    if let Some(index) = Rule::all().position(|rule| rule.name == finding.code) {
        result["ruleIndex"] = json!(index);
    }
    let is_on_disk = |file: FileId| file != FileId::NONE && file.standard_name().is_none();
    let related = finding.related.iter().filter(|(span, _)| is_on_disk(span.file)).enumerate();
    let related = related.map(|(id, (span, note))| {
        json!({"id": id, "physicalLocation": location(report, *span), "message": message(note)})
    });
    result["relatedLocations"] = related.collect();
    if let Some(fix) = &finding.fix {
        result["fixes"] = json!([change(report, finding.span.file, fix)]);
    }
    result
}

fn change(report: &Report, file: FileId, fix: &Fix) -> Value {
    let replacements = fix.edits.iter().map(|(span, text)| {
        json!({"deletedRegion": region(report, *span), "insertedContent": {"text": text}})
    });
    json!({
        "description": message(&fix.title),
        "artifactChanges": [{
            "artifactLocation": artifact(file),
            "replacements": replacements.collect::<Value>(),
        }],
    })
}

/// In SARIF, square brackets make a link and braces a placeholder.
fn message(text: &str) -> Value {
    let text = text.replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}");
    json!({"text": text})
}

fn location(report: &Report, span: Span) -> Value {
    json!({"artifactLocation": artifact(span.file), "region": region(report, span)})
}

fn region(report: &Report, span: Span) -> Value {
    let Place { line, column, end_line, end_column, .. } = report.place(span);
    json!({"startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column})
}

fn artifact(file: FileId) -> Value {
    json!({"uri": uri(&super::repository::path_of(file))})
}
