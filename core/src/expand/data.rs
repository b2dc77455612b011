//! Between syntax and plain data, for `define-macro` and `eval`.
//!
//! Spans and marks survive the round trip. Each pair of the input remembers the syntax of its car,
//! and a symbol that turns up in a new pair is matched against the input's identifiers.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Mark;
use super::environment::Key;
use super::limits::FUEL;
use crate::compile::with_stack;
use crate::heap::{Kind, Root};
use crate::memory::{self, Growth};
use crate::number::Number;
use crate::primitive::{Result, Throw};
use crate::source::Span;
use crate::syntax::{Datum, Identifier, Syntax};
use crate::{Symbol, Value, Vm, sym};

/// Deeper data is left as it is. The expander refuses code long before this.
const DEEPEST_DATA: usize = 20_000;
/// Bounds on the memory that a node of syntax takes, and an entry in a set of pairs.
const NODE_BYTES: usize = 128;
const SEEN_BYTES: usize = 64;

/// The syntax of a datum that is to be compiled.
pub(crate) fn to_syntax(vm: &mut Vm, value: Value) -> Syntax {
    Translation::new(Span::NONE, None, FUEL).decode(vm, value)
}

/// As `to_syntax`, with the objects that the form's literals were made from.
pub(crate) fn to_syntax_for_eval(vm: &mut Vm, value: Value) -> Result<(Syntax, Originals)> {
    let mut translation = Translation::new(Span::NONE, None, FUEL);
    let syntax = translation.decode(vm, value);
    if translation.lacks_memory {
        return Err(Throw::error(memory::TOO_LARGE_TO_COMPILE));
    }
    translation.originals.add(vm, &syntax, value);
    Ok((syntax, translation.originals))
}

/// Objects, by the address of their syntax's content. The syntax is kept, so that it stays there.
#[derive(Default)]
pub(crate) struct Originals(FxHashMap<*const (), (Syntax, Root)>);

impl Originals {
    fn address(syntax: &Syntax) -> Option<*const ()> {
        match &syntax.datum {
            Datum::String(text) => Some(text.as_ptr().cast()),
            Datum::Bytevector(bytes) => Some(bytes.as_ptr().cast()),
            _ => syntax.children().first().map(|first| std::ptr::from_ref(first).cast()),
        }
    }

    fn add(&mut self, vm: &mut Vm, syntax: &Syntax, object: Value) {
        if let Some(address) = Originals::address(syntax) {
            self.0.insert(address, (syntax.clone(), vm.heap.root(object)));
        }
    }

    pub fn get(&self, syntax: &Syntax) -> Option<Root> {
        Some(self.0.get(&Originals::address(syntax)?)?.1.clone())
    }
}

#[derive(Default)]
struct Uses {
    /// The input's identifiers with this symbol, as indexes into `elements`.
    places: Vec<usize>,
    /// How many have been handed out.
    taken: usize,
}

pub(super) struct Translation {
    /// For whatever the transformer made up.
    span: Span,
    mark: Option<Rc<Mark>>,
    /// How many nodes have been made, and may be.
    pub nodes: usize,
    most_nodes: usize,
    growth: Growth,
    lacks_memory: bool,
    /// A vector of the input's pairs, and the syntax of their cars.
    pairs: Option<Root>,
    elements: Vec<Syntax>,
    uses: FxHashMap<Symbol, Uses>,
    /// The input's identifiers, each once, and the symbols that stand for them.
    pub identifiers: Vec<Identifier>,
    pub stand_ins: FxHashMap<Key, Symbol>,
    /// Where the input's pairs and lists are once the transformer has run.
    element_of_pair: FxHashMap<Value, usize>,
    span_of_list: FxHashMap<Value, Span>,
    originals: Originals,
}

impl Translation {
    pub fn new(span: Span, mark: Option<Rc<Mark>>, most_nodes: usize) -> Translation {
        Translation {
            span,
            mark,
            nodes: 0,
            most_nodes,
            growth: Growth::default(),
            lacks_memory: false,
            pairs: None,
            elements: Vec::new(),
            uses: FxHashMap::default(),
            identifiers: Vec::new(),
            stand_ins: FxHashMap::default(),
            element_of_pair: FxHashMap::default(),
            span_of_list: FxHashMap::default(),
            originals: Originals::default(),
        }
    }

