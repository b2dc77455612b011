//! Numbers of any size and byte order inside bytevectors, for `(scheme bytevector)` and SRFI 74.
//! The first argument of each primitive is the procedure to blame.

use std::cell::Cell;

use num_bigint::{BigInt, Sign};
use stklos_runtime::Value;
use stklos_runtime::primitive::{Bytevector, FromValue, Kinds, Result, Throw, convert, primitive};
use stklos_syntax::Symbol;

use super::{Integer, Real};
use crate::sequence::mutable;

/// The sizes up to this one need no bignum arithmetic.
const WORD: usize = 8;

struct IsBigEndian(bool);

impl FromValue for IsBigEndian {
    const EXPECTED: &'static str = "the endianness big or little";
    const KINDS: Kinds = Kinds::SYMBOL;

    fn from_value(value: Value) -> Option<IsBigEndian> {
        match value.as_symbol()?.stem() {
            "big" => Some(IsBigEndian(true)),
            "little" => Some(IsBigEndian(false)),
            _ => None,
        }
    }
}

/// The bytes of one number.
struct Field<'heap> {
    cells: &'heap [Cell<u8>],
    is_big_endian: bool,
}

impl Field<'_> {
    fn at(bytevector: Value, index: Value, size: Value, order: Value) -> Result<Self> {
        let cells = convert::<Bytevector>(bytevector)?.0.bytes();
        let start: usize = convert(index)?;
        let size = usize::from_value(size)
            .filter(|&size| size > 0)
            .ok_or_else(|| Throw::expected("a positive size", size))?;
        let cells = cells.get(start..start + size).ok_or_else(|| {
            Throw::expected(
                &format!("an index with room for {size} of {} bytes", cells.len()),
                index,
            )
        })?;
        Ok(Field { cells, is_big_endian: convert::<IsBigEndian>(order)?.0 })
    }

    fn mutable_at(bytevector: Value, index: Value, size: Value, order: Value) -> Result<Self> {
        mutable(convert::<Bytevector>(bytevector)?.0)?;
        Field::at(bytevector, index, size, order)
    }

    /// From the least significant on.
    fn bytes(&self) -> impl DoubleEndedIterator<Item = &Cell<u8>> {
        let last = self.cells.len() - 1;
        (0..=last)
            .map(move |index| &self.cells[if self.is_big_endian { last - index } else { index }])
    }

    fn word(&self) -> u64 {
        self.bytes().rev().fold(0, |word, byte| word << 8 | u64::from(byte.get()))
    }

    fn integer(&self, is_signed: bool) -> Integer {
        if self.cells.len() <= WORD {
            let (word, spare) = (i128::from(self.word()), 128 - 8 * self.cells.len());
            return if is_signed { word << spare >> spare } else { word }.into();
        }
        let bytes: Vec<u8> = self.bytes().map(Cell::get).collect();
        match is_signed {
            true => BigInt::from_signed_bytes_le(&bytes).into(),
            false => BigInt::from_bytes_le(Sign::Plus, &bytes).into(),
        }
    }

    /// Stores bytes from the least significant on, and then `padding`.
    fn store(&self, bytes: &[u8], padding: u8) {
        for (index, cell) in self.bytes().enumerate() {
            cell.set(bytes.get(index).copied().unwrap_or(padding));
        }
    }

    fn store_integer(&self, value: Value, is_signed: bool) -> Result<()> {
        let n: Integer = convert(value)?;
        let room = 8 * self.cells.len() as u64;
        let needed = if n.is_negative() { (!&n).bits() } else { n.bits() } + u64::from(is_signed);
        if needed > room || (n.is_negative() && !is_signed) {
            let kind = if is_signed { "a signed" } else { "an unsigned" };
            return Err(Throw::expected(&format!("{kind} integer of {room} bits"), value));
        }
        let padding = if n.is_negative() { u8::MAX } else { 0 };
        match n {
            Integer::Small(n) => self.store(&n.to_le_bytes(), padding),
            Integer::Big(n) => self.store(&n.to_signed_bytes_le(), padding),
        }
        Ok(())
    }
}

/// How a field is to be read: the symbol `unsigned`, `signed` or `float`.
#[derive(PartialEq)]
enum Format {
    Unsigned,
    Signed,
    Float,
}

impl FromValue for Format {
    const EXPECTED: &'static str = "unsigned, signed or float";
    const KINDS: Kinds = Kinds::SYMBOL;

    fn from_value(value: Value) -> Option<Format> {
        match value.as_symbol()?.stem() {
            "unsigned" => Some(Format::Unsigned),
            "signed" => Some(Format::Signed),
            "float" => Some(Format::Float),
            _ => None,
        }
    }
}

/// <doc EXT %bytevector-number-ref
/// Reads a number of a given format, size and byte order.
/// doc>
#[primitive("%bytevector-number-ref", safe, pure)]
fn get(
    who: Symbol,
    format: Format,
    bytevector: Value,
    index: Value,
    size: Value,
    order: Value,
) -> Result<Real> {
    let field = Field::at(bytevector, index, size, order).map_err(|error| error.blaming(who))?;
    Ok(match (format, field.cells.len()) {
        (Format::Float, WORD) => Real::Flonum(f64::from_bits(field.word())),
        (Format::Float, _) => Real::Flonum(f32::from_bits(field.word() as u32).into()),
        (format, _) => Real::Integer(field.integer(format == Format::Signed)),
    })
}

/// <doc EXT %bytevector-number-set!
/// Writes a number in a given format, size and byte order.
/// doc>
#[primitive("%bytevector-number-set!", safe)]
fn set(
    who: Symbol,
    format: Format,
    bytevector: Value,
    index: Value,
    size: Value,
    order: Value,
    number: Value,
) -> Result<()> {
    let store = |field: Field| match (format, field.cells.len()) {
        (Format::Float, WORD) => {
            convert(number).map(|x: Real| field.store(&x.to_f64().to_le_bytes(), 0))
        }
        (Format::Float, _) => {
            convert(number).map(|x: Real| field.store(&(x.to_f64() as f32).to_le_bytes(), 0))
        }
        (format, _) => field.store_integer(number, format == Format::Signed),
    };
    let field = Field::mutable_at(bytevector, index, size, order);
    field.and_then(store).map_err(|error| error.blaming(who))
}

/// <doc EXT %native-endianness
/// The machine's byte order: |big| or |little|.
/// doc>
#[primitive("%native-endianness", safe, pure)]
fn native_endianness() -> Symbol {
    Symbol::intern(if cfg!(target_endian = "big") { "big" } else { "little" })
}
