//! Rename: a definition or an alias, with all that takes its name from it.

mod comments;
mod origin;
mod parameters;
mod rehearsal;

use stklos_core::analysis::Role;
use stklos_core::source::{Source, Span};
use stklos_core::syntax::{Syntax, parse};

use self::origin::{Origin, Origins};
use super::resolve::{self, Key, Site, Target};
use super::{Cursor, Edit, place_order};
use crate::workspace::{Workspace, library_label};

/// Why a rename is refused, in a sentence for the user.
pub type Refusal = String;

struct Plan {
    target: Target,
    origin: Origin,
    sites: Vec<Site>,
}

/// The part of the name at the cursor that a rename would replace: an import's prefix stays.
pub fn prepare(workspace: &mut Workspace, cursor: Cursor) -> Result<Span, Refusal> {
    let Plan { target, origin, .. } = plan(workspace, cursor)?;
    Ok(origin.stem_within(target.span, target.name))
}

pub fn rename(workspace: &mut Workspace, cursor: Cursor, name: &str) -> Result<Vec<Edit>, Refusal> {
    workspace.poll_disk();
    let Plan { target, origin, sites } = plan(workspace, cursor)?;
    let parsed = parse(&Source::new(cursor.file, name), workspace.document(cursor.file).options);
    let is_whole = |form: &Syntax| form.span.range() == (0..name.len());
    if !parsed.errors.is_empty()
        || !matches!(&parsed.forms[..], [form] if form.as_symbol().is_some() && is_whole(form))
    {
        return Err(format!("`{name}` is not an identifier"));
    }
    let mut spans: Vec<Span> =
        sites.iter().map(|it| origin.stem_within(it.span, it.name)).collect();
    if origin.alias.is_none() {
        spans.extend(comments::mentions(workspace, &target));
        spans.extend(parameters::keyword_arguments(workspace, &target));
    }
    spans.sort_by_key(|span| place_order(*span));
    spans.dedup();
    let edits: Vec<Edit> = spans.into_iter().map(|span| Edit { span, text: name.into() }).collect();
    if name != origin.stem.stem() {
        rehearsal::rehearse(workspace, &sites, &edits, origin.stem.stem(), name)?;
    }
    Ok(edits)
}

fn plan(workspace: &mut Workspace, cursor: Cursor) -> Result<Plan, Refusal> {
    let target = resolve::name_at(workspace, cursor).ok_or("there is no bound name here")?;
    let units = resolve::units_for(workspace, &target);
    let mut sites = resolve::sites(workspace, &units, Key::of(&target.definition));
    let name = target.name;
    let all = sites.clone();
    let origins = Origins::new(&target.definition, &all);
    let here = all.iter().find(|site| site.span == target.span);
    let here = here.ok_or_else(|| format!("this `{name}` is not in code that is compiled"))?;
    let origin = origins.of(here);
    if origin.alias.is_none() {
        check_definition(workspace, &target, &sites)?;
    }
    sites.retain(|site| origins.of(site) == origin);
    for site in &sites {
        if !workspace.is_editable(site.span.file) {
            let file = site.span.file.relative_path().display();
            return Err(format!("renaming `{name}` would change a dependency: {file}"));
        }
        if !site.name.stem().ends_with(origin.stem.stem()) {
            return Err(format!(
                "`{name}` is also known as `{}`, which cannot be traced",
                site.name
            ));
        }
    }
    Ok(Plan { target, origin, sites })
}

fn check_definition(
    workspace: &mut Workspace,
    target: &Target,
    sites: &[Site],
) -> Result<(), Refusal> {
    let (name, definition) = (target.name, &target.definition);
    let library = || definition.module.map(library_label).unwrap_or_default();
    match definition.span {
        Some(span) if workspace.is_editable(span.file) => {
            if sites.iter().any(|site| site.role == Role::Definition) {
                return Ok(());
            }
            Err(format!("a macro makes up the name `{name}`: change the macro's use instead"))
        }
        Some(span) if span.file.standard_name().is_none() => {
            Err(format!("`{name}` is defined by a dependency, in {}", library()))
        }
        _ => Err(format!("`{name}` is defined by the standard library, in {}", library())),
    }
}
