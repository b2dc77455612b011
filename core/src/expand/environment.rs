//! Scopes, and hygiene.
//!
//! Each expansion marks the names that its template introduces. A binder binds a name with its
//! mark. A marked name that nothing binds means what it meant where the macro was defined.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Expander;
use crate::Symbol;
use crate::analysis::{DefinitionKind, Role};
use crate::compile::{Expr, ExprKind, Local};
use crate::module::{Binding, Declaration, Module, Shape};
use crate::source::Span;
use crate::syntax::{Datum, Identifier, Syntax};

pub(crate) struct Mark {
    /// Zero for the names that a `define-macro` makes up. Those bind and are bound like the
    /// user's own, and fall back on the macro's module only when nothing else has them.
    pub identity: u64,
    /// Where the macro was defined.
    pub env: Env,
    /// The mark that the name had in the template.
    pub parent: Option<Rc<Mark>>,
}

impl fmt::Debug for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mark {}", self.identity)
    }
}

/// Two identifiers bind each other if their keys are equal.
pub(super) type Key = (Symbol, u64);

impl Identifier {
    pub(super) fn key(&self) -> Key {
        (self.symbol, self.mark.as_ref().map_or(0, |mark| mark.identity))
    }
}

#[derive(Clone)]
pub(crate) struct Env {
    pub module: Rc<Module>,
    pub(super) scope: Option<Rc<Scope>>,
}

pub(super) struct Scope {
    parent: Option<Rc<Scope>>,
    /// How many scopes are around it.
    depth: usize,
    /// Later names hide earlier ones.
    names: RefCell<Vec<(Key, Binding)>>,
    /// The places in `names`, once there are too many to search.
    index: RefCell<FxHashMap<Key, usize>>,
}

const MOST_SEARCHED: usize = 16;
/// Looking through this many scopes takes about as long as making one node.
const SCOPES_PER_NODE: usize = 4;
/// Code that people write is not nested more deeply than this.
const FREE_SCOPES: usize = 200;

impl Scope {
    pub fn position(&self, key: Key) -> Option<usize> {
        let names = self.names.borrow();
        if names.len() > MOST_SEARCHED {
            return self.index.borrow().get(&key).copied();
        }
        names.iter().rposition(|name| name.0 == key)
    }

    pub fn get(&self, key: Key) -> Option<Binding> {
        self.position(key).map(|position| self.names.borrow()[position].1.clone())
    }

    pub fn len(&self) -> usize {
        self.names.borrow().len()
    }

    pub fn has_variable(&self) -> bool {
        self.names.borrow().iter().any(|(_, binding)| matches!(binding, Binding::Local(_)))
    }

    pub fn add(&self, key: Key, binding: Binding) {
        let mut names = self.names.borrow_mut();
        names.push((key, binding));
        if names.len() > MOST_SEARCHED {
            let first = if names.len() == MOST_SEARCHED + 1 { 0 } else { names.len() - 1 };
            self.index
                .borrow_mut()
                .extend((first..names.len()).map(|place| (names[place].0, place)));
        }
    }

    pub fn clear(&self) {
        self.names.take();
    }
}

impl Env {
    pub fn top(module: &Rc<Module>) -> Env {
        Env { module: module.clone(), scope: None }
    }

    pub(super) fn child(&self) -> Env {
        let scope = Scope {
            parent: self.scope.clone(),
            depth: self.scope.as_ref().map_or(0, |outer| outer.depth + 1),
            names: RefCell::default(),
            index: RefCell::default(),
        };
        Env { module: self.module.clone(), scope: Some(Rc::new(scope)) }
    }

    fn local(&self, key: Key) -> Option<Binding> {
        std::iter::successors(self.scope.as_deref(), |scope| scope.parent.as_deref())
            .find_map(|scope| scope.get(key))
    }

    /// Follows the identifier's marks outwards, until a scope has it or `global` finds it in a
    /// module. The error is the module that lacks it.
    pub(super) fn search<T>(
        &self,
        identifier: &Identifier,
        local: impl FnOnce(Binding) -> T,
        mut global: impl FnMut(&Rc<Module>, Symbol) -> Option<T>,
    ) -> Result<T, Rc<Module>> {
        let (name, mut mark, mut env) = (identifier.symbol, identifier.mark.as_deref(), self);
        loop {
            let key = (name, mark.map_or(0, |mark| mark.identity));
            if let Some(binding) = env.local(key) {
                return Ok(local(binding));
            }
            let Some(hygienic) = mark.filter(|mark| mark.identity != 0) else {
                let found = global(&env.module, name).or_else(|| global(&mark?.env.module, name));
                return found.ok_or_else(|| env.module.clone());
            };
            let hidden = env.module.hidden.borrow().get(&key).copied();
            if let Some(found) = hidden.and_then(|hidden| global(&env.module, hidden)) {
                return Ok(found);
            }
            (env, mark) = (&hygienic.env, hygienic.parent.as_deref());
        }
    }
}

