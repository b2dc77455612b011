//! The VMs of one program: the first, and the workers that it and they have started.
//!
//! Each has a bell, a pipe that any other can ring to end its wait. So a VM waits for channels in
//! the same `poll` as for sockets, and its Scheme threads go on running.

use std::cell::RefCell;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustc_hash::FxHashMap;
use stklos_os::descriptor::{self, Descriptor};
use stklos_runtime::Vm;
use stklos_runtime::vm::{Ending, Interrupter};

/// Workers are numbered from one.
pub type MemberId = u64;

const FIRST: MemberId = 0;

/// How long to wait for workers that were told to stop. One that is inside a long call of C, or of
/// a single primitive, is left to stop by itself afterwards.
const PATIENCE: Duration = Duration::from_millis(250);

#[derive(Default)]
struct Family {
    state: Mutex<State>,
    departures: Condvar,
}

#[derive(Default)]
struct State {
    members: FxHashMap<MemberId, Member>,
    worker_count: MemberId,
    is_exiting: bool,
    deadlock: Deadlock,
}

/// Every member waits for its bell alone, with no time-out, so none will ever ring.
#[derive(Clone, Copy, Default, PartialEq)]
enum Deadlock {
    #[default]
    None,
    /// The first VM has yet to hear of it.
    Found,
    /// The first VM has chosen to wait on, since a signal handler may end it.
    Tolerated,
}

struct Member {
    /// Itself, the worker that started it, and so on.
    lineage: Vec<MemberId>,
    bell: (PipeReader, PipeWriter),
    /// Whether the pipe holds a byte. It never holds more, so ringing cannot block.
    is_rung: bool,
    is_stuck: bool,
    is_stopped: bool,
    /// `None` until its VM exists.
    interrupter: Option<Interrupter>,
}

impl Member {
    fn ring(&mut self) {
        self.is_stuck = false;
        self.is_rung = self.is_rung || self.bell.1.write_all(&[0]).is_ok();
    }

    fn end(&mut self, ending: Ending) {
        self.interrupter.as_ref().inspect(|interrupter| interrupter.request_end(ending));
        self.ring();
    }
}

impl State {
    fn look_for_deadlock(&mut self) {
        if self.deadlock == Deadlock::None && self.members.values().all(|member| member.is_stuck) {
            self.deadlock = Deadlock::Found;
            self.members.get_mut(&FIRST).map(Member::ring);
        }
    }
}

/// One VM's place in its family. Any thread may hold a copy.
#[derive(Clone)]
pub struct Seat {
    family: Arc<Family>,
    id: MemberId,
    bell: Descriptor,
}

/// What a VM keeps, once it has used a channel or a worker.
#[derive(Default)]
struct Membership(RefCell<Option<Seat>>);

impl Drop for Membership {
    fn drop(&mut self) {
        if let Some(seat) = self.0.take().filter(|seat| !seat.is_worker()) {
            seat.stop_all_workers();
            seat.leave();
        }
    }
}

impl Seat {
    /// A VM that is no worker founds a family when it first asks.
    pub fn of(vm: &mut Vm) -> io::Result<Seat> {
        Seat::if_any(vm).map(Ok).unwrap_or_else(|| {
            let seat = Seat::add(&Arc::default(), vec![FIRST])?;
            seat.occupy(vm);
            Ok(seat)
        })
    }

    pub fn if_any(vm: &Vm) -> Option<Seat> {
        vm.state_if_made::<Membership>()?.0.borrow().clone()
    }

    fn add(family: &Arc<Family>, lineage: Vec<MemberId>) -> io::Result<Seat> {
        let bell = io::pipe()?;
        let seat = Seat { family: family.clone(), id: lineage[0], bell: descriptor::of(&bell.0) };
        let mut state = seat.state();
        // A worker that has been stopped may still start one more.
        let parent = lineage.get(1).and_then(|parent| state.members.get(parent));
        let is_stopped = parent.is_some_and(|parent| parent.is_stopped);
        let member = Member {
            lineage,
            bell,
            is_rung: false,
            is_stuck: false,
            is_stopped,
            interrupter: None,
        };
        state.members.insert(seat.id, member);
        drop(state);
        Ok(seat)
    }

    /// The seat for a worker that this VM is about to start. The worker must `leave` it in the end.
    pub fn for_worker(&self) -> io::Result<Seat> {
        let mut state = self.state();
        state.worker_count += 1;
        let ancestors = state.members.get(&self.id).map_or(&[][..], |member| &member.lineage);
        let lineage = [&[state.worker_count], ancestors].concat();
        drop(state);
        Seat::add(&self.family, lineage)
    }

