//! What the expander notes for a compiled file: what it did, and what it asked.

use stklos_syntax::Symbol;
use stklos_syntax::reader::Syntax;
use stklos_syntax::source::{FileId, Span};

/// A change to the modules, which loading a compiled file must make again.
/// Modules are named, as they may be other objects when the file is loaded.
pub enum ModuleChange {
    Open {
        name: Symbol,
        is_library: bool,
        span: Span,
    },
    /// With each local name and the exported one, unless the whole library is imported.
    Import {
        module: Symbol,
        library: Symbol,
        names: Option<Vec<(Symbol, Symbol)>>,
    },
    Export {
        module: Symbol,
        internal: Symbol,
        external: Symbol,
    },
    DeclareAhead {
        module: Symbol,
        names: Vec<Symbol>,
    },
    Hide {
        module: Symbol,
        name: Symbol,
        mark: u64,
        key: Symbol,
    },
    Declare {
        module: Symbol,
        name: Symbol,
        key: Symbol,
    },
    Macro {
        module: Symbol,
        key: Symbol,
        name: Syntax,
        spec: Syntax,
        form: Span,
    },
    Autoload {
        module: Symbol,
        name: Symbol,
        file: String,
    },
    Require {
        name: String,
        from: Span,
    },
}

/// A question about the surroundings of the code.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Query {
    Feature(Symbol),
    /// A macro has called `features`.
    AllFeatures,
    /// `(library name)` in `cond-expand`.
    HasLibrary(Symbol),
    Import(Symbol),
    /// With the including files, innermost first.
    Include(String, Vec<FileId>),
    /// With the loading file.
    Load(String, FileId),
}