/// What an identifier means, or the module that lacks it.
pub(crate) type Resolution = Result<Binding, Rc<Module>>;

pub(crate) fn declaration(
    name: &Syntax,
    form: Span,
    kind: DefinitionKind,
    shape: Shape,
) -> Option<Declaration> {
    let identifier = name.as_identifier()?;
    let is_generated = identifier.mark.is_some();
    Some(Declaration { name: identifier.symbol, span: name.span, form, kind, is_generated, shape })
}

impl Expander<'_> {
    pub(crate) fn resolve(&mut self, identifier: &Identifier, env: &Env) -> Resolution {
        env.search(identifier, |local| local, |module, name| self.vm.lookup(module, name))
    }

    /// A macro that nests scopes without end must run out of fuel before it runs out of time.
    pub(super) fn charge_for_search(&mut self, env: &Env) {
        let depth = env.scope.as_ref().map_or(0, |scope| scope.depth);
        if depth > FREE_SCOPES && self.vm.is_sandboxed() {
            self.charge((depth - FREE_SCOPES) / SCOPES_PER_NODE);
        }
    }

    /// As `resolve`, with a placeholder for a name that is not bound.
    pub(super) fn binding(&mut self, identifier: &Identifier, env: &Env) -> Binding {
        self.charge_for_search(env);
        let placeholder =
            |module: Rc<Module>| Binding::Variable(module.placeholder(identifier.symbol));
        self.resolve(identifier, env).unwrap_or_else(placeholder)
    }

    /// Whether a macro's literal matches the user's identifier.
    pub(super) fn mean_the_same(
        &mut self,
        one: (&Identifier, &Env),
        other: (&Identifier, &Env),
    ) -> bool {
        let is_global = |binding: &Binding| match binding {
            Binding::Macro(definition) => definition.module.is_some(),
            other => matches!(other, Binding::Variable(_)),
        };
        let same_name = one.0.symbol == other.0.symbol;
        match (self.resolve(one.0, one.1), self.resolve(other.0, other.1)) {
            (Ok(one), Ok(other)) => one.identity() == other.identity(),
            (Ok(bound), Err(_)) | (Err(_), Ok(bound)) => same_name && is_global(&bound),
            (Err(_), Err(_)) => same_name,
        }
    }

    /// Adds a name to the innermost scope. It can be seen within `visible`.
    pub(super) fn bind_name(&mut self, name: &Syntax, binding: Binding, env: &Env, visible: Span) {
        let (Some(identifier), Some(scope)) = (name.as_identifier(), &env.scope) else { return };
        if matches!(binding, Binding::Macro(_)) {
            self.scopes_with_macros.push(scope.clone());
        }
        self.record(|facts| {
            facts.occurrence(name, &binding, Role::Definition);
            facts.visible(visible, name, &binding);
        });
        scope.add(identifier.key(), binding);
    }

    pub(super) fn bind_local(
        &mut self,
        name: &Syntax,
        declaration: Option<Declaration>,
        env: &Env,
        visible: Span,
    ) -> Rc<Local> {
        let local = Rc::new(Local::default());
        local.declaration.replace(declaration);
        self.bind_name(name, Binding::Local(local.clone()), env, visible);
        local
    }

    /// An identifier for generated code, which means the built-in whatever the user has bound.
    pub(super) fn builtin_identifier(&mut self, name: Symbol) -> Syntax {
        let mark = self.builtin_mark.take().unwrap_or_else(|| self.new_builtin_mark());
        let mark = Some(self.builtin_mark.insert(mark).clone());
        Syntax::new(Span::NONE, Datum::Identifier(Identifier { symbol: name, mark }))
    }

    /// An identifier that is like no other.
    pub(super) fn temporary(&mut self, name: Symbol) -> Syntax {
        let mark = Some(self.new_builtin_mark());
        Syntax::new(Span::NONE, Datum::Identifier(Identifier { symbol: name, mark }))
    }

    fn new_builtin_mark(&mut self) -> Rc<Mark> {
        let env = Env::top(&self.vm.modules.scheme);
        Rc::new(Mark { identity: self.vm.modules.new_mark_identity(), env, parent: None })
    }

    /// Syntax for a use of a built-in.
    pub(super) fn builtin_form(
        &mut self,
        span: Span,
        name: Symbol,
        operands: impl IntoIterator<Item = Syntax>,
    ) -> Syntax {
        let items = std::iter::once(self.builtin_identifier(name)).chain(operands);
        Syntax::new(span, Datum::List(items.collect()))
    }

    pub(super) fn call_builtin(&mut self, span: Span, name: Symbol, arguments: Vec<Expr>) -> Expr {
        let variable = self.vm.variable_in(&self.vm.modules.scheme.clone(), name);
        Expr::call(span, Expr::new(span, ExprKind::Global(variable)), arguments)
    }
}
