//! One call of a C function, whose arguments stray from the usual wherever a chooser says so.

use super::functions::Function;
use super::invariants::Checked;
use super::usual::{self, Usual};
use linkq::ffi::progress::linkq_progress;
use linkq::ffi::status::*;
use linkq::ffi::threads::{linkq_threads, linkq_work};
use linkq::ffi::{fit::linkq_cdf, formats::linkq_reader, sampling::linkq_uniform};
use linkq::*;
use std::any::Any;
use std::ffi::{CStr, c_char, c_void};
use std::ptr::null_mut;

/// The elements behind every array. Counts and sizes either fit in them, or are past the library's limits.
const ROOM: usize = 4200;

#[rustfmt::skip]
const NUMBERS: [f64; 24] = [
    f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, -0.0, -1.0, 1.0, 5e-324, 1e-310, f64::MIN_POSITIVE, 1e-300, -1e-300,
    1e300, -1e300, f64::MAX, 1e-150, 1e150, 1e-30, 1e30, 1e-9, 1e9, 1.0 - 1e-16, 1.0 + 2.3e-16, 0.5,
];
const COUNTS: [u64; 9] = [0, 1, 2, 7, 64, 200_000_001, 1 << 32, (1 << 61) + 1, u64::MAX];
const LENGTHS: [u64; 10] = [0, 1, 2, 63, 10_000_001, MAX_CAPACITY, MAX_CAPACITY + 1, 1 << 63, u64::MAX - 1, u64::MAX];

/// The handles that calls have made, for later calls to use, each with the story of its making.
pub type Handles = Vec<(Box<dyn Any>, String)>;

type Check = Box<dyn FnOnce(bool, &mut Handles) -> std::result::Result<(), String>>;

pub struct Call<'a> {
    pub function: &'a str,
    /// Whether the usual arguments are large.
    pub large: bool,
    /// The function's `phases` or `count`, and the last capacity.
    pub size: u64,
    pub capacity: u64,
    /// The length of the file that was made for `data`.
    pub data_bytes: usize,
    names: Vec<&'static str>,
    made: usize,
    /// Picks one of so many options, of which 0 is the usual one.
    choose: &'a mut dyn FnMut(usize) -> usize,
    handles: &'a mut Handles,
    kept: Vec<Box<dyn Any>>,
    checks: Vec<Check>,
    strays: Vec<String>,
    /// Runs when the arguments are ready.
    pub on_start: fn(),
}

/// The names of a function's parameters, from the header.
fn parameters(function: &str) -> Vec<&'static str> {
    let header = include_str!("../../../include/linkq.h");
    let list = header.split_once(&format!("linkq_status {function}(")).unwrap().1.split_once(')').unwrap().0;
    list.split(',').map(|parameter| parameter.rsplit([' ', '*']).next().unwrap()).collect()
}

impl<'a> Call<'a> {
    pub fn new(function: &'a str, handles: &'a mut Handles, choose: &'a mut dyn FnMut(usize) -> usize) -> Self {
        let (names, kept, checks, strays) = (parameters(function), Vec::new(), Vec::new(), Vec::new());
        Self {
            function,
            large: false,
            size: 0,
            capacity: 0,
            data_bytes: 0,
            names,
            made: 0,
            choose,
            handles,
            kept,
            checks,
            strays,
            on_start: || (),
        }
    }

    /// Makes the call, and returns its status, or what it did wrong. `on_end` runs as soon as it returns.
    pub fn run(mut self, function: Function, on_end: fn()) -> std::result::Result<linkq_status, String> {
        if self.names.contains(&"phases") || self.names.contains(&"count") {
            self.size = self.one_of(usual::size(&self, self.names.contains(&"phases")), &COUNTS);
        }
        let mut error = linkq_error { status: -1, message: [1; 252] };
        let status = function(&mut self, &raw mut error);
        on_end();
        let message =
            CStr::from_bytes_until_nul(&error.message.map(|c| c as u8)).map(|text| text.to_string_lossy().into_owned());
        let names_one = |text: &str| self.names.iter().any(|name| text.contains(name));
        let fault = match (status, &message) {
            (LINKQ_OK, Err(_)) => None,
            (LINKQ_INTERNAL, _) | (LINKQ_OK, _) | (_, Err(_)) => Some("a bug, or a wrong error struct".to_owned()),
            (LINKQ_INVALID_ARGUMENT | LINKQ_LIMIT_EXCEEDED, Ok(text)) if !names_one(text) => {
                Some("no argument is named".into())
            }
            _ => (error.status != status).then(|| "two statuses".into()),
        };
        let faults: Vec<String> = self
            .checks
            .drain(..)
            .filter_map(|check| check(status == LINKQ_OK, self.handles).err())
            .chain(fault)
            .collect();
        let story = format!("{}({})", self.function, self.strays.join(", "));
        self.handles.iter_mut().rev().take_while(|made| made.1.is_empty()).for_each(|made| made.1 = story.clone());
        if faults.is_empty() { Ok(status) } else { Err(format!("{story}: {faults:?} {}", message.unwrap_or_default())) }
    }

