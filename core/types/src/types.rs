//! Types, and the signatures of procedures.

use std::sync::Arc;

use stklos_ir::{Description, Kinds};
use stklos_syntax::Symbol;
use stklos_syntax::source::Span;

/// A union of kinds, of which one may be known in more detail. Nothing that can be changed is part
/// of a type, so it says how long a vector is, but not what it holds.
#[derive(Clone, Debug)]
pub struct Type {
    pub(crate) kinds: Kinds,
    pub(crate) detail: Option<Detail>,
    /// The expression that made such a value, or the test or the call that narrowed it to this.
    pub source: Span,
}

/// Narrows the values of one kind.
#[derive(Clone, Debug)]
pub(crate) enum Detail {
    Fixnum(i64),
    VectorLength(usize),
    Instance(Arc<RecordType>),
    RecordType(Arc<RecordType>),
    Primitive(&'static Description),
    Procedure(Arc<Signature>),
    /// Any procedure that accepts so many arguments.
    Accepting(usize),
}

/// A `define-record-type` form.
#[derive(PartialEq, Debug)]
pub(crate) struct RecordType {
    pub name: Symbol,
    pub form: Span,
    pub field_count: usize,
}

#[derive(Debug)]
pub(crate) struct Signature {
    /// One, but for a `case-lambda`. A call takes the first that accepts its number of arguments.
    pub clauses: Vec<Clause>,
    /// It is the predicate of this record type.
    pub tests: Option<Arc<RecordType>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub required: usize,
    pub has_rest: bool,
    /// A call that fits none of these fails.
    pub cases: Vec<Case>,
    /// It may end without returning and without an error, as by calling a continuation.
    pub may_escape: bool,
}

/// One way through a procedure: what the required parameters then are, and what it returns.
#[derive(Clone, Debug)]
pub(crate) struct Case {
    pub parameters: Vec<Type>,
    pub result: Type,
}

impl Clause {
    pub fn accepts(&self, count: usize) -> bool {
        count == self.required || (self.has_rest && count > self.required)
    }
}

impl Detail {
    fn kind(&self) -> Kinds {
        match self {
            Detail::Fixnum(_) => Kinds::FIXNUM,
            Detail::VectorLength(_) => Kinds::VECTOR,
            Detail::Instance(_) => Kinds::RECORD,
            Detail::RecordType(_) => Kinds::OTHER,
            Detail::Primitive(_) | Detail::Procedure(_) | Detail::Accepting(_) => Kinds::PROCEDURE,
        }
    }

    /// Whether no value has both.
    fn excludes(&self, other: &Detail) -> bool {
        use Detail::*;
        match (self, other) {
            (Instance(one), Instance(other)) => one != other,
            (Procedure(it), &Accepting(count)) | (&Accepting(count), Procedure(it)) => {
                !it.clauses.iter().any(|clause| clause.accepts(count))
            }
            (Primitive(it), &Accepting(count)) | (&Accepting(count), Primitive(it)) => {
                !it.accepts(count)
            }
            _ => false,
        }
    }
}

impl PartialEq for Detail {
    fn eq(&self, other: &Detail) -> bool {
        use Detail::*;
        match (self, other) {
            (Fixnum(one), Fixnum(other)) => one == other,
            (VectorLength(one), VectorLength(other)) | (Accepting(one), Accepting(other)) => {
                one == other
            }
            (Instance(one), Instance(other)) | (RecordType(one), RecordType(other)) => one == other,
            (Primitive(one), Primitive(other)) => std::ptr::eq(*one, *other),
            (Procedure(one), Procedure(other)) => Arc::ptr_eq(one, other),
            _ => false,
        }
    }
}

/// Compares the sets, whatever their sources.
impl PartialEq for Type {
    fn eq(&self, other: &Type) -> bool {
        self.kinds == other.kinds && self.detail == other.detail
    }
}

impl Type {
    pub const UNKNOWN: Type = Type::of(Kinds::ANY, Span::NONE);
    /// Of an expression that does not return.
    pub(crate) const NONE: Type = Type::of(Kinds::NONE, Span::NONE);

    pub(crate) const fn of(kinds: Kinds, source: Span) -> Type {
        Type { kinds, detail: None, source }
    }

    pub(crate) fn detailed(detail: Detail, source: Span) -> Type {
        Type { kinds: detail.kind(), detail: Some(detail), source }
    }

    pub(crate) fn procedure(clauses: Vec<Clause>, source: Span) -> Type {
        Type::detailed(Detail::Procedure(Arc::new(Signature { clauses, tests: None })), source)
    }

    pub fn is_unknown(&self) -> bool {
        self.kinds == Kinds::ANY
    }

    pub fn may_be_procedure(&self) -> bool {
        self.kinds.overlaps(Kinds::PROCEDURE)
    }

    pub(crate) fn is_none(&self) -> bool {
        self.kinds == Kinds::NONE
    }

    /// Whether each of its values is a procedure that is known in detail, or a record type.
    pub fn is_definite_procedure_or_record_type(&self) -> bool {
        matches!(
            self.exact(),
            Some(Detail::Procedure(_) | Detail::Primitive(_) | Detail::RecordType(_))
        )
    }

    /// The detail, if all its values have it.
    pub(crate) fn exact(&self) -> Option<&Detail> {
        self.detail.as_ref().filter(|detail| detail.kind() == self.kinds)
    }

    pub(crate) fn union(&self, other: &Type) -> Type {
        // A detail survives if the other side agrees, or has no value of that kind.
        let kept = |own: &Type, rest: &Type| {
            own.detail
                .clone()
                .filter(|it| own.detail == rest.detail || !rest.kinds.overlaps(it.kind()))
        };
        Type {
            kinds: self.kinds.or(other.kinds),
            detail: kept(self, other).or_else(|| kept(other, self)),
            source: if self.is_none() || self.source == Span::NONE {
                other.source
            } else {
                self.source
            },
        }
    }

    fn common_kinds(&self, other: &Type) -> Kinds {
        let kinds = self.kinds.and(other.kinds);
        match (&self.detail, &other.detail) {
            (Some(one), Some(other)) if one.excludes(other) => kinds.without(one.kind()),
            _ => kinds,
        }
    }

    pub(crate) fn overlaps(&self, other: &Type) -> bool {
        self.common_kinds(other) != Kinds::NONE
    }

    /// It has the source of `other`, unless that narrows nothing.
    pub(crate) fn intersection(&self, other: &Type) -> Type {
        let kinds = self.common_kinds(other);
        let detail = [&self.detail, &other.detail]
            .into_iter()
            .flatten()
            .find(|it| kinds.overlaps(it.kind()));
        let is_same = kinds == self.kinds && detail == self.detail.as_ref();
        Type {
            kinds,
            detail: detail.cloned(),
            source: if is_same { self.source } else { other.source },
        }
    }
}

pub(crate) fn union_of<'a>(types: impl IntoIterator<Item = &'a Type>) -> Type {
    types.into_iter().fold(Type::NONE, |all, one| all.union(one))
}
