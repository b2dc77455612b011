//! Follows each expression once, in the order in which it runs, with a type for each local.
//!
//! A test narrows the locals that it looks at. So does a call, since the code after it runs only if
//! it has not failed. What the parameters have been narrowed to where a procedure ends is what that
//! procedure needs of its arguments.

mod branch;
mod call;
mod locals;
mod primitive;
mod procedure;

use rustc_hash::FxHashMap;
use stklos_ir::{Constant, Expr, ExprKind, GlobalId, Kinds, Literal, LocalId, Origin, Program};
use stklos_syntax::number::Number;
use stklos_syntax::source::Span;
use stklos_syntax::with_stack;

use crate::fault::{Fault, Problem, Risk};
use crate::types::{Detail, Type};
use locals::Locals;
use procedure::{Frame, Name};

/// The steps that one definition or top-level form may take. Past them every value is unknown.
const BUDGET: usize = 100_000;
/// How many definitions may wait for one that comes later in the file.
const DEEPEST_LOOK_AHEAD: usize = 200;

#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Inference {
    /// In the order of the text.
    pub faults: Vec<Fault>,
    pub risks: Vec<Risk>,
    /// The variables of which something is known, each by its index among the analysis's definitions.
    pub variables: Vec<(u32, Type)>,
}

/// `imported` gives the type of a variable that the program does not define.
pub fn infer(program: &Program, imported: &mut dyn FnMut(GlobalId) -> Type) -> Inference {
    let mut inferrer = Inferrer::new(program, imported);
    for form in &program.forms {
        if let ExprKind::Define { variable, value, .. } = &form.kind {
            inferrer.globals[variable.index()] = Global::Ahead(value);
        }
    }
    for form in &program.forms {
        (inferrer.budget, inferrer.frame) = (BUDGET, Frame::default());
        inferrer.expr(form, false);
        inferrer.locals.undo(0);
    }
    let faults = inferrer
        .verdicts
        .into_iter()
        .filter_map(|(call, problem)| Some(Fault { call, problem: problem? }));
    let mut faults: Vec<Fault> = faults.collect();
    faults.sort_by_key(|fault| (fault.call.file.path(), fault.call.start, fault.call.end));
    let globals = program.globals.iter().zip(inferrer.globals).filter_map(|it| match it {
        (global, Global::Known(known)) => Some((global.definition?, known)),
        _ => None,
    });
    let locals = program.locals.iter().zip(inferrer.locals.into_summaries());
    let all = locals.filter_map(|(local, known)| Some((local.definition?, known))).chain(globals);
    Inference {
        faults,
        risks: inferrer.risks,
        variables: all.filter(|(_, known)| !known.is_unknown()).collect(),
    }
}

/// The type of a program of one expression, which is the value of the variable `own`.
pub fn infer_value(
    program: &Program,
    own: Option<GlobalId>,
    imported: &mut dyn FnMut(GlobalId) -> Type,
) -> Type {
    let mut inferrer = Inferrer::new(program, imported);
    program
        .forms
        .first()
        .map_or(Type::UNKNOWN, |value| inferrer.value(own.map(Name::Global), value))
}

enum Global<'a> {
    /// Nothing has asked yet, and the program does not define it.
    Imported,
    /// Its definition, which has not been reached.
    Ahead(&'a Expr),
    InProgress,
    Known(Type),
}

struct Inferrer<'a> {
    program: &'a Program,
    imported: &'a mut dyn FnMut(GlobalId) -> Type,
    globals: Vec<Global<'a>>,
    locals: Locals,
    frame: Frame<'a>,
    /// For each call that the user wrote. A macro may copy one, and then all copies must fail.
    verdicts: FxHashMap<Span, Option<Problem>>,
    risks: Vec<Risk>,
    budget: usize,
    look_ahead: usize,
}