    pub fn next<T: Argument>(&mut self) -> T {
        self.made += 1;
        T::make(self, self.names[self.made - 1])
    }

    pub fn start(&mut self, error: *mut linkq_error) -> *mut linkq_error {
        (self.on_start)();
        error
    }

    fn note(&mut self, value: impl std::fmt::Debug) {
        self.strays.push(format!("{} = {value:?}", self.made.checked_sub(1).map_or("size", |i| self.names[i])));
    }

    fn one_of<T: Copy + std::fmt::Debug>(&mut self, usual: T, others: &[T]) -> T {
        let Some(i) = (self.choose)(others.len() + 1).checked_sub(1) else { return usual };
        self.note(others[i]);
        others[i]
    }

    /// A hostile number, or the usual one times any factor from 1e-12 to 1e12.
    fn number(&mut self, usual: f64) -> f64 {
        let value = match (self.choose)(NUMBERS.len() + 9) {
            0 => return usual,
            i if i <= NUMBERS.len() => NUMBERS[i - 1],
            i => {
                usual
                    * 10_f64
                        .powf(((self.choose)(256) as f64 - 128.0) / 128.0 * 12.0 / ((i - NUMBERS.len()) as f64).powi(2))
            }
        };
        self.note(value);
        value
    }

    fn is_null(&mut self) -> bool {
        self.one_of("", &["NULL"]) == "NULL"
    }

    /// An array that lives until the checks are over, or NULL.
    fn keep<T: 'static>(&mut self, mut values: Vec<T>) -> *mut T {
        let pointer = values.as_mut_ptr();
        self.kept.push(Box::new(values));
        if self.is_null() { null_mut() } else { pointer }
    }

    fn handle<T: Usual>(&mut self) -> *mut T {
        let made: Vec<usize> = (0..self.handles.len()).filter(|&i| self.handles[i].0.is::<T>()).collect();
        let made: Vec<usize> = made.iter().copied().step_by(made.len().div_ceil(T::MOST_TRIED).max(1)).collect();
        let Some(i) = (self.choose)(made.len() + 1).checked_sub(1) else {
            return self.keep(vec![T::usual(self.large)]);
        };
        let story = self.handles[made[i]].1.clone();
        self.note(format_args!("{story:.2000}"));
        self.handles[made[i]].0.downcast_mut().unwrap()
    }
}

