//! Turns syntax into data on the heap.

use rustc_hash::FxHashMap;
use stklos_runtime::heap::{Kind, Root};
use stklos_runtime::primitive::{ErrorKind, Result, Throw};
use stklos_runtime::{Value, Vm};
use stklos_syntax::reader::{Constructor, Datum, Syntax};

use crate::{reader_constructors, uniform_vectors};

/// See [`Syntax::to_value`].
pub fn to_value(syntax: &Syntax, vm: &mut Vm, immutable: bool) -> Result<Value> {
    let mut builder = Builder {
        vm,
        immutable,
        labels: FxHashMap::default(),
        values: Vec::new(),
        rooted: Vec::new(),
    };
    if syntax.children().is_empty() {
        return builder.node(syntax, None);
    }
    let mut tasks = vec![Task { node: syntax, next_child: 0, shell: None }];
    while let Some(task) = tasks.last_mut() {
        let node = task.node;
        if let Some(child) = node.children().get(task.next_child) {
            task.next_child += 1;
            let shell = match node.datum {
                Datum::Labelled(label, _) => builder.shell(label, child, task.shell.take()),
                _ => None,
            };
            tasks.push(Task { node: child, next_child: 0, shell });
        } else {
            let value = builder.node(node, task.shell.take())?;
            builder.values.push(value);
            tasks.pop();
        }
    }
    Ok(builder.values[0])
}

struct Task<'tree> {
    node: &'tree Syntax,
    next_child: usize,
    /// The object to fill, when a label needed it before its children were built.
    shell: Option<Root>,
}

struct Builder<'vm> {
    vm: &'vm mut Vm,
    immutable: bool,
    labels: FxHashMap<u32, Root>,
    /// The top of the stack of finished children.
    values: Vec<Value>,
    /// The bottom of that stack. Values move here before a reader constructor runs, since it may
    /// collect.
    rooted: Vec<Root>,
}

impl Builder<'_> {
    /// Makes an empty pair, vector or box for the label before its contents are built, so that they
    /// can refer to it, as in `#0=(a . #0#)`.
    fn shell(&mut self, label: u32, mut target: &Syntax, outer: Option<Root>) -> Option<Root> {
        let shell = outer.or_else(|| {
            while let Datum::Labelled(_, inner) = &target.datum {
                target = inner.first()?;
            }
            let value = match &target.datum {
                Datum::List(items) | Datum::Dotted(items) if !items.is_empty() => {
                    self.cons(Value::VOID, Value::VOID)
                }
                Datum::Vector(items) => {
                    self.vm.heap.filled(Kind::Vector, items.len(), Value::VOID).value()
                }
                Datum::Constructed(Constructor::Box, items) => {
                    self.vm.heap.filled(Kind::Box, items.len(), Value::VOID).value()
                }
                _ => return None,
            };
            Some(self.vm.heap.root(value))
        })?;
        self.labels.insert(label, shell.clone());
        Some(shell)
    }

    fn cons(&mut self, car: Value, cdr: Value) -> Value {
        let heap = &mut self.vm.heap;
        if self.immutable { heap.immutable_cons(car, cdr) } else { heap.cons(car, cdr) }
    }

    /// Takes the node's children off the stack, and builds it.
    fn node(&mut self, node: &Syntax, shell: Option<Root>) -> Result<Value> {
        let count = node.children().len();
        if let lacking @ 1.. = count.saturating_sub(self.values.len()) {
            let restored = self.rooted.drain(self.rooted.len() - lacking..);
            self.values.splice(..0, restored.map(|root| root.get()));
        }
        let base = self.values.len() - count;
        let heap = &mut self.vm.heap;
        let value = match &node.datum {
            Datum::Identifier(identifier) => Value::symbol(identifier.symbol),
            Datum::Keyword(name) => Value::keyword(*name),
            Datum::Boolean(truth) => Value::boolean(*truth),
            Datum::Char(c) => Value::char(*c),
            Datum::Fixnum(n) => Value::fixnum(*n),
            Datum::Number(number) => heap.number(number),
            Datum::Void => Value::VOID,
            Datum::Eof => Value::EOF,
            Datum::Embedded(root) => root.get(),
            Datum::Error => return Err(read_error("the datum has a syntax error".into())),
            Datum::String(text) => seal(heap.string(text), self.immutable),
            Datum::Bytevector(bytes) => seal(heap.bytevector(bytes), self.immutable),
            Datum::List(_) => self.list(base, Value::NIL, shell),
            Datum::Dotted(_) => {
                let tail = self.values.pop().unwrap_or(Value::NIL);
                self.list(base, tail, shell)
            }
            Datum::Vector(_) => seal(self.object(Kind::Vector, base, shell), self.immutable),
            Datum::Constructed(Constructor::Box, _) => self.object(Kind::Box, base, shell),
            Datum::Constructed(Constructor::UniformVector(tag), _) => {
                let vector = uniform_vectors::from_elements(self.vm, *tag, &self.values[base..])?;
                seal(vector, self.immutable)
            }
            Datum::Constructed(Constructor::Reader, _) => return self.construct(base),
            Datum::Labelled(label, _) => {
                self.labels.insert(*label, heap.root(self.values[base]));
                self.values[base]
            }
            Datum::LabelReference(label) => {
                self.labels.get(label).map(Root::get).ok_or_else(|| {
                    read_error(format!("`#{label}#` refers to no finished datum within this one"))
                })?
            }
        };
        self.values.truncate(base);
        Ok(value)
    }

    fn list(&mut self, base: usize, mut list: Value, shell: Option<Root>) -> Value {
        let first = shell.and_then(|shell| shell.get().as_pair());
        for index in (base + usize::from(first.is_some())..self.values.len()).rev() {
            list = self.cons(self.values[index], list);
        }
        let Some(first) = first else { return list };
        self.vm.heap.set_car(first, self.values[base]);
        self.vm.heap.set_cdr(first, list);
        first.value()
    }

    fn object(&mut self, kind: Kind, base: usize, shell: Option<Root>) -> Value {
        let (heap, slots) = (&mut self.vm.heap, &self.values[base..]);
        let Some(object) = shell.and_then(|shell| shell.get().as_object()) else {
            return heap.object(kind, slots).value();
        };
        for (index, &slot) in slots.iter().enumerate() {
            heap.set(object, index, slot);
        }
        object.value()
    }

    fn construct(&mut self, base: usize) -> Result<Value> {
        let form = self.values.split_off(base);
        let Some(tag) = form.first().and_then(|tag| tag.as_symbol()) else {
            return Err(read_error("`#,(...)` must start with the name of a constructor".into()));
        };
        self.rooted.extend(self.values.drain(..).map(|value| self.vm.heap.root(value)));
        reader_constructors::construct(self.vm, tag, &form[1..])
    }
}

fn seal(value: Value, immutable: bool) -> Value {
    if let Some(object) = value.as_object().filter(|_| immutable) {
        object.make_immutable();
    }
    value
}

fn read_error(message: String) -> Throw {
    Throw::error(message).with_kind(ErrorKind::Read)
}
