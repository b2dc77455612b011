//! The facts: definitions, their occurrences, scopes, calls, imports and links.

use std::sync::Arc;

use stklos_syntax::source::{FileId, Span};
use stklos_syntax::{Diagnostic, Symbol};

/// Everything known about one file and the files that it includes.
#[derive(Debug, Default)]
pub struct Analysis {
    pub diagnostics: Vec<Diagnostic>,
    /// All that is defined or mentioned. The other facts index into this.
    pub definitions: Vec<Arc<Definition>>,
    pub occurrences: Vec<Occurrence>,
    /// Names that nothing binds. Each has its diagnostic, unless a failed macro might bind it.
    pub unbound: Vec<Unbound>,
    pub calls: Vec<Call>,
    /// The calls whose operator is not a name. One that a macro wrote has the span of its use.
    pub unnamed_calls: Vec<Span>,
    pub scopes: Vec<Scope>,
    /// The modules in which the file's forms stand.
    pub modules: Vec<ModuleFacts>,
    pub links: Vec<Link>,
    /// The `cond-expand` clauses that were not taken.
    pub inactive: Vec<Span>,
    /// Each use of a macro that the user wrote, and the macro.
    pub expansions: Vec<(Span, DefinitionIndex)>,
    /// Each use of a special form whose first word the user wrote, and the form's own name.
    pub special_forms: Vec<(Span, &'static str)>,
    /// Every other file that was read for this analysis, directly or not.
    pub dependencies: Vec<FileId>,
}

pub type DefinitionIndex = u32;

/// A binding. Across analyses and threads, `module`, `name` and `span` identify it.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Symbol,
    pub kind: DefinitionKind,
    /// The module that defines it, such as `srfi/1` or `SCHEME`; none for a local.
    pub module: Option<Symbol>,
    /// The name where it is defined, or the macro use that made the name up. None for Rust code.
    pub span: Option<Span>,
    /// The whole defining form.
    pub form: Option<Span>,
    /// The ways to call it, where they are evident. Empty for a variable that is ever assigned.
    pub signatures: Vec<Signature>,
    pub docstring: Option<Arc<str>>,
    /// The `<doc>` block of what is declared in Rust. Other blocks are in the file of `span`.
    pub builtin_doc: Option<&'static str>,
    /// The user did not write this name here: a macro introduced it.
    pub is_generated: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum DefinitionKind {
    Variable,
    Constant,
    Procedure,
    Parameter,
    Macro,
    SpecialForm,
    RecordType,
    Class,
    Generic,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signature {
    pub required: Vec<Symbol>,
    pub optional: Vec<Symbol>,
    pub keywords: Vec<Symbol>,
    pub rest: Option<Symbol>,
}

/// An identifier that resolves to a definition. A macro may make one span occur several times.
#[derive(Clone, Copy, Debug)]
pub struct Occurrence {
    pub span: Span,
    /// As written, which after `rename` or `prefix` is not the definition's name.
    pub name: Symbol,
    pub definition: DefinitionIndex,
    pub role: Role,
    /// It comes from a macro's output: `span` is in the template, or is the macro's use.
    pub is_generated: bool,
    /// A number for the innermost `lambda` around it, after expansion, or 0 if there is none.
    pub procedure: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Role {
    Definition,
    Reference,
    Assignment,
    /// In `export`: the name itself, or the inner name of a `rename`.
    Export,
    /// The outer name of a `rename` in `export`.
    ExportAlias,
    /// In `only` or `except`, or the old name of a `rename` in `import`.
    Import,
    /// The new name of a `rename` in `import`.
    ImportAlias,
    /// Free in a `syntax-rules` template, or a literal of its patterns, and resolved where the
    /// macro is defined.
    Template,
}

#[derive(Clone, Copy, Debug)]
pub struct Unbound {
    pub span: Span,
    pub name: Symbol,
}

/// A call that the user wrote, of a named procedure.
#[derive(Clone, Debug)]
pub struct Call {
    pub span: Span,
    pub callee: DefinitionIndex,
    pub callee_span: Span,
    pub arguments: Vec<Span>,
}

/// Local names that are visible within a span.
#[derive(Clone, Debug)]
pub struct Scope {
    pub span: Span,
    pub definitions: Vec<DefinitionIndex>,
}

#[derive(Clone, Debug)]
pub struct ModuleFacts {
    /// Such as `acme/tally`; `STklos` for a script's top level.
    pub name: Symbol,
    /// The `define-library` or `define-module` form; from `select-module` to the end of the file;
    /// or the whole file. The innermost, and of those the last, holds at a given place.
    pub span: Span,
    pub name_span: Option<Span>,
    pub is_library: bool,
    /// Whether every built-in is visible without being listed in `imports`.
    pub sees_builtins: bool,
    /// An import or a load could not be followed, so that any name might be bound.
    pub is_uncertain: bool,
    /// Its own top-level definitions, those of loaded files included.
    pub definitions: Vec<DefinitionIndex>,
    pub imports: Vec<Import>,
    /// What is imported other than by `imports`: by `require`, a feature's test or a loaded file.
    pub other_imports: Vec<(Symbol, DefinitionIndex)>,
}

#[derive(Clone, Debug)]
pub struct Import {
    /// The whole import set.
    pub span: Span,
    pub library: Symbol,
    pub library_span: Span,
    /// Where the library is defined, if it was found and is written in Scheme.
    pub definition: Option<Span>,
    /// Each name that it binds here, and the name under which the library exports it.
    pub names: Vec<(Symbol, Symbol)>,
    /// The names to which an earlier import gave another meaning.
    pub clashes: Vec<Symbol>,
}

/// A file's name in the source, and the file.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub span: Span,
    pub kind: LinkKind,
    pub target: FileId,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum LinkKind {
    Include,
    /// `load`, `require` or `autoload`.
    Load,
}

/// What a library offers.
#[derive(Debug)]
pub struct Interface {
    pub name: Symbol,
    /// Its name in its defining form.
    pub span: Option<Span>,
    pub exports: Vec<(Symbol, Arc<Definition>)>,
}