impl<'a> Inferrer<'a> {
    fn new(program: &'a Program, imported: &'a mut dyn FnMut(GlobalId) -> Type) -> Inferrer<'a> {
        Inferrer {
            program,
            imported,
            globals: program.globals.iter().map(|_| Global::Imported).collect(),
            locals: Locals::new(program),
            frame: Frame::default(),
            verdicts: FxHashMap::default(),
            risks: Vec::new(),
            budget: BUDGET,
            look_ahead: 0,
        }
    }

    /// False once the budget is spent. The caller then skips code, which might have done anything.
    fn spend(&mut self, steps: usize) -> bool {
        self.budget = self.budget.saturating_sub(steps);
        if self.budget == 0 {
            self.escape();
        }
        self.budget > 0
    }

    fn may_report(&self, call: &Expr) -> bool {
        call.origin == Origin::Written && !self.locals.is_in_first_turn
    }

    fn judge(&mut self, call: &Expr, problem: Option<Problem>) {
        if self.may_report(call) {
            let verdict = self.verdicts.entry(call.span).or_insert_with(|| problem.clone());
            if problem.is_none() {
                *verdict = None;
            }
        }
    }

    /// The type of the value, which is empty if there is none. In `tail` position, the procedure
    /// ends with this value.
    fn expr(&mut self, expr: &'a Expr, tail: bool) -> Type {
        with_stack(|| {
            let result = match &expr.kind {
                _ if !self.spend(1) => Type::UNKNOWN,
                ExprKind::If(parts) => return self.conditional(parts, tail),
                ExprKind::Or(choices) => return self.or(choices, tail),
                ExprKind::Sequence(steps) => return self.sequence(steps, tail),
                ExprKind::Let { label: None, bindings, body } => {
                    return self.bind(bindings, body, tail);
                }
                ExprKind::Let { label: Some(label), bindings, body } => {
                    return self.repeat(*label, bindings, body, tail);
                }
                ExprKind::Letrec(bindings, body) => return self.letrec(bindings, body, tail),
                ExprKind::Constant(constant) => self.constant(*constant, expr.span),
                ExprKind::Module(_) => Type::of(Kinds::OTHER, expr.span),
                ExprKind::Local(local) => self.locals.get(*local).clone(),
                ExprKind::Global(global) => self.global(*global, expr.span),
                ExprKind::Define { variable, value, .. } => {
                    self.define(*variable, value, expr.span)
                }
                ExprKind::SetLocal(_, value)
                | ExprKind::SetGlobal(_, value)
                | ExprKind::EnterModule(value) => {
                    let returns = !self.expr(value, false).is_none();
                    if returns { Type::of(Kinds::VOID, expr.span) } else { Type::NONE }
                }
                ExprKind::Lambda(_) => self.value(None, expr),
                ExprKind::Call(operator, operands) => self.call(expr, operator, operands, tail),
            };
            if tail {
                self.finish_with(&result);
            }
            result
        })
    }

    fn constant(&self, constant: Constant, span: Span) -> Type {
        let kinds = match constant {
            Constant::Fixnum(n) => return Type::detailed(Detail::Fixnum(n), span),
            Constant::Void => Kinds::VOID,
            Constant::Eof => Kinds::EOF,
            Constant::Nil => Kinds::NIL,
            Constant::Boolean(true) => Kinds::TRUE,
            Constant::Boolean(false) => Kinds::FALSE,
            Constant::Char(_) => Kinds::CHAR,
            Constant::Symbol(_) => Kinds::SYMBOL,
            Constant::Keyword(_) => Kinds::KEYWORD,
            Constant::Literal(literal) => match &self.program.literals[literal.index()] {
                Literal::Vector(items) => {
                    return Type::detailed(Detail::VectorLength(items.len()), span);
                }
                Literal::Number(Number::Fixnum(_)) => Kinds::FIXNUM,
                Literal::Number(Number::Bignum(_)) => Kinds::BIGNUM,
                Literal::Number(Number::Ratio(_)) => Kinds::RATIO,
                Literal::Number(Number::Flonum(_)) => Kinds::FLONUM,
                Literal::Number(Number::Complex(_)) => Kinds::COMPLEX,
                Literal::String(_) => Kinds::STRING,
                Literal::Bytevector(_) => Kinds::BYTEVECTOR,
                Literal::List(_) | Literal::Dotted(_) => Kinds::PAIR,
                _ => Kinds::ANY,
            },
        };
        Type::of(kinds, span)
    }

    fn sequence(&mut self, steps: &'a [Expr], tail: bool) -> Type {
        let mut result = Type::NONE;
        for (index, step) in steps.iter().enumerate() {
            result = self.expr(step, tail && index + 1 == steps.len());
            if result.is_none() {
                break;
            }
        }
        result
    }

    /// The values of the bindings, or `None` if one of them does not return.
    fn values(&mut self, bindings: &'a [(LocalId, Expr)]) -> Option<Vec<Type>> {
        bindings
            .iter()
            .map(|(_, value)| Some(self.expr(value, false)).filter(|it| !it.is_none()))
            .collect()
    }

    fn bind(&mut self, bindings: &'a [(LocalId, Expr)], body: &'a Expr, tail: bool) -> Type {
        let Some(values) = self.values(bindings) else { return Type::NONE };
        self.locals.bind_all(bindings, values);
        self.expr(body, tail)
    }

    fn letrec(
        &mut self,
        bindings: &'a [(Option<LocalId>, Expr)],
        body: &'a Expr,
        tail: bool,
    ) -> Type {
        bindings
            .iter()
            .filter_map(|(local, _)| *local)
            .for_each(|local| self.locals.bind(local, Type::UNKNOWN));
        for (local, value) in bindings {
            let known = self.value(local.map(Name::Local), value);
            match local {
                _ if known.is_none() => return known,
                // `letrec` starts a variable out void, and stores its computed value afterwards.
                Some(local) if known.kinds != Kinds::VOID => self.locals.bind(*local, known),
                _ => {}
            }
        }
        self.expr(body, tail)
    }

    fn global(&mut self, id: GlobalId, span: Span) -> Type {
        let global = &self.program.globals[id.index()];
        if let Some(primitive) = global.primitive {
            return Type::detailed(Detail::Primitive(primitive), span);
        }
        match self.globals[id.index()] {
            _ if global.may_change => return Type::UNKNOWN,
            Global::Imported => self.globals[id.index()] = Global::Known((self.imported)(id)),
            // At top level the definition has not run yet, and the name may still mean a built-in.
            Global::Ahead(value)
                if self.frame.is_procedure && self.look_ahead < DEEPEST_LOOK_AHEAD =>
            {
                self.look_ahead += 1;
                self.define_ahead(id, value);
                self.look_ahead -= 1;
            }
            _ => {}
        }
        match &self.globals[id.index()] {
            Global::Known(known) => known.clone(),
            _ => Type::UNKNOWN,
        }
    }

    /// Infers a top-level definition apart from whatever is being inferred.
    fn define_ahead(&mut self, id: GlobalId, value: &'a Expr) {
        self.globals[id.index()] = Global::InProgress;
        let outer = (std::mem::take(&mut self.frame), std::mem::replace(&mut self.budget, BUDGET));
        let was_in_first_turn = std::mem::take(&mut self.locals.is_in_first_turn);
        let known = self.value(Some(Name::Global(id)), value);
        self.locals.is_in_first_turn = was_in_first_turn;
        (self.frame, self.budget) = outer;
        // A switch or an empty value is most likely there for other code to set.
        let is_placeholder = Kinds::BOOLEAN.or(Kinds::NIL).or(Kinds::VOID).includes(known.kinds);
        let is_reliable = !is_placeholder && !self.program.globals[id.index()].may_change;
        self.globals[id.index()] = Global::Known(if is_reliable { known } else { Type::UNKNOWN });
    }

    fn define(&mut self, id: GlobalId, value: &'a Expr, span: Span) -> Type {
        match self.globals[id.index()] {
            Global::Ahead(own) if std::ptr::eq(own, value) => self.define_ahead(id, value),
            // It was needed earlier, and was inferred then.
            Global::Known(_) if !self.program.globals[id.index()].may_change => {}
            _ => _ = self.expr(value, false),
        }
        Type::of(Kinds::VOID, span)
    }
}