    /// Lists the identifiers, and puts values in the place of reader constructors, which may
    /// collect garbage and so cannot run during `encode`.
    pub fn prepare(&mut self, vm: &mut Vm, operands: &[Syntax]) -> Result<Vec<Syntax>> {
        let mut prepared = Vec::with_capacity(operands.len());
        for operand in operands {
            prepared.push(self.embed_special_data(vm, operand)?.unwrap_or_else(|| operand.clone()));
        }
        Ok(prepared)
    }

    pub fn encode(&mut self, vm: &mut Vm, prepared: &[Syntax]) -> Result<Vec<Value>> {
        let mut pairs = Vec::new();
        let list = self.list_to_data(vm, prepared, Value::NIL, &mut pairs)?;
        let pairs = vm.heap.vector(&pairs);
        self.pairs = Some(vm.heap.root(pairs));
        Ok(list.elements().collect())
    }

    /// `None` if the syntax has no labels and no constructors.
    fn embed_special_data(&mut self, vm: &mut Vm, syntax: &Syntax) -> Result<Option<Syntax>> {
        self.nodes += 1;
        let is_quotation =
            matches!(syntax.as_list(), Some([head, _]) if head.as_symbol() == Some(sym!("quote")));
        let embed = |vm: &mut Vm, syntax: &Syntax| {
            let value = syntax.to_value(vm, true)?;
            Ok(Syntax::new(syntax.span, Datum::Embedded(vm.heap.root(value))))
        };
        match &syntax.datum {
            _ if self.nodes > self.most_nodes => Ok(Some(Syntax::new(syntax.span, Datum::Error))),
            Datum::Identifier(identifier) => {
                if self.stand_ins.insert(identifier.key(), identifier.symbol).is_none() {
                    self.identifiers.push(identifier.clone());
                }
                Ok(None)
            }
            Datum::Labelled(..) | Datum::Constructed(..) => embed(vm, syntax).map(Some),
            // A label may be used anywhere in its datum, so that is built whole.
            Datum::List(items)
                if is_quotation && has_label(&items[1], &mut self.nodes, self.most_nodes) =>
            {
                Ok(Some(Syntax::list(syntax.span, vec![items[0].clone(), embed(vm, &items[1])?])))
            }
            Datum::Vector(_) if has_label(syntax, &mut self.nodes, self.most_nodes) => {
                embed(vm, syntax).map(Some)
            }
            Datum::List(items) | Datum::Dotted(items) | Datum::Vector(items) => {
                let mut changed: Option<Vec<Syntax>> = None;
                for (index, item) in items.iter().enumerate() {
                    if let Some(item) = with_stack(|| self.embed_special_data(vm, item))? {
                        changed.get_or_insert_with(|| items.to_vec())[index] = item;
                    }
                }
                Ok(changed.map(|items| {
                    let datum = match syntax.datum {
                        Datum::List(_) => Datum::List(items.into()),
                        Datum::Dotted(_) => Datum::Dotted(items.into()),
                        _ => Datum::Vector(items.into()),
                    };
                    Syntax::new(syntax.span, datum)
                }))
            }
            _ => Ok(None),
        }
    }

    fn list_to_data(
        &mut self,
        vm: &mut Vm,
        items: &[Syntax],
        tail: Value,
        pairs: &mut Vec<Value>,
    ) -> Result<Value> {
        let mut last = None;
        let mut list = tail;
        for item in items {
            let element = with_stack(|| self.element_to_data(vm, item, pairs))?;
            let pair = vm.heap.cons(element, tail);
            match std::mem::replace(&mut last, pair.as_pair()) {
                Some(before) => vm.heap.set_cdr(before, pair),
                None => list = pair,
            }
            self.remember(item, element, pair, pairs);
        }
        Ok(list)
    }

    fn remember(&mut self, item: &Syntax, element: Value, pair: Value, pairs: &mut Vec<Value>) {
        if let Some(symbol) = element.as_symbol() {
            self.uses.entry(symbol).or_default().places.push(pairs.len());
        }
        pairs.push(pair);
        self.elements.push(item.clone());
    }