pub trait Argument {
    fn make(call: &mut Call, name: &'static str) -> Self;
}

impl<T: Usual> Argument for *const T {
    fn make(call: &mut Call, _: &'static str) -> Self {
        call.handle()
    }
}

impl<T: Usual + Checked> Argument for *mut *mut T {
    fn make(call: &mut Call, _: &'static str) -> Self {
        new_handle(call)
    }
}

macro_rules! arguments {
    ($(|$call:ident, $name:pat_param| -> $($type:ty),+ $make:block)*) => {
        $($(impl Argument for $type {
            fn make($call: &mut Call, $name: &'static str) -> Self $make
        })+)*
    };
}

arguments! {
    |call, name| -> f64 { call.number(usual::number(call.function, name)) }
    |call, name| -> u64 {
        call.capacity = call.one_of(usual::whole(call, name), &LENGTHS);
        call.capacity
    }
    |call, name| -> usize {
        (if ["count", "phases"].contains(&name) { call.size } else { call.one_of(usual::count(call, name), &[0, 1, 2, 20, if name.ends_with("_count") { 64 } else { 513 }, 1 << 32, u64::MAX]) }) as usize
    }
    |call, name| -> u32 {
        let of_packets: &[u32] = if call.function.contains("simulation") { &[0x2e02, 0x1_0000, 65_535, u32::MAX] } else { &[] };
        call.one_of(if name == "order" || name == "flags" { 2 } else { 500 }, &[&[0, 1, 3, 170, 1000, 1001, 5000], of_packets].concat())
    }
    |call, name| -> i32 {
        call.one_of(i32::from(name == "model"), &(-1..22).chain([i32::MIN, i32::MAX]).collect::<Vec<_>>())
    }
    |call, name| -> *const f64 {
        let mut values = usual::numbers(call, name, ROOM);
        let middle = (call.size as usize / 2).min(ROOM - 1);
        for i in [0, 1, middle, (call.size as usize).clamp(1, ROOM) - 1] {
            values[i] = call.number(values[i]);
        }
        let (factor, all) = (call.one_of(1.0, &[1e-300, 1e300, 1e-310, 1e-140, 1e140, -1.0]), call.one_of(None, &[Some(0.0), Some(1.0), Some(f64::NAN), Some(f64::MAX)]));
        call.keep(values.into_iter().map(|x| all.unwrap_or(factor * x)).collect())
    }
    |call, _| -> *const u64, *const u32 { wholes(call, |n| n as _) }
    |call, name| -> *const Metrics {
        let Metrics { loss, utilisation, mean_delay, loss_after_loss, success_after_success } = Metrics::from_model(0.8, 0.1, 1.0, 8).unwrap();
        let [loss, utilisation, mean_delay, loss_after_loss, success_after_success] =
            [loss, utilisation, mean_delay, loss_after_loss, success_after_success].map(|x| call.number(if name == "metrics" { x } else { x / 100.0 }));
        call.keep(vec![Metrics { loss, utilisation, mean_delay, loss_after_loss, success_after_success }])
    }
    |call, _| -> *mut Random { call.handle() }
    |call, _| -> *mut Probes, *mut Prober, *mut ProbeOptions, *mut ReadOptions, *mut Simulation, *mut Autorate { changed_handle(call) }
    |call, _| -> *mut u32 {
        let state = call.one_of(0, &[1, 99, u32::MAX]);
        call.keep(vec![state; ROOM])
    }
    |call, _| -> *mut u64, *mut usize, *mut i32, *mut c_char { call.keep(vec![0; ROOM]) }
    |call, _| -> *mut Warnings { call.keep(vec![Warnings(0)]) }
    |call, name| -> *const c_char {
        let text = call.one_of(usual::words(call.function, name), &[c"", c"\xff", c"-1", c"nan", c"1e999kb", c"=,=", c"flows=1e30,rate=1bit,bytes=1", c"\u{e9}\u{e9}"]);
        if call.is_null() { std::ptr::null() } else { text.as_ptr() }
    }
    |call, name| -> *const u8 {
        if name != "data" {
            return wholes(call, |n| n as u8);
        }
        let mut data = usual::file(call.function).into_bytes();
        call.data_bytes = data.len();
        if let Some((place, byte)) = call.one_of(None, &[Some((0, 0x1f)), Some((9, 0xff)), Some((30, 0)), Some((60, b'9')), Some((61, b'"'))]) {
            data[place] = byte;
        }
        data.resize(ROOM, b'\n');
        call.keep(data)
    }
    |call, _| -> linkq_reader {
        thread_local!(static IS_AT_END: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
        unsafe extern "C" fn give<const KIND: usize>(buffer: *mut u8, size: usize, _: *mut c_void) -> i64 {
            let file = if IS_AT_END.get() { "" } else { "0 100\n1 200\n" };
            // SAFETY: the buffer has `size` bytes.
            unsafe { buffer.copy_from(file.as_ptr(), file.len().min(size)) };
            IS_AT_END.set(true);
            [file.len().min(size) as i64, -1, 0, i64::MAX][KIND]
        }
        IS_AT_END.set(false);
        call.one_of::<Self>(Some(give::<0>), &[None, Some(give::<1>), Some(give::<2>), Some(give::<3>)])
    }
    |call, name| -> *mut f64, *mut Summary, *mut Estimate, *mut Interval, *mut Metrics, *mut Hurst, *mut BetaFit,
        *mut MeParameters, *mut MreParameters, *mut TsallisParameters, *mut LawDistance, *mut ReplayDistance,
        *mut linkq::ffi::simulation::linkq_event {
        output(call, name)
    }
    |_call, _| -> *mut c_void { null_mut() }
    |call, _| -> linkq_progress {
        extern "C" fn stop<const AT: u8>(done: f64, _: *mut c_void) -> i32 {
            i32::from(100.0 * done >= f64::from(AT))
        }
        call.one_of::<Self>(Some(stop::<200>), &[None, Some(stop::<0>), Some(stop::<50>)])
    }
    |call, _| -> linkq_threads {
        unsafe extern "C" fn lend<const CALLS: usize>(_: usize, work: linkq_work, context: *mut c_void, _: *mut c_void) {
            // SAFETY: they are the library's own function and context.
            (0..CALLS).for_each(|_| unsafe { work.unwrap()(context) });
        }
        call.one_of::<Self>(Some(lend::<1>), &[None, Some(lend::<0>), Some(lend::<3>)])
    }
    |call, _| -> linkq_cdf {
        extern "C" fn cdf<const KIND: usize>(x: f64, _: *mut c_void) -> f64 {
            [x / (1.0 + x), f64::NAN, 0.0, 1.0, 0.5, 2.0, f64::from(x > 1.0), 1.0 / (1.0 + x), x.sin().abs()][KIND].powi(2)
        }
        call.one_of::<Self>(Some(cdf::<0>), &[None, Some(cdf::<1>), Some(cdf::<2>), Some(cdf::<3>), Some(cdf::<4>),
            Some(cdf::<5>), Some(cdf::<6>), Some(cdf::<7>), Some(cdf::<8>)])
    }
    |call, _| -> linkq_uniform {
        extern "C" fn stuck<const KIND: usize>(_: *mut c_void) -> f64 {
            [0.5, 0.0, 1.0, f64::NAN][KIND]
        }
        call.one_of::<Self>(Some(stuck::<0>), &[None, Some(stuck::<1>), Some(stuck::<2>), Some(stuck::<3>)])
    }
}

fn wholes<T: 'static>(call: &mut Call, narrowed: fn(u64) -> T) -> *const T {
    let (first, all) = (call.one_of(1, &LENGTHS), call.one_of(None, &[Some(0), Some(u64::MAX)]));
    call.keep((0..ROOM as u64).map(|i| narrowed(all.unwrap_or(if i == 0 { first } else { 1 + i % 7 }))).collect())
}

fn output<T: Checked + Default + Clone + PartialEq>(call: &mut Call, name: &'static str) -> *mut T {
    let (pointer, what) = (call.keep(vec![T::default(); ROOM]), format!("{} {name}", call.function));
    call.checks.push(Box::new(move |ok, _| {
        // SAFETY: the call keeps the array.
        let values = if ok && !pointer.is_null() { unsafe { std::slice::from_raw_parts(pointer, ROOM) } } else { &[] };
        values.iter().filter(|&value| *value != T::default()).try_for_each(|value| value.check(&what))
    }));
    pointer
}

fn new_handle<T: Checked>(call: &mut Call) -> *mut *mut T {
    let pointer = call.keep(vec![std::ptr::dangling_mut::<T>()]);
    call.checks.push(Box::new(move |ok, handles| {
        // SAFETY: the call keeps the pointer, and the library's handles are boxes.
        match unsafe { pointer.as_ref() } {
            Some(&handle) if ok => {
                let handle = unsafe { Box::from_raw(handle) };
                handle.check("").map(|()| handles.push((handle, String::new())))
            }
            Some(handle) if !handle.is_null() => Err("a failed call left its handle set".into()),
            _ => Ok(()),
        }
    }));
    pointer
}

/// A handle that the call changes. If it was a usual one, it is kept for later calls.
fn changed_handle<T: Usual>(call: &mut Call) -> *mut T {
    let (before, pointer) = (call.kept.len(), call.handle());
    for changed in call.kept.split_off(before) {
        call.checks.push(Box::new(move |ok, handles| {
            let changed = changed.downcast::<Vec<T>>().unwrap().into_iter().filter(|_| ok);
            handles.extend(changed.map(|handle| (Box::new(handle) as Box<dyn Any>, String::new())));
            Ok(())
        }));
    }
    pointer
}

/// Makes up to a dozen calls, each free to use the handles of those before, with every choice read from `script`.
pub fn play(script: &[u8]) -> std::result::Result<(), String> {
    let (mut bytes, mut handles) = (script.iter().map(|&byte| usize::from(byte)), Handles::new());
    for _ in 0..12 {
        let Some(function) = bytes.next() else { break };
        let (name, function) = super::functions::FUNCTIONS[function % super::functions::FUNCTIONS.len()];
        // Most choices stay usual, or the first argument would end nearly every call.
        let mut choose = |options: usize| match bytes.next() {
            Some(byte) if options == 256 => byte,
            Some(byte) if byte % 4 == 1 && (options > 2 || byte > 200) => bytes.next().unwrap_or(0) % options,
            _ => 0,
        };
        Call::new(name, &mut handles, &mut choose).run(function, || ())?;
    }
    Ok(())
}
