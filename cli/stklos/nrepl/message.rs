//! Messages, between bencode and Scheme's data.

use std::cell::Cell;
use std::collections::HashMap;
use std::fmt;
use std::io::{self, Read};

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_bencode::value::Value as Bencode;
use stklos_core::embed::{IntoValue, Result, Symbol, Value};

const MOST_DEPTH: usize = 32;
const MOST_FIELDS: usize = 10_000;
const MOST_REQUEST_BYTES: u64 = 64 << 20;
/// About what a response takes, apart from its text.
const RESPONSE_BYTES: usize = 200;
const OUTPUT_KEYS: [&[u8]; 2] = [b"out", b"err"];

/// A request, or a part of one.
pub enum Request {
    Integer(i64),
    Text(String),
    Dictionary(Vec<(String, Request)>),
    /// A list, or bytes that are not UTF-8. No operation takes either.
    Other,
}

/// A dictionary becomes a list of `(key value)` lists, and anything else but an atom `#t`.
impl IntoValue for Request {
    fn into_value(self) -> Value {
        match self {
            Request::Integer(number) => Value::new(number),
            Request::Text(text) => Value::new(text),
            Request::Dictionary(entries) => {
                let entry = |(key, value)| vec![Value::new(key), Value::new(value)];
                Value::new(Vec::from_iter(entries.into_iter().map(entry)))
            }
            Request::Other => Value::new(true),
        }
    }
}

/// Reads a `Request` within the limits. The decoder recurses, and has none of its own.
#[derive(Clone, Copy)]
struct Limited<'a> {
    depth: usize,
    /// How many the whole request has had so far.
    fields: &'a Cell<usize>,
}

impl Limited<'_> {
    fn inner<E: de::Error>(self) -> std::result::Result<Self, E> {
        match self.depth < MOST_DEPTH {
            true => Ok(Limited { depth: self.depth + 1, ..self }),
            false => Err(E::custom(format!("it is nested more than {MOST_DEPTH} deep"))),
        }
    }
}

impl<'de> DeserializeSeed<'de> for Limited<'_> {
    type Value = Request;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> std::result::Result<Request, D::Error> {
        from.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Limited<'_> {
    type Value = Request;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("bencode")
    }

    fn visit_i64<E>(self, number: i64) -> std::result::Result<Request, E> {
        Ok(Request::Integer(number))
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> std::result::Result<Request, E> {
        Ok(String::from_utf8(bytes.to_vec()).map_or(Request::Other, Request::Text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<Request, A::Error> {
        while list.next_element_seed(self.inner()?)?.is_some() {}
        Ok(Request::Other)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<Request, A::Error> {
        let (inner, mut entries) = (self.inner()?, Vec::new());
        while let Some(entry) = map.next_entry_seed(inner, inner)? {
            let (Request::Text(key), value) = entry else {
                return Err(de::Error::custom("a key is no text"));
            };
            if self.fields.replace(self.fields.get() + 1) == MOST_FIELDS {
                return Err(de::Error::custom(format!("it has more than {MOST_FIELDS} fields")));
            }
            entries.push((key, value));
        }
        Ok(Request::Dictionary(entries))
    }
}

/// Reads one request. The error says what is wrong with it.
pub fn read(input: impl Read) -> std::result::Result<Request, String> {
    let mut input = input.take(MOST_REQUEST_BYTES);
    let request = Limited { depth: 0, fields: &Cell::new(0) }
        .deserialize(&mut serde_bencode::Deserializer::new(&mut input));
    request.map_err(|error| match input.limit() {
        0 => format!("it is over the limit of {} MiB", MOST_REQUEST_BYTES >> 20),
        _ => error.to_string(),
    })
}

pub struct Response(HashMap<Vec<u8>, Bencode>);

/// From a list of symbols and values in turn. A value is an integer, a string, another such list,
/// or a list of values.
pub fn response(fields: &Value) -> Result<Response> {
    let fields: Vec<Value> = fields.get()?;
    let entry =
        |[key, value]: &[Value; 2]| Ok((key.get::<Symbol>()?.0.into_bytes(), bencode(value)?));
    fields.as_chunks().0.iter().map(entry).collect::<Result<_>>().map(Response)
}

fn bencode(value: &Value) -> Result<Bencode> {
    if let Ok(text) = value.get::<String>() {
        return Ok(Bencode::Bytes(text.into_bytes()));
    }
    let Ok(elements) = value.get::<Vec<Value>>() else { return value.get().map(Bencode::Int) };
    match elements.first().map(Value::get::<Symbol>) {
        Some(Ok(_)) => Ok(Bencode::Dict(response(value)?.0)),
        _ => elements.iter().map(bencode).collect::<Result<_>>().map(Bencode::List),
    }
}

impl Response {
    /// The answer to bytes that are no message.
    pub fn refusal(cause: &str) -> Response {
        let status = ["error", "malformed-message", "done"].map(Bencode::from);
        let text = format!("error: cannot read the message as bencode: {cause}\n");
        let fields = [("status", Bencode::List(status.into())), ("err", text.into())];
        Response(fields.into_iter().map(|(key, value)| (key.into(), value)).collect())
    }

    pub fn encoded(&self) -> io::Result<Vec<u8>> {
        serde_bencode::to_bytes(&Bencode::Dict(self.0.clone())).map_err(io::Error::other)
    }

    pub fn size(&self) -> usize {
        let length = |it: &Bencode| if let Bencode::Bytes(text) = it { text.len() } else { 0 };
        RESPONSE_BYTES + self.0.values().map(length).sum::<usize>()
    }

    pub fn is_output(&self) -> bool {
        OUTPUT_KEYS.iter().any(|key| self.0.contains_key(*key))
    }

    /// Takes in output that only continues this response's own, and hands back anything else.
    pub fn absorb(&mut self, next: Response) -> Option<Response> {
        let agrees = |(key, value): (&Vec<u8>, &Bencode)| {
            let is_output = OUTPUT_KEYS.contains(&key.as_slice());
            self.0.get(key).is_some_and(|own| is_output || own == value)
        };
        if !self.is_output() || self.0.len() != next.0.len() || !next.0.iter().all(agrees) {
            return Some(next);
        }
        for key in OUTPUT_KEYS {
            if let (Some(Bencode::Bytes(own)), Some(Bencode::Bytes(more))) =
                (self.0.get_mut(key), next.0.get(key))
            {
                own.extend(more);
            }
        }
        None
    }
}