    fn element_to_data(
        &mut self,
        vm: &mut Vm,
        syntax: &Syntax,
        pairs: &mut Vec<Value>,
    ) -> Result<Value> {
        match &syntax.datum {
            Datum::Identifier(identifier) => {
                let stand_in = self.stand_ins.get(&identifier.key());
                Ok(Value::symbol(*stand_in.unwrap_or(&identifier.symbol)))
            }
            Datum::List(items) => self.list_to_data(vm, items, Value::NIL, pairs),
            Datum::Dotted(items) => {
                let (items, tail) = items.split_at(items.len() - 1);
                let tail = self.list_to_data(vm, tail, Value::NIL, pairs)?.elements().next();
                self.list_to_data(vm, items, tail.unwrap_or(Value::NIL), pairs)
            }
            Datum::Vector(items) => {
                let elements: Vec<Value> =
                    self.list_to_data(vm, items, Value::NIL, pairs)?.elements().collect();
                Ok(vm.heap.vector(&elements))
            }
            Datum::Error => Ok(Value::VOID),
            _ => syntax.to_value(vm, false),
        }
    }

    pub fn decode(&mut self, vm: &mut Vm, value: Value) -> Syntax {
        if let Some(pairs) = self.pairs.as_ref().and_then(|pairs| pairs.get().as_object()) {
            for (index, pair) in pairs.iter().enumerate() {
                self.element_of_pair.insert(pair, index);
                if let Some(list) = pair.elements().next().filter(|car| car.is_pair()) {
                    self.span_of_list.insert(list, self.elements[index].span);
                }
            }
            self.prefer_places_not_kept(value);
        }
        self.value_to_syntax(vm, value, None, 0)
    }

    /// A symbol in a new pair most likely comes from a pair that the output does not have.
    fn prefer_places_not_kept(&mut self, output: Value) {
        let mut is_kept = vec![false; self.elements.len()];
        let (mut pending, mut seen) = (vec![output], FxHashSet::default());
        while let Some(value) = pending.pop() {
            if let Some(pair) = value.as_pair().filter(|_| seen.insert(value)) {
                self.element_of_pair.get(&value).inspect(|&&index| is_kept[index] = true);
                pending.extend([pair.cdr(), pair.car()].into_iter().filter(|it| it.is_pair()));
            }
        }
        for uses in self.uses.values_mut() {
            if uses.places.iter().any(|&place| !is_kept[place]) {
                uses.places.retain(|&place| !is_kept[place]);
            }
        }
    }

    /// Whether there is memory for so many more nodes. If not, that counts as passing the most, and
    /// the rest of the datum is left as it is.
    fn has_room_for(&mut self, nodes: usize) -> bool {
        if !self.lacks_memory && !self.growth.allows((self.nodes + nodes) * NODE_BYTES) {
            (self.lacks_memory, self.nodes) = (true, self.nodes.max(self.most_nodes) + 1);
        }
        !self.lacks_memory
    }

    /// `origin` is the input's element whose pair holds this value.
    fn value_to_syntax(
        &mut self,
        vm: &mut Vm,
        value: Value,
        origin: Option<usize>,
        depth: usize,
    ) -> Syntax {
        self.nodes += 1;
        if let Some(symbol) = value.as_symbol() {
            return self.identifier(symbol, origin);
        }
        let span = origin.map(|index| self.elements[index].span).filter(|_| !value.is_pair());
        let span = span.or_else(|| self.span_of_list.get(&value).copied()).unwrap_or(self.span);
        let may_open = depth < DEEPEST_DATA && self.nodes <= self.most_nodes;
        if may_open && value.is_pair() && ends(value) {
            return with_stack(|| self.list_to_syntax(vm, value, span, depth));
        }
        let datum = match value.as_kind(Kind::Vector) {
            Some(vector)
                if may_open && self.has_room_for(vector.len()) && !shares_structure(value) =>
            {
                let element = |it| with_stack(|| self.value_to_syntax(vm, it, None, depth + 1));
                Datum::Vector(vector.iter().map(element).collect())
            }
            _ => atom(value).unwrap_or_else(|| Datum::Embedded(vm.heap.root(value))),
        };
        Syntax::new(span, datum)
    }

