//! `stklos_core::syntax`.

use std::fmt::{Debug, Display, Write};
use std::hash::Hash;
use std::ops::{Deref, Range};
use std::rc::Rc;

use stklos_core::diagnostic::Diagnostic;
use stklos_core::heap::{Root, Value};
use stklos_core::source::{FileId, Source, Span};
use stklos_core::syntax::{
    ColonPosition, Constructor, Datum, Identifier, Items, Parsed, ReadOptions, ReadOutcome, Syntax,
    Token, TokenKind, Tokens, parse, read_one, tokens, write_symbol,
};
use stklos_core::vm::Vm;
use stklos_core::{Symbol, primitive};

fn token_type(it: &Token) {
    let Token { kind, start, end, is_unterminated } = it;
    let _: &TokenKind = kind;
    let _: &usize = start;
    let _: &usize = end;
    let _: &bool = is_unterminated;
    implements!(Token: Send + Sync + Clone + Copy + PartialEq + Eq + Debug);
    let _: fn(Token) -> Range<usize> = Token::range;
}

fn token_kind_type(it: &TokenKind) {
    match it {
        TokenKind::Open
        | TokenKind::Close
        | TokenKind::Prefix
        | TokenKind::DatumComment
        | TokenKind::Dot
        | TokenKind::Word
        | TokenKind::Character
        | TokenKind::String
        | TokenKind::ByteString
        | TokenKind::HereString
        | TokenKind::LineComment
        | TokenKind::BlockComment
        | TokenKind::Directive
        | TokenKind::Pasted => {}
    }
    implements!(TokenKind: Send + Sync + Clone + Copy + PartialEq + Eq + Debug);
}

fn tokens_type() {
    implements!(['text] for Tokens<'text>: Send + Sync + Clone + Debug);
    implements!(Tokens<'_>: Iterator<Item = Token>);
}

fn colon_position_type(it: &ColonPosition) {
    match it {
        ColonPosition::None
        | ColonPosition::Before
        | ColonPosition::After
        | ColonPosition::Both => {}
    }
    implements!(ColonPosition: Send + Sync + Clone + Copy + PartialEq + Eq + Hash + Debug + Default);
    let _: fn(ColonPosition) -> &'static str = ColonPosition::name;
    let _: fn(&str) -> Option<ColonPosition> = ColonPosition::named;
}

fn read_options_type(it: &ReadOptions) {
    let ReadOptions { fold_case, colon_keywords, underscore_numbers, uniform_vectors } = it;
    let _: &bool = fold_case;
    let _: &ColonPosition = colon_keywords;
    let _: &bool = underscore_numbers;
    let _: &bool = uniform_vectors;
    implements!(ReadOptions: Send + Sync + Clone + Copy + PartialEq + Eq + Hash + Debug + Default);
}

fn parsed_type(it: &Parsed) {
    let Parsed { forms, errors, comments } = it;
    let _: &Vec<Syntax> = forms;
    let _: &Vec<Diagnostic> = errors;
    let _: &Vec<Span> = comments;
    implements!(Parsed: Clone + Debug + Default);
}

fn read_outcome_type(it: &ReadOutcome) {
    match it {
        ReadOutcome::Incomplete => {}
        ReadOutcome::Datum { syntax, consumed } => {
            let _: &Syntax = syntax;
            let _: &usize = consumed;
        }
        ReadOutcome::End { consumed } => {
            let _: &usize = consumed;
        }
        ReadOutcome::Error { diagnostic, consumed } => {
            let _: &Diagnostic = diagnostic;
            let _: &usize = consumed;
        }
    }
    implements!(ReadOutcome: Clone + Debug);
}

fn syntax_type(it: &Syntax) {
    let Syntax { span, datum } = it;
    let _: &Span = span;
    let _: &Datum = datum;
    implements!(Syntax: Display + Clone + Debug);
    implements!(Items: FromIterator<Syntax>);
    let _: fn(&Syntax, &mut Vm, bool) -> primitive::Result<Value> = Syntax::to_value;
    let _: fn(Span, Datum) -> Syntax = Syntax::new;
    let _: fn(Span, Vec<Syntax>) -> Syntax = Syntax::list;
    let _: fn(&Syntax) -> Option<Symbol> = Syntax::as_symbol;
    let _: fn(&Syntax) -> Option<&str> = Syntax::as_string;
    let _: fn(&Syntax) -> Option<&[Syntax]> = Syntax::as_list;
    let _: fn(&Syntax) -> Option<(&[Syntax], Option<&Syntax>)> = Syntax::as_list_with_tail;
    let _: fn(&Syntax) -> &[Syntax] = Syntax::children;
}

fn datum_type(it: &Datum) {
    match it {
        Datum::Void | Datum::Eof | Datum::Error => {}
        Datum::Identifier(field) => {
            let _: &Identifier = field;
        }
        Datum::Keyword(field) => {
            let _: &Symbol = field;
        }
        Datum::Boolean(field) => {
            let _: &bool = field;
        }
        Datum::Char(field) => {
            let _: &char = field;
        }
        Datum::Fixnum(field) => {
            let _: &i64 = field;
        }
        Datum::Number(field) => {
            // Its type has no public name.
            let _: &Rc<_> = field;
            let _: &dyn std::fmt::Display = field;
        }
        Datum::String(field) => {
            let _: &Rc<str> = field;
        }
        Datum::Bytevector(field) => {
            let _: &Rc<[u8]> = field;
        }
        Datum::List(field) => {
            let _: &Items = field;
        }
        Datum::Dotted(field) => {
            let _: &Items = field;
        }
        Datum::Vector(field) => {
            let _: &Items = field;
        }
        Datum::Constructed(field0, field1) => {
            let _: &Constructor = field0;
            let _: &Items = field1;
        }
        Datum::Labelled(field0, field1) => {
            let _: &u32 = field0;
            let _: &Items = field1;
        }
        Datum::LabelReference(field) => {
            let _: &u32 = field;
        }
        Datum::Embedded(field) => {
            let _: &Root = field;
        }
    }
    implements!(Datum: Clone + Debug);
}

fn constructor_type(it: &Constructor) {
    match it {
        Constructor::Box | Constructor::Reader => {}
        Constructor::UniformVector(field) => {
            let _: &Symbol = field;
        }
    }
    implements!(Constructor: Send + Sync + Clone + Copy + PartialEq + Eq + Debug);
}

fn identifier_type(it: &Identifier) {
    let Identifier { symbol, .. } = it;
    let _: &Symbol = symbol;
    implements!(Identifier: Clone + Debug);
    let _: fn(Symbol) -> Identifier = Identifier::new;
}

fn items_type() {
    implements!(Items: Clone + Debug + Default + Deref<Target = [Syntax]> + From<Vec<Syntax>> + FromIterator<Syntax>);
}

fn free_items() {
    let _: fn(&str) -> Tokens<'_> = tokens;
    let _: fn(&Source, ReadOptions) -> Parsed = parse;
    let _: fn(&str, FileId, &mut ReadOptions, bool) -> ReadOutcome = read_one;
    fn write_symbol_signature(
        out: &mut impl Write,
        name: &str,
        options: ReadOptions,
    ) -> std::fmt::Result {
        write_symbol(out, name, options)
    }
}
