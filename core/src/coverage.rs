//! Coverage: counts how often each expression, procedure and branch of some files runs.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use stklos_codegen::bytecode::{Mark, MarkKind};
use stklos_codegen::generate::marks_of;
use stklos_runtime::Vm;
use stklos_runtime::vm::link::{AfterHit, Probe};
use stklos_syntax::source::FileId;

use crate::driver::HasModules;
use crate::session::Session;

/// A counter takes itself out of the code at this count, so that hot code runs at full speed.
pub const MOST_HITS: u64 = 10_000;

/// What is counted, in a file. The offsets are into its decoded text.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug, Serialize, Deserialize)]
pub struct Point {
    pub start: u32,
    pub end: u32,
    pub kind: PointKind,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug, Serialize, Deserialize)]
pub enum PointKind {
    Expression,
    /// The calls of a procedure, which may have a name.
    Procedure(Option<String>),
    /// One way through the decision at these offsets. A missing `else` is one that is not written.
    Branch {
        index: u32,
        is_written: bool,
    },
}

/// For each file, its points and their counts.
pub type Counts = BTreeMap<String, Vec<(Point, u64)>>;

#[derive(Default)]
struct Counter(Cell<u64>);

impl Probe for Counter {
    fn hit(&self, _: &mut Vm) -> AfterHit {
        self.0.set(MOST_HITS.min(self.0.get() + 1));
        if self.0.get() < MOST_HITS { AfterHit::Stay } else { AfterHit::Remove }
    }
}

#[derive(Default)]
struct Counters(RefCell<FxHashMap<Mark, Rc<Counter>>>);

/// Counts the code that is loaded from now on, in the files that `is_covered` accepts.
pub(crate) fn start(vm: &mut Vm, is_covered: impl Fn(&Path) -> bool + 'static) {
    vm.modules_mut().options.marks_expressions = true;
    let counters = vm.state(|_| Counters::default());
    let latest = Cell::new(None);
    vm.observe_linking(move |procedure| {
        for (index, mark) in procedure.marks().filter(|(_, it)| is_covered(it.span.file.path())) {
            // The definitions that one use of a macro makes all have its span, and count once.
            if procedure.addresses.start == 0 && latest.replace(Some(mark)) == Some(mark) {
                continue;
            }
            procedure.add_probe(index, counters.0.borrow_mut().entry(mark).or_default().clone());
        }
    });
}

struct Tracer(usize, fn(usize));

impl Probe for Tracer {
    fn hit(&self, _: &mut Vm) -> AfterHit {
        self.1(self.0);
        AfterHit::Stay
    }
}

/// For fuzzing Scheme code. Each procedure and branch that is loaded from now on gives `report` a
/// number of its own whenever it runs.
pub fn trace(vm: &mut Vm, report: fn(usize)) {
    vm.modules_mut().options.marks_expressions = true;
    let count = Cell::new(0);
    vm.observe_linking(move |procedure| {
        for (index, _) in procedure.marks().filter(|(_, it)| it.kind != MarkKind::Expression) {
            procedure.add_probe(index, Rc::new(Tracer(count.replace(count.get() + 1), report)));
        }
    });
}

/// `None` if nothing was being counted.
pub(crate) fn counts(vm: &Vm) -> Option<Counts> {
    let counters = vm.state_if_made::<Counters>()?;
    Some(by_file(counters.0.borrow().iter().map(|(mark, counter)| (*mark, counter.0.get()))))
}

/// The points of a file and of those that it includes, all at zero. None of its code runs.
pub fn unexecuted(session: &mut Session, file: &Path) -> Counts {
    let (_, program) = session.analyze_to_ir(&[], FileId::of(file));
    by_file(program.forms.iter().flat_map(marks_of).map(|(_, mark)| (mark, 0)))
}

fn by_file(marks: impl Iterator<Item = (Mark, u64)>) -> Counts {
    let mut counts = Counts::new();
    for (Mark { span, kind }, hits) in marks {
        let kind = match kind {
            MarkKind::Expression => PointKind::Expression,
            MarkKind::Entry(name) => PointKind::Procedure(name.map(|it| it.stem().to_owned())),
            MarkKind::Arm { index, is_written } => PointKind::Branch { index, is_written },
        };
        let points = counts.entry(span.file.path().to_string_lossy().into_owned()).or_default();
        points.push((Point { start: span.start, end: span.end, kind }, hits));
    }
    counts
}
