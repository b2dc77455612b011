//! Symbols, interned for the whole process so that the expander, every VM and every thread agree.

use std::cell::RefCell;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;

/// An index into the table of names, and a serial number that is zero for an interned symbol.
/// An uninterned symbol thus costs no memory, however many a program makes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol(u64);

const NAME_BITS: u32 = 27;
const SHOWS_SERIAL: u64 = 1 << NAME_BITS;
const SERIAL_SHIFT: u32 = NAME_BITS + 1;
const SERIAL_COUNT: u64 = (1 << 30) - 1;

type Table = FxHashMap<&'static str, Symbol>;

static NAMES: boxcar::Vec<&'static str> = boxcar::Vec::new();
static TABLE: LazyLock<Mutex<Table>> = LazyLock::new(Mutex::default);
static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);

thread_local! {
    /// This thread's cache of `TABLE`. It avoids the lock, for which threads that read source in
    /// parallel would contend.
    static SEEN: RefCell<Table> = RefCell::default();
}

impl Symbol {
    pub fn intern(name: &str) -> Symbol {
        SEEN.with_borrow_mut(|seen| {
            if let Some(&symbol) = seen.get(name) {
                return symbol;
            }
            let mut table = TABLE.lock().unwrap_or_else(PoisonError::into_inner);
            let symbol = table.get(name).copied().unwrap_or_else(|| {
                let name: &'static str = Box::leak(name.into());
                let symbol = Symbol(NAMES.push(name) as u64);
                table.insert(name, symbol);
                symbol
            });
            seen.insert(symbol.stem(), symbol);
            symbol
        })
    }

    /// An upper bound on the memory that the tables of names will ask for when they next double.
    #[doc(hidden)]
    pub fn bytes_to_grow() -> usize {
        NAMES.count() * 8 * size_of::<(&str, Symbol)>()
    }

    /// A new symbol that is spelt like this one and equal to no other.
    #[doc(hidden)]
    pub fn uninterned(self) -> Symbol {
        let serial = NEXT_SERIAL.fetch_add(1, Ordering::Relaxed) % SERIAL_COUNT + 1;
        Symbol(self.name_index() | serial << SERIAL_SHIFT)
    }

    /// A new uninterned symbol, spelt as this one followed by a number.
    #[doc(hidden)]
    pub fn generate(self) -> Symbol {
        Symbol(self.uninterned().0 | SHOWS_SERIAL)
    }

    pub fn is_interned(self) -> bool {
        self.0 >> SERIAL_SHIFT == 0
    }

    /// The name, without the number that `Display` adds to a generated symbol.
    pub fn stem(self) -> &'static str {
        NAMES[self.name_index() as usize]
    }

    fn name_index(self) -> u64 {
        self.0 & (SHOWS_SERIAL - 1)
    }

    /// 58 bits, which fit in an immediate value.
    #[doc(hidden)]
    pub fn to_bits(self) -> u64 {
        self.0
    }

    #[doc(hidden)]
    pub fn from_bits(bits: u64) -> Symbol {
        Symbol(bits)
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.stem())?;
        if self.0 & SHOWS_SERIAL != 0 {
            write!(f, "{}", self.0 >> SERIAL_SHIFT)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The symbol with a literal name, interned once.
#[macro_export]
macro_rules! sym {
    ($name:literal) => {{
        static SYMBOL: std::sync::OnceLock<$crate::Symbol> = std::sync::OnceLock::new();
        *SYMBOL.get_or_init(|| $crate::Symbol::intern($name))
    }};
}
