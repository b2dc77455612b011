//! `stklos_core::analysis`.

use std::fmt::Debug;
use std::sync::Arc;

use stklos_core::Symbol;
use stklos_core::analysis::{
    Analysis, Call, Definition, DefinitionIndex, DefinitionKind, Import, Interface, Link, LinkKind,
    ModuleFacts, Occurrence, Role, Scope, Signature, Unbound,
};
use stklos_core::diagnostic::Diagnostic;
use stklos_core::source::{FileId, Span};

fn analysis_type(it: &Analysis) {
    let Analysis {
        diagnostics,
        definitions,
        occurrences,
        unbound,
        calls,
        unnamed_calls,
        scopes,
        modules,
        links,
        inactive,
        expansions,
        special_forms,
        dependencies,
    } = it;
    let _: &Vec<Diagnostic> = diagnostics;
    let _: &Vec<Arc<Definition>> = definitions;
    let _: &Vec<Occurrence> = occurrences;
    let _: &Vec<Unbound> = unbound;
    let _: &Vec<Call> = calls;
    let _: &Vec<Span> = unnamed_calls;
    let _: &Vec<Scope> = scopes;
    let _: &Vec<ModuleFacts> = modules;
    let _: &Vec<Link> = links;
    let _: &Vec<Span> = inactive;
    let _: &Vec<(Span, DefinitionIndex)> = expansions;
    let _: &Vec<(Span, &'static str)> = special_forms;
    let _: &Vec<FileId> = dependencies;
    implements!(Analysis: Send + Sync + Debug + Default);
}

fn definition_type(it: &Definition) {
    let Definition {
        name,
        kind,
        module,
        span,
        form,
        signatures,
        docstring,
        builtin_doc,
        is_generated,
    } = it;
    let _: &Symbol = name;
    let _: &DefinitionKind = kind;
    let _: &Option<Symbol> = module;
    let _: &Option<Span> = span;
    let _: &Option<Span> = form;
    let _: &Vec<Signature> = signatures;
    let _: &Option<Arc<str>> = docstring;
    let _: &Option<&'static str> = builtin_doc;
    let _: &bool = is_generated;
    implements!(Definition: Send + Sync + Clone + Debug);
}

fn definition_kind_type(it: &DefinitionKind) {
    match it {
        DefinitionKind::Variable
        | DefinitionKind::Constant
        | DefinitionKind::Procedure
        | DefinitionKind::Parameter
        | DefinitionKind::Macro
        | DefinitionKind::SpecialForm
        | DefinitionKind::RecordType
        | DefinitionKind::Class
        | DefinitionKind::Generic => {}
    }
    implements!(DefinitionKind: Send + Sync + Clone + Copy + PartialEq + Eq + Debug);
}

fn signature_type(it: &Signature) {
    let Signature { required, optional, keywords, rest } = it;
    let _: &Vec<Symbol> = required;
    let _: &Vec<Symbol> = optional;
    let _: &Vec<Symbol> = keywords;
    let _: &Option<Symbol> = rest;
    implements!(Signature: Send + Sync + Clone + Debug + Default + PartialEq);
}

fn occurrence_type(it: &Occurrence) {
    let Occurrence { span, name, definition, role, is_generated, procedure } = it;
    let _: &Span = span;
    let _: &Symbol = name;
    let _: &DefinitionIndex = definition;
    let _: &Role = role;
    let _: &bool = is_generated;
    let _: &u32 = procedure;
    implements!(Occurrence: Send + Sync + Clone + Copy + Debug);
}

fn role_type(it: &Role) {
    match it {
        Role::Definition
        | Role::Reference
        | Role::Assignment
        | Role::Export
        | Role::ExportAlias
        | Role::Import
        | Role::ImportAlias
        | Role::Template => {}
    }
    implements!(Role: Send + Sync + Clone + Copy + PartialEq + Eq + Debug);
}

fn unbound_type(it: &Unbound) {
    let Unbound { span, name } = it;
    let _: &Span = span;
    let _: &Symbol = name;
    implements!(Unbound: Send + Sync + Clone + Copy + Debug);
}

fn call_type(it: &Call) {
    let Call { span, callee, callee_span, arguments } = it;
    let _: &Span = span;
    let _: &DefinitionIndex = callee;
    let _: &Span = callee_span;
    let _: &Vec<Span> = arguments;
    implements!(Call: Send + Sync + Clone + Debug);
}

fn scope_type(it: &Scope) {
    let Scope { span, definitions } = it;
    let _: &Span = span;
    let _: &Vec<DefinitionIndex> = definitions;
    implements!(Scope: Send + Sync + Clone + Debug);
}

fn module_facts_type(it: &ModuleFacts) {
    let ModuleFacts {
        name,
        span,
        name_span,
        is_library,
        sees_builtins,
        is_uncertain,
        definitions,
        imports,
        other_imports,
    } = it;
    let _: &Symbol = name;
    let _: &Span = span;
    let _: &Option<Span> = name_span;
    let _: &bool = is_library;
    let _: &bool = sees_builtins;
    let _: &bool = is_uncertain;
    let _: &Vec<DefinitionIndex> = definitions;
    let _: &Vec<Import> = imports;
    let _: &Vec<(Symbol, DefinitionIndex)> = other_imports;
    implements!(ModuleFacts: Send + Sync + Clone + Debug);
}

fn import_type(it: &Import) {
    let Import { span, library, library_span, definition, names, clashes } = it;
    let _: &Span = span;
    let _: &Symbol = library;
    let _: &Span = library_span;
    let _: &Option<Span> = definition;
    let _: &Vec<(Symbol, Symbol)> = names;
    let _: &Vec<Symbol> = clashes;
    implements!(Import: Send + Sync + Clone + Debug);
}

fn link_type(it: &Link) {
    let Link { span, kind, target } = it;
    let _: &Span = span;
    let _: &LinkKind = kind;
    let _: &FileId = target;
    implements!(Link: Send + Sync + Clone + Copy + Debug);
}

fn link_kind_type(it: &LinkKind) {
    match it {
        LinkKind::Include | LinkKind::Load => {}
    }
    implements!(LinkKind: Send + Sync + Clone + Copy + PartialEq + Eq + Debug);
}

fn interface_type(it: &Interface) {
    let Interface { name, span, exports } = it;
    let _: &Symbol = name;
    let _: &Option<Span> = span;
    let _: &Vec<(Symbol, Arc<Definition>)> = exports;
    implements!(Interface: Send + Sync + Debug);
}

fn free_items() {
    fn definition_index_alias(it: DefinitionIndex) -> u32 {
        it
    }
}
