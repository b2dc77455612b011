//! Scheme values, as an extension holds them.

use std::rc::Rc;

use crate::abi::{Bytes, Handle, Sink, kind};
use crate::module::host;
use crate::{Error, FromValue, IntoValue, Result};

/// Any Scheme value. It is not collected while this exists, so it may be kept between calls.
///
/// It can be made and looked into only while a procedure that is written in Rust runs. At other
/// times, a program that embeds STklos asks its `Interpreter`.
#[derive(Clone, Debug)]
pub struct Value(Rc<Owned>);

#[derive(Debug)]
struct Owned(Handle);

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: this owns the handle.
        unsafe { (host().release)(self.0) }
    }
}

impl Value {
    /// # Panics
    /// If no procedure that is written in Rust is running on this thread.
    pub fn new(value: impl IntoValue) -> Value {
        value.into_value()
    }

    pub fn get<T: FromValue>(&self) -> Result<T> {
        T::from_value(self).or_else(|error| self.check_is_usable().and(Err(error)))
    }

    /// The built-in with this name, such as `vector-ref` or `display`.
    pub fn builtin(name: &str) -> Result<Value> {
        // SAFETY: the name outlives the call.
        Value::adopt(unsafe { (host().builtin)(Bytes::of(name.as_bytes())) })
    }

    /// Calls this procedure, and returns its first result.
    ///
    /// If it raises an exception or jumps out, further calls fail at once, and the exception or
    /// the jump goes on its way when the extension's procedure returns, whatever that returns.
    pub fn call(&self, arguments: &[Value]) -> Result<Value> {
        Ok(self.call_for_values(arguments)?.into_iter().next().unwrap_or_else(|| Value::new(())))
    }

    /// As [`Value::call`], and returns all the results.
    pub fn call_for_values(&self, arguments: &[Value]) -> Result<Vec<Value>> {
        self.check_is_usable()?;
        let arguments = Value::sequence(kind::LIST, arguments);
        // SAFETY: both handles are held.
        Value::adopt(unsafe { (host().call)(self.handle(), arguments.handle()) })?.get()
    }

    fn check_is_usable(&self) -> Result<()> {
        // Every value can be viewed as a boolean, unless it cannot be viewed at all.
        let refusal = "the value belongs to another session, or no procedure is running";
        self.view::<u8>(kind::BOOLEAN).map(drop).ok_or_else(|| Error::new(refusal))
    }

    /// Takes over a handle that the host has just given away.
    pub(crate) fn adopt(handle: Handle) -> Result<Value> {
        if handle.is_null() { Err(Error::passing()) } else { Ok(Value(Rc::new(Owned(handle)))) }
    }

    pub(crate) fn adopt_new(handle: Handle) -> Value {
        Value::adopt(handle).expect("a value can be made only while a procedure runs")
    }

    pub(crate) fn handle(&self) -> Handle {
        self.0.0
    }

    pub(crate) fn handles(values: &[Value]) -> Vec<Handle> {
        values.iter().map(Value::handle).collect()
    }

    /// Gives the handle away. The value must have no clone.
    pub(crate) fn into_handle(self) -> Handle {
        Rc::into_inner(self.0)
            .map_or(std::ptr::null_mut(), |owned| std::mem::ManuallyDrop::new(owned).0)
    }

    pub(crate) fn make<T>(kind: u32, contents: &[T]) -> Value {
        // SAFETY: the contents outlive the call.
        Value::adopt_new(unsafe { (host().make)(kind, Bytes::of(contents)) })
    }

    pub(crate) fn sequence(kind: u32, elements: &[Value]) -> Value {
        Value::make(kind, &Value::handles(elements))
    }

    /// The contents, if the value is of this kind, whose bytes must be those of a slice of `T`.
    pub(crate) fn view<T: Copy>(&self, kind: u32) -> Option<Vec<T>> {
        let mut contents = None;
        // SAFETY: the host's bytes are good while it puts them.
        let mut take = |bytes: Bytes| contents = Some(unsafe { bytes.elements() }.to_vec());
        // SAFETY: the handle is held, and the sink outlives the call.
        unsafe { (host().view)(self.handle(), kind, Sink::new(&mut take)) };
        contents
    }
}
