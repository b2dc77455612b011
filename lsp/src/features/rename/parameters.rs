//! What changes with a parameter's name: the keyword by which callers pass it.

use rustc_hash::FxHashSet;
use stklos_core::Symbol;
use stklos_core::analysis::{Definition, DefinitionKind, LiteralKind, Role, Signature};
use stklos_core::source::Span;
use stklos_core::syntax::{Datum, Syntax};

use super::affected::AffectedCode;
use super::plan::Plan;
use super::{Findings, Refusal, at, quotation, reflection};
use crate::document::{Document, head_of};
use crate::features::resolve::{self, BindingId, Site, Target};
use crate::features::scope;
use crate::unit::Unit;
use crate::workspace::Workspace;

/// The innermost named procedure that has the target among its parameters.
pub fn owner(target: &Target) -> Option<&Definition> {
    let parameter = Some(&target.definition).filter(|it| it.kind == DefinitionKind::Parameter)?;
    owner_at(&target.unit, parameter.span?, parameter.name)
}

fn owner_at(unit: &Unit, span: Span, name: Symbol) -> Option<&Definition> {
    let has_it = |it: &Signature| {
        let mut names = it.required.iter().chain(&it.optional).chain(&it.keywords).chain(&it.rest);
        names.any(|it| *it == name)
    };
    let owners = unit.analysis.definitions.iter().filter(|owner| {
        owner.form.is_some_and(|form| form.contains(span)) && owner.signatures.iter().any(has_it)
    });
    owners.max_by_key(|owner| owner.form.map(|form| form.start)).map(|owner| &**owner)
}

struct Search<'a> {
    workspace: &'a mut Workspace,
    affected: &'a AffectedCode,
    findings: &'a mut Findings,
    old: Symbol,
    new: Symbol,
    /// The arguments of calls whose callee is known, which need no further look.
    explained: FxHashSet<Span>,
    /// Whether the procedure may get keywords other than those written in its direct calls, as
    /// through `apply` or an alias.
    escapes: bool,
}

pub fn check(
    workspace: &mut Workspace,
    affected: &AffectedCode,
    plan: &Plan,
    new: Symbol,
    findings: &mut Findings,
) -> Result<(), Refusal> {
    if !affected.has_keyword_parameter(plan) {
        return Ok(());
    }
    let (old, target, sure) = (plan.source.stem, &plan.target, findings.spans.len());
    // Of two keyword parameters with one name and one owner, one belongs to an anonymous `lambda`.
    let is_rival = |owner: &Definition, span: Span| {
        Some(span) != target.definition.span
            && owner_at(&target.unit, span, old)
                .is_some_and(|it| BindingId::of(it) == BindingId::of(owner))
            && target.unit.analysis.occurrences.iter().any(|it| it.span == span && it.name == old)
    };
    let owner =
        owner(target).filter(|it| !affected.keyword_parameters().any(|span| is_rival(it, span)));
    let explained = FxHashSet::default();
    let mut search = Search { workspace, affected, findings, old, new, explained, escapes: true };
    if let Some((owner, [signature])) = owner.map(|it| (it, &it.signatures[..]))
        && signature.keywords.contains(&old)
    {
        search.calls_of(owner, signature)?;
        if let Some(rest) = signature.rest.filter(|_| search.findings.spans.len() > sure) {
            let reason = format!("the rest parameter `{rest}` also holds the keyword `:{old}`");
            search.findings.doubt(
                search.workspace,
                target.definition.span.unwrap_or(target.span),
                None,
                &reason,
            );
        }
    }
    if search.escapes {
        search.other_keywords(owner, target.span);
    }
    Ok(())
}