    fn list_to_syntax(&mut self, vm: &mut Vm, list: Value, span: Span, depth: usize) -> Syntax {
        let (mut items, mut rest) = (Vec::<Syntax>::new(), list);
        while let Some(pair) = rest.as_pair().filter(|_| items.is_empty() || self.has_room_for(1)) {
            let is_quoted = items.len() == 1 && items[0].as_symbol() == Some(sym!("quote"));
            let (element, is_quoted) = (pair.car(), is_quoted && pair.cdr().is_nil());
            // A copy would lose what is shared.
            let item = if is_quoted && shares_structure(element) {
                Syntax::new(span, Datum::Embedded(vm.heap.root(element)))
            } else {
                let origin = self.element_of_pair.get(&rest).copied();
                self.value_to_syntax(vm, element, origin, depth + 1)
            };
            if self.mark.is_none() && (is_quoted || !element.is_pair()) {
                self.originals.add(vm, &item, element);
            }
            items.push(item);
            rest = pair.cdr();
        }
        if rest.is_nil() {
            return Syntax::list(span, items);
        }
        Syntax::list_onto(span, items, self.value_to_syntax(vm, rest, None, depth + 1))
    }

    fn identifier(&mut self, symbol: Symbol, origin: Option<usize>) -> Syntax {
        let is_unchanged = |index: &usize| {
            let key = self.elements[*index].as_identifier().map(Identifier::key);
            key.and_then(|key| self.stand_ins.get(&key)) == Some(&symbol)
        };
        let place = origin.filter(is_unchanged).or_else(|| {
            let uses = self.uses.get_mut(&symbol)?;
            uses.taken += 1;
            Some(uses.places[(uses.taken - 1) % uses.places.len()])
        });
        match place.map(|place| &self.elements[place]).filter(|it| it.as_identifier().is_some()) {
            Some(original) => original.clone(),
            None => Syntax::new(
                self.span,
                Datum::Identifier(Identifier { symbol, mark: self.mark.clone() }),
            ),
        }
    }
}

fn has_label(syntax: &Syntax, nodes: &mut usize, most_nodes: usize) -> bool {
    let mut pending = vec![syntax];
    while let Some(syntax) = pending.pop().filter(|_| *nodes <= most_nodes) {
        if matches!(syntax.datum, Datum::Labelled(..)) {
            return true;
        }
        *nodes += 1;
        pending.extend(syntax.children());
    }
    false
}

/// Whether following the cdrs comes to an end.
fn ends(list: Value) -> bool {
    let cdrs = || std::iter::successors(list.as_pair(), |pair| pair.cdr().as_pair());
    !cdrs().zip(cdrs().skip(1).step_by(2)).any(|(slow, fast)| slow == fast)
}

/// Also true of a datum that is too large to tell, which is best left uncopied too.
fn shares_structure(value: Value) -> bool {
    let (mut pending, mut seen) = (vec![value], FxHashSet::default());
    let mut growth = Growth::default();
    while let Some(value) = pending.pop() {
        if let Some(pair) = value.as_pair() {
            pending.extend([pair.cdr(), pair.car()]);
        } else if let Some(vector) = value.as_kind(Kind::Vector) {
            pending.extend(vector.iter());
        } else {
            continue;
        }
        if !growth.allows(seen.len() * SEEN_BYTES) || !seen.insert(value) {
            return true;
        }
    }
    false
}

fn atom(value: Value) -> Option<Datum> {
    Some(match value {
        Value::NIL => Datum::List(Vec::new().into()),
        Value::VOID => Datum::Void,
        Value::EOF => Datum::Eof,
        _ if value.is_boolean() => Datum::Boolean(value.is_true()),
        _ => {
            return (value.as_fixnum().map(Datum::Fixnum))
                .or_else(|| value.as_char().map(Datum::Char))
                .or_else(|| value.as_keyword().map(Datum::Keyword))
                .or_else(|| value.as_string().map(|text| Datum::String(text.to_string().into())))
                .or_else(|| {
                    value
                        .as_kind(Kind::Bytevector)
                        .map(|it| Datum::Bytevector(it.to_bytes().into()))
                })
                .or_else(|| {
                    Number::from_value(value).map(|number| Datum::Number(Rc::new(number)))
                });
        }
    })
}
