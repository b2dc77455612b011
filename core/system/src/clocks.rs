//! Clocks, leap seconds, time zones and the calendar. `boot/time.stk` builds on these.

use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, civil};
use stklos_os::clock;
use stklos_runtime::primitive::{Result, Throw, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::Symbol;

const BILLION: i64 = 1_000_000_000;

/// The months, as year and month, at whose start TAI drew ahead of UTC: by ten seconds at the
/// first, and by one more at each of the others.
#[rustfmt::skip]
const LEAPS: [(i16, i8); 28] = [
    (1972, 1), (1972, 7), (1973, 1), (1974, 1), (1975, 1), (1976, 1), (1977, 1), (1978, 1),
    (1979, 1), (1980, 1), (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1),
    (1991, 1), (1992, 7), (1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1),
    (2009, 1), (2012, 7), (2015, 7), (2017, 1),
];

fn since_epoch(time: civil::DateTime) -> i64 {
    time.duration_since(civil::datetime(1970, 1, 1, 0, 0, 0, 0)).as_secs()
}

/// <doc EXT %tai-lead Returns how far TAI is ahead of UTC at a second of TAI, or else of UTC. doc>
#[primitive("%tai-lead", safe)]
fn tai_lead(second: i64, is_tai: bool) -> i64 {
    let has_passed = |&(index, &(year, month)): &(usize, &(i16, i8))| {
        let lead = if is_tai { 10 + index as i64 } else { 0 };
        second >= since_epoch(civil::datetime(year, month, 1, 0, 0, 0, 0)) + lead
    };
    LEAPS.iter().enumerate().rfind(has_passed).map_or(0, |(index, _)| 10 + index as i64)
}

/// <doc R7RS current-second
/// (current-second)
///
/// Returns the seconds since the start of 1970 on the TAI scale, which counts leap seconds, as
/// an inexact number.
/// doc>
#[primitive("current-second", safe)]
fn current_second() -> f64 {
    let now = clock::utc_nanoseconds();
    now as f64 / BILLION as f64 + tai_lead(now / BILLION, false) as f64
}

/// <doc EXT current-seconds
/// (current-seconds)
///
/// Returns the whole seconds since the start of 1970 in UTC, as POSIX counts them.
/// doc>
#[primitive("current-seconds", safe)]
fn current_seconds() -> i64 {
    clock::utc_nanoseconds() / BILLION
}

/// <doc R7RS current-jiffy
/// (current-jiffy)
///
/// Returns the nanoseconds since some moment before the program started. It never goes back,
/// so it is the clock to time things with.
/// doc>
#[primitive("current-jiffy", safe)]
fn current_jiffy() -> i64 {
    clock::monotonic().as_nanos() as i64
}

/// <doc R7RS jiffies-per-second
/// (jiffies-per-second)
///
/// Returns how far |current-jiffy| moves in a second.
/// @lisp
/// (jiffies-per-second) => 1000000000
/// @end lisp
/// doc>
#[primitive("jiffies-per-second", safe)]
fn jiffies_per_second() -> i64 {
    BILLION
}

/// <doc EXT clock
/// (clock)
///
/// Returns the processor time that the program has used, in milliseconds, as an inexact number.
/// doc>
#[primitive("clock", safe)]
fn clock() -> f64 {
    exact_clock() as f64 / 1000.0
}

/// <doc EXT exact-clock
/// (exact-clock)
///
/// Returns the processor time that the program has used, in whole microseconds.
/// doc>
#[primitive("exact-clock", safe)]
fn exact_clock() -> i64 {
    clock::process_time().as_micros() as i64
}

/// <doc EXT %utc-nanoseconds Returns the nanoseconds since the start of 1970. doc>
#[primitive("%utc-nanoseconds", safe)]
fn utc_nanoseconds() -> i64 {
    clock::utc_nanoseconds()
}

fn timestamp(second: Value) -> Result<Timestamp> {
    let timestamp = second.as_fixnum().and_then(|second| Timestamp::from_second(second).ok());
    timestamp.ok_or_else(|| Throw::expected("a time in the years -9999 to 9999", second))
}

fn local_zone() -> TimeZone {
    // `TZ` is read afresh, since the system's zone is cached and the program may have changed it.
    let name = std::env::var("TZ").ok();
    let named = name.and_then(|name| TimeZone::get(&name).or_else(|_| TimeZone::posix(&name)).ok());
    named.unwrap_or_else(TimeZone::system)
}

/// <doc EXT %local-zone Lists the local offset, daylight saving and zone name at a second. doc>
#[primitive("%local-zone", safe)]
fn local_zone_at(vm: &mut Vm, second: Value) -> Result<Vec<Value>> {
    let zone = local_zone();
    let zone = zone.to_offset_info(timestamp(second)?);
    let offset = Value::fixnum(zone.offset().seconds().into());
    Ok(vec![offset, Value::boolean(zone.dst().is_dst()), vm.heap.string(zone.abbreviation())])
}

/// <doc EXT %seconds->fields Lists a second's parts in UTC, from the second to the ISO week. doc>
#[primitive("%seconds->fields", safe)]
fn seconds_to_fields(second: Value) -> Result<Vec<i64>> {
    let time = Offset::UTC.to_datetime(timestamp(second)?);
    let mut fields: Vec<i64> =
        [time.second(), time.minute(), time.hour(), time.day(), time.month()].map(i64::from).into();
    fields.extend([time.year(), time.weekday().to_sunday_zero_offset().into()].map(i64::from));
    fields.extend([time.day_of_year(), time.date().iso_week_date().week().into()].map(i64::from));
    Ok(fields)
}

/// <doc EXT %day->seconds Returns the second at which a day starts in UTC, or blames |who|. doc>
#[primitive("%day->seconds", safe)]
fn day_to_seconds(who: Symbol, year: i64, month: i64, day: i64) -> Result<i64> {
    let date = || {
        civil::Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
    };
    date().map(|date| since_epoch(date.into())).ok_or_else(|| {
        Throw::error(format!("the calendar has no day {year}-{month:02}-{day:02}")).blaming(who)
    })
}