impl Search<'_> {
    fn calls_of(&mut self, owner: &Definition, signature: &Signature) -> Result<(), Refusal> {
        let mut sites = Vec::new();
        for units in self.affected.units_by_configuration() {
            sites.extend(resolve::sites(self.workspace, &units, BindingId::of(owner)));
        }
        self.escapes = false;
        sites.extend(self.unresolved_sites(owner, &sites));
        let quoted = self.affected.literals(LiteralKind::Symbol);
        for site in sites.iter().filter(|it| matches!(it.role, Role::Reference | Role::Template)) {
            let document = self.workspace.document(site.span.file);
            let Some(arguments) = self.arguments_at(&document, site) else {
                self.escapes = true;
                continue;
            };
            let given = arguments.get(signature.required.len()..).unwrap_or_default();
            let positional = given.iter().take_while(|it| keyword(it).is_none()).count();
            let keys = given[positional..].iter().step_by(2);
            // A variable can hold a keyword, and stand for one.
            self.escapes |= positional > signature.optional.len()
                || keys.clone().any(|it| keyword(it).is_none())
                || (given.len() - positional) % 2 == 1;
            if positional > signature.optional.len() {
                continue;
            }
            self.explained.extend(arguments.iter().map(|it| it.span));
            if let Some(key) = keys.clone().find(|it| keyword(it) == Some(self.new)) {
                let message = format!("this call already passes `:{}`", self.new);
                return Err(at(self.workspace, key.span, &message));
            }
            for key in keys.filter(|it| keyword(it) == Some(self.old)) {
                let reason = match name_within(&document, key.span, self.old) {
                    Some(span) if self.workspace.is_editable(span.file) => {
                        self.findings.spans.push(span);
                        if site.role == Role::Reference && quoted.contains(&site.span) {
                            "a macro also quotes this call, so its text changes"
                        } else if self.has_other_meaning(site.span, owner) {
                            "this call may also go to another procedure of that name"
                        } else {
                            continue;
                        }
                    }
                    _ => "this keyword cannot be edited",
                };
                self.findings.doubt(self.workspace, key.span, None, reason);
            }
        }
        Ok(())
    }

    /// The arguments of the call that the site makes, if each one's position is known.
    fn arguments_at<'a>(&mut self, document: &'a Document, site: &Site) -> Option<&'a [Syntax]> {
        let [.., list, _] = document.forms_around(site.span)[..] else { return None };
        let arguments = match (list.as_list()?, head_of(list)) {
            _ if site.role == Role::Template
                && quotation::is_data_in_template(document, site.span) =>
            {
                return None;
            }
            ([callee, arguments @ ..], _) if callee.span == site.span => {
                let is_call = site.unit.analysis.calls.iter().any(|it| it.callee_span == site.span);
                self.escapes |= !is_call && site.role != Role::Template;
                arguments
            }
            ([_, callee, arguments @ ..], "cut" | "cute") if callee.span == site.span => arguments,
            ([_, callee, arguments @ .., _], "apply") if callee.span == site.span => {
                self.escapes = true;
                arguments
            }
            _ => return None,
        };
        let is_several = |it: &Syntax| {
            head_of(it) == "unquote-splicing"
                || it.as_symbol().is_some_and(|it| matches!(it.stem(), "..." | "<...>" | "unquote"))
        };
        let known = arguments.iter().take_while(|it| !is_several(it)).count();
        self.escapes |= known < arguments.len();
        Some(&arguments[..known])
    }

    fn has_other_meaning(&self, span: Span, owner: &Definition) -> bool {
        self.affected.expansions().map(|it| &it.unit).any(|unit| {
            let mut here = unit.analysis.occurrences.iter().filter(|it| it.span == span);
            here.any(|it| unit.definition(it.definition).span != owner.span)
                || unit.analysis.unbound.iter().any(|it| it.span == span)
        })
    }

    /// Where the templates of unused `define-macro`s name the procedure. From any other place that
    /// the expander has not resolved, it escapes.
    fn unresolved_sites(&mut self, owner: &Definition, sites: &[Site]) -> Vec<Site> {
        let mut resolved: FxHashSet<Span> = sites.iter().map(|site| site.span).collect();
        let units = || self.affected.expansions().map(|it| &it.unit);
        resolved.extend(units().flat_map(|unit| &unit.analysis.occurrences).map(|it| it.span));
        let (names, mut found): (FxHashSet<Symbol>, _) =
            (sites.iter().map(|it| it.name).collect(), Vec::new());
        for (unit, &file) in
            units().flat_map(|unit| unit.files.iter().map(move |file| (unit, file)))
        {
            let document = self.workspace.document(file);
            let written = document.all_forms().filter_map(|it| Some((it.as_symbol()?, it.span)));
            for (name, span) in written.filter(|it| names.contains(&it.0) && resolved.insert(it.1))
            {
                let meaning = quotation::scope_of_output(&document.forms_around(span))
                    .and_then(|place| scope::look_up(self.workspace, unit, place, name));
                match meaning
                    .is_some_and(|it| BindingId::of(&it.definition) == BindingId::of(owner))
                {
                    true => {
                        found.push(Site { unit: unit.clone(), span, name, role: Role::Template })
                    }
                    false => self.escapes = true,
                }
            }
        }
        found
    }

    /// Reports each other use of the old keyword as a doubt, unless it is plainly passed to another
    /// procedure.
    fn other_keywords(&mut self, owner: Option<&Definition>, parameter: Span) {
        let (old, affected) = (self.old, self.affected);
        for unit in affected.expansions().map(|it| &it.unit) {
            let takes_it = |callee: &Definition| {
                owner.is_some_and(|owner| BindingId::of(owner) != BindingId::of(callee))
                    && matches!(&callee.signatures[..], [it] if it.keywords.contains(&old) && it.rest.is_none())
            };
            let calls =
                unit.analysis.calls.iter().filter(|it| takes_it(unit.definition(it.callee)));
            self.explained.extend(calls.flat_map(|call| &call.arguments));
        }
        let procedure = owner.map_or("the procedure".to_owned(), |it| format!("`{}`", it.name));
        for file in affected.files() {
            let document = self.workspace.document(file);
            let found = document.all_forms().filter(|it| keyword(it) == Some(old));
            for span in found.map(|it| it.span).filter(|span| !self.explained.contains(span)) {
                let reason = format!("this `:{old}` may be passed on to {procedure}");
                self.findings.doubt(
                    self.workspace,
                    span,
                    name_within(&document, span, old),
                    &reason,
                );
            }
        }
        if affected
            .related
            .iter()
            .any(|it| reflection::uses(it, &["make-keyword", "string->keyword"]))
        {
            let reason =
                format!("the program makes keywords as it runs, which may reach {procedure}");
            self.findings.doubt(self.workspace, parameter, None, &reason);
        }
    }
}

fn keyword(form: &Syntax) -> Option<Symbol> {
    if let Datum::Keyword(name) = form.datum { Some(name) } else { None }
}

/// The name without its colon.
fn name_within(document: &Document, keyword: Span, name: Symbol) -> Option<Span> {
    let text = document.text_of(keyword);
    let bare = text.strip_prefix("#:").or_else(|| text.strip_prefix(':'));
    let range = match bare {
        Some(bare) => keyword.range().end - bare.len()..keyword.range().end,
        None => keyword.range().start..keyword.range().start + text.strip_suffix(':')?.len(),
    };
    Some(document.span(range)).filter(|span| resolve::spells(document.text_of(*span), name))
}