    pub fn occupy(&self, vm: &mut Vm) {
        vm.state(|_| Membership::default()).0.replace(Some(self.clone()));
        self.with_member(|member| {
            member.interrupter = Some(vm.interrupter());
            if member.is_stopped {
                member.end(Ending::AtOnce(0));
            }
        });
    }

    pub fn leave(&self) {
        let mut state = self.state();
        state.members.remove(&self.id);
        if state.deadlock == Deadlock::Tolerated {
            state.deadlock = Deadlock::None;
        }
        state.look_for_deadlock();
        self.family.departures.notify_all();
    }

    /// For the child of a `fork`, which must not share its parent's bell.
    pub(crate) fn forget(vm: &Vm) {
        vm.state_if_made::<Membership>().and_then(|it| it.0.take()).inspect(Seat::leave);
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.family.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` once it has left.
    fn with_member<T>(&self, work: impl FnOnce(&mut Member) -> T) -> Option<T> {
        self.state().members.get_mut(&self.id).map(work)
    }

    pub fn id(&self) -> MemberId {
        self.id
    }

    pub fn is_worker(&self) -> bool {
        self.id != FIRST
    }

    /// Whether a worker has asked for the program to end.
    pub fn is_exiting(&self) -> bool {
        self.state().is_exiting
    }

    pub fn is_alone(&self) -> bool {
        self.state().members.len() == 1
    }

    pub fn is_stopped(&self) -> bool {
        self.with_member(|member| member.is_stopped).unwrap_or(true)
    }

    /// Readable from a `ring` until the wait that it ends.
    pub fn bell(&self) -> Descriptor {
        self.bell
    }

    pub fn ring(&self) {
        self.with_member(Member::ring);
    }

    /// This VM is about to wait for nothing but its bell.
    pub(crate) fn note_stuck(&self) {
        let mut state = self.state();
        if let Some(member) = state.members.get_mut(&self.id) {
            member.is_stuck = !member.is_rung;
        }
        state.look_for_deadlock();
    }

    /// This VM's wait is over. Returns whether the bell has rung, and silences it.
    pub(crate) fn wake(&self) -> bool {
        let silence = |member: &mut Member| {
            member.is_stuck = false;
            std::mem::take(&mut member.is_rung) && member.bell.0.read_exact(&mut [0]).is_ok()
        };
        self.with_member(silence).unwrap_or(false)
    }

    /// Whether a deadlock has been found, which only the first VM is told, and only once.
    pub fn take_deadlock(&self) -> bool {
        let mut state = self.state();
        let is_found = !self.is_worker() && state.deadlock == Deadlock::Found;
        if is_found {
            state.deadlock = Deadlock::None;
        }
        is_found
    }

    /// Has no deadlock reported until another worker ends.
    pub fn tolerate_deadlock(&self) {
        self.state().deadlock = Deadlock::Tolerated;
    }

    /// Stops these members and the workers that descend from them, but never this VM or the first.
    pub fn stop(&self, ids: &[MemberId]) {
        let is_meant = |member: &Member| {
            ![FIRST, self.id].contains(&member.lineage[0])
                && member.lineage.iter().any(|id| ids.contains(id))
        };
        let mut state = self.state();
        for member in state.members.values_mut().filter(|member| is_meant(member)) {
            member.is_stopped = true;
            member.end(Ending::AtOnce(0));
        }
        let is_any_left = |state: &mut State| state.members.values().any(is_meant);
        drop(self.family.departures.wait_timeout_while(state, PATIENCE, is_any_left));
    }

    pub fn stop_all_workers(&self) {
        self.stop(&[FIRST]);
        self.state().is_exiting = false;
    }

    /// Has the first VM end the program. Of several workers that ask, the first decides.
    pub fn end_program(&self, ending: Ending) {
        let mut state = self.state();
        if !std::mem::replace(&mut state.is_exiting, true)
            && let Some(first) = state.members.get_mut(&FIRST)
        {
            first.end(ending);
        }
    }
}

pub(crate) fn is_worker(vm: &Vm) -> bool {
    Seat::if_any(vm).is_some_and(|seat| seat.is_worker())
}

/// The VMs that wait for something to change.
#[derive(Default)]
pub struct Listeners(Vec<Seat>);

impl Listeners {
    pub fn add(&mut self, seat: &Seat) {
        let is_it = |known: &Seat| known.id == seat.id && Arc::ptr_eq(&known.family, &seat.family);
        if !self.0.iter().any(is_it) {
            self.0.push(seat.clone());
        }
    }

    /// Each looks again, and listens again if it must.
    pub fn ring_all(&mut self) {
        self.0.drain(..).for_each(|seat| seat.ring());
    }
}
