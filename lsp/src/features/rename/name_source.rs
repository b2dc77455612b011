//! Traces a name back through imports and exports to the definition or the `rename` that introduced
//! it.

use stklos_core::Symbol;
use stklos_core::analysis::{Definition, Import, Role};
use stklos_core::source::Span;

use crate::features::resolve::Site;

/// What introduced a name: the definition, or a `rename` in an `import` or an `export`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct NameSource {
    /// The new name in the `rename`. `None` for the definition.
    pub alias: Option<Span>,
    /// The name as it was introduced, without the prefixes that imports have added.
    pub stem: Symbol,
}

impl NameSource {
    /// The part of the written `name` that is the stem.
    pub fn stem_within(self, span: Span, name: Symbol) -> Span {
        let prefix = name.stem().len().saturating_sub(self.stem.stem().len()) as u32;
        Span { start: span.end.min(span.start + prefix), ..span }
    }
}

pub struct NameSources<'a> {
    definition: NameSource,
    import_aliases: Vec<&'a Site>,
    /// The outer names of the binding's exports, each with its library.
    exports: Vec<(Symbol, &'a Site)>,
}

impl<'a> NameSources<'a> {
    /// `sites` are all those of the binding.
    pub fn new(definition: &Definition, sites: &'a [Site]) -> NameSources<'a> {
        let exports = sites.iter().filter(|it| matches!(it.role, Role::Export | Role::ExportAlias));
        let outer =
            exports.filter(|site| site.unit.exports().iter().any(|it| it.span == site.span));
        NameSources {
            definition: NameSource { alias: None, stem: definition.name },
            import_aliases: sites.iter().filter(|site| site.role == Role::ImportAlias).collect(),
            exports: outer.filter_map(|it| Some((it.unit.module_at(it.span)?.name, it))).collect(),
        }
    }

    pub fn of(&self, mut site: &'a Site) -> NameSource {
        // Each step crosses one export or reaches an alias, so only a cycle needs more of them.
        for _ in 0..self.exports.len() + 2 {
            if matches!(site.role, Role::ImportAlias | Role::ExportAlias) {
                return NameSource { alias: Some(site.span), stem: site.name };
            }
            match self.source_of(site) {
                Some(source) => site = source,
                None => break,
            }
        }
        self.definition
    }

    /// The alias or the export from which an imported name is taken.
    fn source_of(&self, site: &Site) -> Option<&'a Site> {
        let (import, exported) = import_of(site)?;
        let name = site.name.stem();
        let aliases = self.import_aliases.iter().copied().filter(|alias| {
            let is_earlier = !import.span.contains(site.span) || alias.span.start < site.span.start;
            import.span.contains(alias.span) && is_earlier && name.ends_with(alias.name.stem())
        });
        let exports = self.exports.iter().filter(|(library, export)| {
            *library == import.library
                && exported.map_or(name.ends_with(export.name.stem()), |it| it == export.name)
        });
        let longest = |site: &&Site| site.name.stem().len();
        aliases.max_by_key(longest).or_else(|| exports.map(|it| it.1).max_by_key(longest))
    }
}

/// The import that holds the site, or else the import that binds its name, with the name that the
/// library exports.
fn import_of(site: &Site) -> Option<(&Import, Option<Symbol>)> {
    let here = site.unit.module_at(site.span).filter(|_| site.role != Role::Definition)?;
    let modules = site.unit.analysis.modules.iter().filter(|module| module.name == here.name);
    let mut imports = modules.flat_map(|module| &module.imports);
    if site.role == Role::Import {
        return Some((imports.find(|import| import.span.contains(site.span))?, None));
    }
    imports.find_map(|import| {
        let (_, exported) = import.names.iter().find(|(local, _)| *local == site.name)?;
        Some((import, Some(*exported)))
    })
}
