//! Every C function that returns a status, callable with any arguments. `make generated` lists them from the header.

use super::call::{Argument, Call};
use linkq::ffi::status::{linkq_error, linkq_status};

pub type Function = fn(&mut Call, *mut linkq_error) -> linkq_status;

/// Lets a function make its own arguments, whose types its signature gives.
trait Callable<Arguments> {
    fn call(self, call: &mut Call, error: *mut linkq_error) -> linkq_status;
}

macro_rules! callable {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<$first: Argument, $($rest: Argument),*> Callable<($first, $($rest),*)>
            for unsafe extern "C" fn($first, $($rest,)* *mut linkq_error) -> linkq_status
        {
            fn call(self, call: &mut Call, error: *mut linkq_error) -> linkq_status {
                // SAFETY: each pointer is NULL, or leads to as much as any count within the limits asks for.
                unsafe { self(call.next::<$first>(), $(call.next::<$rest>(),)* call.start(error)) }
            }
        }
        callable!($($rest)*);
    };
}
callable!(A B C D E F G H I J);

macro_rules! functions {
    ($($name:ident $arguments:tt)*) => {
        pub const FUNCTIONS: &[(&str, Function)] = &[$(
            (stringify!($name), |call, error| ($name as unsafe extern "C" fn $arguments -> _).call(call, error)),
        )*];
    };
}

include!("list.rs");
